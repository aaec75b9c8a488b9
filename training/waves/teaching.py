"""Model labels for resting ECGs: a first network marks every lead, and the leads vote.

One lead can hide where a wave ends, but eight seldom agree on a wrong place. A network that sees
one or two noisy leads thus has something to learn from the vote.
"""

from dataclasses import replace

import numpy as np

from holtercloud.ecg.models.running import Network
from holtercloud.ecg.types import Float64
from holtercloud.ecg.waves.marking import P_MARKS, mark_cycles
from holtercloud.ecg.waves.resampling import RATE_HZ
from training.waves.cycles import CYCLE_S, MARK_BLUR_S, Cycle

VIEWS = [(sign, stretch) for sign in (1, -1) for stretch in (0.92, 1, 1.08)]
BOUNDS = [0, 2, 3, 4, 7]  # the marks that all leads share; a peak is a lead's own
LEEWAY = 1.5  # blurs by which a lead's boundary may differ from the vote
GREATEST_SPREAD = 2.5  # blurs: beyond this the leads disagree, and the mark stays unknown


def model_labelled(cycles: dict[str, list[Cycle]], teacher: Network) -> dict[str, list[Cycle]]:
    """All cycles of a record get the marks of its last, which averages the most beats."""
    labelled = {}
    for name, own in cycles.items():
        marks_s = vote(*_marks_by_lead(own[-1], teacher))
        if not own[-1].has_p[0] > 0.5:
            marks_s[:, P_MARKS] = np.nan
        labelled[name] = [replace(cycle, marks_s=marks_s) for cycle in own]
    return labelled


def _marks_by_lead(cycle: Cycle, teacher: Network) -> tuple[Float64, Float64]:
    """(lead, mark): the median over the VIEWS, and the doubt that they leave."""
    leads, centre = cycle.signal_mv[:, None], round(-CYCLE_S[0] * RATE_HZ)
    views = []
    for sign, stretch in VIEWS:
        rr_s = np.tile(cycle.rr_s * stretch, (len(leads), 1))
        marked = mark_cycles(sign * leads, RATE_HZ / stretch, centre, rr_s, teacher)
        views.append(np.array(marked[:2]) / stretch)
    marks_s, doubt_s = np.swapaxes(views, 0, 1)
    return np.median(marks_s, axis=0), doubt_s.mean(axis=0) + marks_s.std(axis=0)


def vote(marks_s: Float64, doubt_s: Float64) -> Float64:
    """Draw each lead's boundaries to the median of all, in which a sure lead counts more."""
    weight = doubt_s**-2

    def median(values: Float64) -> Float64:
        return np.quantile(values, 0.5, axis=0, weights=weight, method="inverted_cdf")

    agreed_s, leeway_s = median(marks_s), LEEWAY * MARK_BLUR_S
    drawn_s = np.clip(marks_s, agreed_s - leeway_s, agreed_s + leeway_s)
    drawn_s[:, median(np.abs(marks_s - agreed_s)) > GREATEST_SPREAD * MARK_BLUR_S] = np.nan
    voted_s = marks_s.copy()
    voted_s[:, BOUNDS] = drawn_s[:, BOUNDS]
    # A lead that was overruled on where a wave lies is no guide to its peak.
    overruled = ~(np.abs(voted_s - marks_s) <= leeway_s)
    voted_s[overruled[:, 0] | overruled[:, 2], 1] = np.nan
    voted_s[overruled[:, 7], 5:7] = np.nan
    return voted_s
