"""The onset, peak and offset of the waves of every beat in a window.

Beats whose cycles are alike are averaged, a learned model marks each average, and the P and T
marks are then moved to where each single beat has these waves.
"""

import numpy as np

from holtercloud.ecg.types import Columns, Conditioned, Float32, Float64, Int64, LocalFamilies
from holtercloud.ecg.waves.deflections import find_deflections
from holtercloud.ecg.waves.following import follow_wave
from holtercloud.ecg.waves.groups import group_beats
from holtercloud.ecg.waves.network import Weights, load_weights, mark_cycles
from holtercloud.ecg.waves.p_waves import find_p_waves

__all__ = ["POINTS", "delineate", "mark_averages"]

POINTS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "q_peak", "r_peak", "s_peak", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
P, QRS, T = slice(0, 3), slice(3, 8), slice(8, 11)
P_ONSET, P_PEAK, P_OFFSET, QRS_ONSET, QRS_OFFSET, T_ONSET, T_PEAK, T_OFFSET = (
    0,
    1,
    2,
    3,
    7,
    8,
    9,
    10,
)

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
    apart: Int64 | int = 0
    for _ in range(2):
        groups = group_beats(conditioned, corrected_mv, position, families, apart)
        marks_s, p_odds = mark_averages(
            groups.cycles_mv, rate_hz, groups.centre, groups.rr_s, weights
        )
        p_zone_s = marks_s[:, [P_ONSET, P_OFFSET]] + P_MARGINS_S
        p_waves = find_p_waves(corrected_mv, rate_hz, anchor, groups, p_zone_s, p_odds)
        # P waves that wander against the QRS blur their average: sort them, and look again.
        apart = p_waves.apart
        if not apart.any():
            break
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
    for wave in (P, QRS, T):
        cut_off = (points[:, wave] < 0) | (points[:, wave] > corrected_mv.shape[1] - 1)
        points[cut_off.any(axis=1), wave] = np.nan
    return dict(zip(POINTS, points.T.copy(), strict=True))


def mark_averages(
    cycles_mv: Float32, rate_hz: float, centre: int, rr_s: Float64, weights: Weights | None = None
) -> tuple[Float64, Float64]:
    """(cycle, POINTS) in seconds from `centre`, and the log odds that each P wave is real."""
    marks_s, doubt_s, p_odds = mark_cycles(
        cycles_mv, rate_hz, centre, rr_s, weights or load_weights()
    )
    points_s = np.insert(marks_s, [QRS_ONSET + 1] * 3, np.nan, axis=1)
    # The QRS complex is the surest wave, so the others give way to it.
    onset = points_s[:, QRS_ONSET]
    points_s[:, QRS_OFFSET] = np.maximum(points_s[:, QRS_OFFSET], onset + SHORTEST_QRS_S)
    _keep_apart(points_s, SHORTEST_STEP_S)
    points_s[doubt_s[:, -1] > GREATEST_T_DOUBT_S, T] = np.nan

    for cycle, points in zip(cycles_mv, points_s, strict=True):
        bounds = centre + points[[QRS_ONSET, QRS_OFFSET], None] * rate_hz
        peaks, level = find_deflections(cycle, *bounds)
        # The lead with the tallest R, or with the deepest Q where none has an R.
        lead = np.lexsort([-level[0, 0], level[1, 0]])[-1]
        points[QRS_ONSET + 1 : QRS_OFFSET] = (peaks[:, 0, lead] - centre) / rate_hz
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
