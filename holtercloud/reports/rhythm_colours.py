"""A colour for each rhythm: blue and violet above the ventricles, red in them, green for block."""

COLOURS = {
    "sinus": "#c9d6df",
    "af": "#7b3294",
    "flutter": "#c27fd4",
    "svt": "#0b5fb0",
    "ectopic_atrial": "#62a8e5",
    "junctional": "#17becf",
    "idioventricular": "#f08f8f",
    "vt": "#d1152b",
    "vf": "#6e0012",
    "v_bigeminy": "#ee7a1b",
    "v_trigeminy": "#f5bd4f",
    "av_block_2_type_1": "#8fce6b",
    "av_block_2_type_2": "#2e9a4c",
    "av_block_3": "#0a512c",
    "asystole": "#111111",
    "paced": "#9a7b4f",
    "noise": "#8c8c8c",
}


def colour_of(rhythm: str) -> str:
    """A later version may have named one that this one does not know."""
    return COLOURS.get(rhythm, COLOURS["noise"])
