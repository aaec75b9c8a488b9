"""Joining the beats of neighbouring blocks, so that none is lost or doubled.

Two blocks can place one beat a little apart, and so on either side of the seam between them. The
hand-over is therefore moved off the seam, to the moment near it that is farthest from any beat.
"""

from collections.abc import Sequence

import numpy as np

from holtercloud.ecg.types import Float64

SEAM_REACH_S = 1.0  # how far beyond its core a block reports beats
HANDOVER_REACH_S = 0.5


def owned_beats(times_s: Sequence[Float64], seams_s: Sequence[float]) -> list[slice]:
    """Which of each block's beats stand. `seams_s[i]` lies between blocks i and i + 1."""
    handovers = [
        _handover(before, after, seam_s)
        for before, after, seam_s in zip(times_s, times_s[1:], seams_s, strict=False)
    ]
    edges = [-np.inf, *handovers, np.inf]
    return [
        slice(*np.searchsorted(times, edges[block : block + 2]))
        for block, times in enumerate(times_s)
    ]


def _handover(before: Float64, after: Float64, seam_s: float) -> float:
    both = np.concatenate([before, after])
    near = both[np.abs(both - seam_s) < HANDOVER_REACH_S]
    marks = np.sort([seam_s - HANDOVER_REACH_S, *near, seam_s + HANDOVER_REACH_S])
    widest = np.argmax(np.diff(marks))
    return float(marks[widest : widest + 2].mean())
