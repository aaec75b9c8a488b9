"""The onset, peak and offset of the waves of every beat in a window.

Beats whose cycles are alike are averaged, a learned model marks each average, and the P and T
marks are then moved to where each single beat has these waves.
"""

import numpy as np

from holtercloud._primitives.strips import in_a_row
from holtercloud.ecg.types import Columns, Conditioned, Float32, Float64, LocalFamilies
from holtercloud.ecg.waves.deflections import find_deflections
from holtercloud.ecg.waves.following import follow_wave
from holtercloud.ecg.waves.groups import Groups, group_beats, split_groups
from holtercloud.ecg.waves.network import MARKS, Weights, load_weights, mark_cycles
from holtercloud.ecg.waves.p_waves import PWaves, find_p_waves

__all__ = ["POINTS", "delineate", "mark_averages"]

POINTS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "q_peak", "r_peak", "s_peak", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
P, QRS, T = slice(0, 3), slice(3, 8), slice(8, 11)
P_ONSET, P_PEAK, P_OFFSET, QRS_ONSET = range(4)
QRS_OFFSET, T_ONSET, T_PEAK, T_OFFSET = range(7, 11)
_MARKED = np.array([POINTS.index(name) for name in MARKS])

SHORTEST_STEP_S = 0.01  # between two marks: a sample at the lowest rate
SHORTEST_QRS_S = 0.04
GREATEST_T_DOUBT_S = 0.08  # beyond this the model is guessing where a flat T wave ends
T_REACH_S = 0.064  # how far a T wave may lie from its average's
P_MARGINS_S = (-0.02, 0.01)  # a P wave is compared along with the line beside it
T_MARGINS_S = (-0.04, 0.02)  # from the peak and the offset: the descent tells where T ends
OVERLAP_S = 0.03  # a T offset and a P onset that cross by less are one point


def delineate(
    conditioned: Conditioned,
    corrected_mv: Float32,
    position: Float64,
    families: LocalFamilies,
    weights: Weights | None = None,
) -> Columns:
    """The POINTS of each beat in working samples, NaN where a wave is absent or hidden.

    Known points never go back in time, within a beat or from one beat to the next. `weights`
    replace the model's own, for cross-validation.
    """
    if not len(position):
        return {name: np.zeros(0) for name in POINTS}
    rate_hz, anchor = conditioned.rate_hz, families.anchor

    def with_p_waves(groups: Groups, marks_s: Float64, p_odds: Float64) -> PWaves:
        zone_s = marks_s[:, [P_ONSET, P_OFFSET]] + P_MARGINS_S
        return find_p_waves(corrected_mv, rate_hz, anchor, groups, zone_s, p_odds)

    groups = group_beats(conditioned, corrected_mv, position, families)
    marks_s, p_odds = mark_averages(groups.cycles_mv, rate_hz, groups.centre, groups.rr_s, weights)
    p_waves = with_p_waves(groups, marks_s, p_odds)
    if p_waves.apart.any():
        # P waves that wander against the QRS blur their average: sort them, and look again.
        groups, parent, new = split_groups(groups, corrected_mv, anchor, p_waves.apart)
        marks_s, p_odds = marks_s[parent], p_odds[parent]
        marks_s[new], p_odds[new] = mark_averages(
            groups.cycles_mv[new], rate_hz, groups.centre, groups.rr_s[new], weights
        )
        p_waves = with_p_waves(groups, marks_s, p_odds)
    points = anchor[:, None] + marks_s[groups.member] * rate_hz
    points[:, P] += p_waves.shift[:, None]

    t_zone_s = marks_s[:, [T_PEAK, T_OFFSET]] + T_MARGINS_S
    t_wave = follow_wave(corrected_mv, rate_hz, anchor, groups, t_zone_s, T_REACH_S)
    # Repolarization stretches from the J point, so later marks move further.
    since_j_s = marks_s[:, T] - marks_s[:, [QRS_OFFSET]]
    stretch = since_j_s / since_j_s[:, 1:].mean(axis=1, keepdims=True)
    points[:, T] += t_wave.shift[:, None] * stretch[groups.member]

    points[~groups.weight.any(axis=1)] = np.nan
    _put_in_order(points, rate_hz)
    beat, point = np.nonzero((points < 0) | (points > corrected_mv.shape[1] - 1))
    for wave in (P, QRS, T):
        points[beat[(point >= wave.start) & (point < wave.stop)], wave] = np.nan
    return dict(zip(POINTS, points.T.copy(), strict=True))


def mark_averages(
    cycles_mv: Float32, rate_hz: float, centre: int, rr_s: Float64, weights: Weights | None = None
) -> tuple[Float64, Float64]:
    """(cycle, POINTS) in seconds from `centre`, and the log odds that each P wave is real."""
    marks_s, doubt_s, p_odds = mark_cycles(
        cycles_mv, rate_hz, centre, rr_s, weights or load_weights()
    )
    points_s = np.empty((len(marks_s), len(POINTS)))
    points_s[:, _MARKED] = marks_s
    # The QRS complex is the surest wave, so the others give way to it.
    onset = points_s[:, QRS_ONSET]
    points_s[:, QRS_OFFSET] = np.maximum(points_s[:, QRS_OFFSET], onset + SHORTEST_QRS_S)
    _keep_apart(points_s, SHORTEST_STEP_S)
    points_s[doubt_s[:, -1] > GREATEST_T_DOUBT_S, T] = np.nan

    row, first = in_a_row(cycles_mv)
    bounds = centre + points_s[:, [QRS_ONSET, QRS_OFFSET]].T * rate_hz
    onset, offset = (
        first + np.where((bounds >= 0) & (bounds <= cycles_mv.shape[2] - 1), bounds, np.nan).copy()
    )
    peaks, level = find_deflections(row, onset, offset)
    # The lead with the tallest R, or with the deepest Q where none has an R.
    lead = np.lexsort([-level[0], level[1]])[:, -1]
    chosen = peaks[:, np.arange(len(lead)), lead] - first
    points_s[:, QRS_ONSET + 1 : QRS_OFFSET] = (chosen.T - centre) / rate_hz
    points_s[~cycles_mv.any(axis=(1, 2))] = np.nan
    return points_s, p_odds


def _keep_apart(points: Float64, step: float) -> None:
    """Push the P marks back and the T marks on, until they are in order with the QRS complex."""
    for mark in (P_OFFSET, P_PEAK, P_ONSET):
        points[:, mark] = np.minimum(points[:, mark], points[:, mark + 1] - step)
    for mark in (T_ONSET, T_PEAK, T_OFFSET):
        points[:, mark] = np.maximum(points[:, mark], points[:, mark - 1] + step)


def _put_in_order(points: Float64, rate_hz: float) -> None:
    """Where the waves of two beats overlap, forget what is hidden."""
    _keep_apart(points, SHORTEST_STEP_S * rate_hz)
    last, this = points[:-1], points[1:]
    this[this[:, QRS_ONSET] <= np.fmax.accumulate(last[:, QRS_OFFSET])] = np.nan
    next_qrs = np.fmin.accumulate(this[::-1, QRS_ONSET])[::-1]
    last[last[:, T_PEAK] >= next_qrs, T] = np.nan
    last[last[:, T_OFFSET] >= next_qrs, T_OFFSET] = np.nan
    seen = np.fmax.accumulate(np.fmax(last[:, QRS_OFFSET], last[:, T_PEAK]))
    this[this[:, P_ONSET] <= seen, P] = np.nan

    overlap = last[:, T_OFFSET] - this[:, P_ONSET]
    middle, peak = last[:, T_OFFSET] - overlap / 2, this[:, P_PEAK]
    meet = (overlap > 0) & (overlap < OVERLAP_S * rate_hz) & (middle < peak)
    last[meet, T_OFFSET] = this[meet, P_ONSET] = middle[meet]
    this[(overlap > 0) & ~meet, P_ONSET] = np.nan
    last[last[:, T_OFFSET] >= peak, T_OFFSET] = np.nan
