"""The rhythm timeline and the P waves, as the viewer's pages take them."""

from typing import Any

import numpy as np

from holtercloud.measures.rhythm_names import RHYTHMS
from holtercloud.reports.rhythm_colours import COLOURS
from holtercloud.reports.shown import Shown
from holtercloud.reports.viewer.asking import records

# A lane or a button has room for these.
_SHORT = {
    "sinus": "Sinus",
    "af": "AF",
    "flutter": "Flutter",
    "svt": "SVT",
    "ectopic_atrial": "Ectopic atrial",
    "junctional": "Junctional",
    "idioventricular": "Idioventricular",
    "vt": "VT",
    "vf": "VF",
    "v_bigeminy": "Bigeminy",
    "v_trigeminy": "Trigeminy",
    "av_block_2_type_1": "2° block, type 1",
    "av_block_2_type_2": "2° block, type 2",
    "av_block_3": "3° block",
    "asystole": "Asystole",
    "paced": "Paced",
    "noise": "Noise",
}
NAMING = {
    one.name: {"title": one.title, "short": _SHORT[one.name], "colour": COLOURS[one.name]}
    for one in RHYTHMS
}


def lanes(recording: Shown) -> list[dict[str, Any]]:
    """Each rhythm of the recording, with the start and end of its episodes."""
    found = dict(iter(recording.rhythms.groupby("rhythm")))
    return [
        {"rhythm": name, "spans_s": found[name][["start_s", "end_s"]].to_numpy().round(2).tolist()}
        for name in NAMING
        if name in found
    ]


def within(recording: Shown, start_s: float, stop_s: float) -> dict[str, Any]:
    rhythms, waves = recording.rhythms, recording.p_waves
    touching = rhythms[(rhythms["end_s"] > start_s) & (rhythms["start_s"] < stop_s)]
    first, last = np.searchsorted(waves["time_s"].to_numpy(), [start_s, stop_s])
    waves = waves.iloc[first:last]
    return {
        "rhythms": records(touching[["start_s", "end_s", "rhythm"]]),
        "p_waves": records(waves[["time_s", "early"]].assign(blocked=waves["beat"] < 0)),
    }
