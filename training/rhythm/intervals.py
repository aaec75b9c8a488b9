"""Beat times with known rhythms, and how AF is scored on them."""

import numpy as np

from holtercloud.ecg.rhythm.kinds import AF, FLUTTER, SINUS
from training.collage.playing import made_up
from training.datasets import DATA, DS1, records
from training.material.rhythm_marks import Beats, read_beats
from training.material.strips import ANY_RHYTHM, one_of


def _unlabelled(seed):
    """Ten minutes with sinus arrhythmia, ectopy and block."""
    beats = made_up(np.random.default_rng(seed), 600, 0.16).beats
    # Its fibrillation is borrowed from the real recordings, which may be held out.
    rhythm = [ANY_RHYTHM if beat.rhythm in (AF, FLUTTER) else one_of(SINUS) for beat in beats]
    time_s = np.array([beat.time_s for beat in beats])
    return Beats("made up", f"made{seed}", time_s, np.full(len(beats), "N"), np.array(rhythm))


def read_rhythms():
    return [
        *(read_beats(record, "qrs") for record in records("afdb-beats")),
        *(read_beats(record) for record in records("nsrdb-beats") + records("svdb")),
        *(read_beats(DATA / "mitdb" / name) for name in DS1.split()),
        *(_unlabelled(seed) for seed in range(200)),
    ]


def durations(time_s, truth, in_af):
    """Seconds by truth (rows) and finding (columns), without gaps."""
    rr_s = np.diff(time_s, prepend=np.nan)
    scored = ~np.isnan(truth) & (rr_s < 10)
    cell = 2 * truth[scored].astype(int) + in_af[scored]
    return np.bincount(cell, rr_s[scored], 4).reshape(2, 2)


def report(totals):
    for database, (other, fibrillation) in sorted(totals.items()):
        line = f"{database}: specificity {100 * other[0] / other.sum():.2f}%"
        if fibrillation.any():
            line += f", sensitivity {100 * fibrillation[1] / fibrillation.sum():.2f}%"
            line += f", predictivity {100 * fibrillation[1] / (fibrillation[1] + other[1]):.2f}%"
        print(line)
