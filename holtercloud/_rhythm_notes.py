"""The notes by which WFDB's rhythm marks (`+`) name the rhythms of the timeline."""

# PhysioNet's where it has one. It has none for Wenckebach periods and ectopic atrial rhythm.
NOTE_OF_RHYTHM = {
    "sinus": "(N",
    "af": "(AFIB",
    "flutter": "(AFL",
    "svt": "(SVTA",
    "ectopic_atrial": "(EAR",
    "junctional": "(NOD",
    "idioventricular": "(IVR",
    "vt": "(VT",
    "vf": "(VFL",
    "v_bigeminy": "(B",
    "v_trigeminy": "(T",
    "av_block_2_type_1": "(WENCK",
    "av_block_2_type_2": "(BII",
    "av_block_3": "(B3",
    "asystole": "(ASYS",
    "paced": "(P",
    "noise": "(NOISE",
}
