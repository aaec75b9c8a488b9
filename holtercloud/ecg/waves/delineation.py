"""The onset, peak and offset of the waves of every beat in a window.

Beats whose cycles are alike are averaged, a learned model marks each average, and the P and T
marks are then moved to where each single beat has these waves.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.strips import in_a_row
from holtercloud.ecg.models.running import Network, stored_network
from holtercloud.ecg.types import Columns, Conditioned, Float32, Float64, Int64, LocalFamilies
from holtercloud.ecg.waves.deflections import find_deflections
from holtercloud.ecg.waves.following import follow_wave
from holtercloud.ecg.waves.like_cycles import Groups, group_beats, split_groups
from holtercloud.ecg.waves.marking import MARKS, mark_cycles
from holtercloud.ecg.waves.p_waves import PWaves, find_p_waves

__all__ = ["POINTS", "delineate", "mark_averages"]

POINTS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "q_peak", "r_peak", "s_peak", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
P, T = slice(0, 3), slice(8, 11)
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
    network: Network | None = None,
) -> Columns:
    """The POINTS of each beat in working samples, NaN where a wave is absent or hidden.

    Known points never go back in time, within a beat or from one beat to the next. `network`
    replaces the stored one, for cross-validation.
    """
    if not len(position):
        return {name: np.zeros(0) for name in POINTS}
    rate_hz, anchor = conditioned.rate_hz, families.anchor

    def with_p_waves(groups: Groups, marks_s: Float64, p_odds: Float64) -> PWaves:
        zone_s = marks_s[:, P_ONSET : P_OFFSET + 1 : 2] + P_MARGINS_S
        return find_p_waves(corrected_mv, rate_hz, anchor, groups, zone_s, p_odds)

    groups = group_beats(conditioned, corrected_mv, position, families)
    marks_s, p_odds = mark_averages(groups.cycles_mv, rate_hz, groups.centre, groups.rr_s, network)
    p_waves = with_p_waves(groups, marks_s, p_odds)
    if p_waves.apart.any():
        # P waves that wander against the QRS blur their average: sort them, and look again.
        groups, parent, new = split_groups(groups, corrected_mv, anchor, p_waves.apart)
        marks_s, p_odds = marks_s[parent], p_odds[parent]
        marks_s[new], p_odds[new] = mark_averages(
            groups.cycles_mv[new], rate_hz, groups.centre, groups.rr_s[new], network
        )
        p_waves = with_p_waves(groups, marks_s, p_odds)
    t_zone_s = marks_s[:, T_PEAK:] + T_MARGINS_S
    t_wave = follow_wave(corrected_mv, rate_hz, anchor, groups, t_zone_s, T_REACH_S)
    points = _place(
        marks_s * rate_hz, groups.member, groups.weight, anchor, p_waves.shift, t_wave.shift
    )
    _put_in_order(points, rate_hz, corrected_mv.shape[1] - 1)
    return dict(zip(POINTS, points.T.copy(), strict=True))


def mark_averages(
    cycles_mv: Float32, rate_hz: float, centre: int, rr_s: Float64, network: Network | None = None
) -> tuple[Float64, Float64]:
    """(cycle, POINTS) in seconds from `centre`, and the log odds that each P wave is real."""
    marks_s, doubt_s, p_odds = mark_cycles(
        cycles_mv, rate_hz, centre, rr_s, network or stored_network("waves")
    )
    points_s = np.empty((len(marks_s), len(POINTS)))
    points_s[:, _MARKED] = marks_s
    # The QRS complex is the surest wave, so the others give way to it.
    onset = points_s[:, QRS_ONSET]
    points_s[:, QRS_OFFSET] = np.maximum(points_s[:, QRS_OFFSET], onset + SHORTEST_QRS_S)
    _keep_apart(points_s, SHORTEST_STEP_S)
    points_s[doubt_s[:, -1] > GREATEST_T_DOUBT_S, T] = np.nan

    row, first = in_a_row(cycles_mv)
    bounds = centre + points_s.T[[QRS_ONSET, QRS_OFFSET]] * rate_hz
    bounds[(bounds < 0) | (bounds > cycles_mv.shape[2] - 1)] = np.nan
    peaks = _main_deflections(*find_deflections(row, bounds[0] + first, bounds[1] + first))
    points_s[:, QRS_ONSET + 1 : QRS_OFFSET] = (peaks - (first + centre)).T / rate_hz
    points_s[~cycles_mv.any(axis=(1, 2))] = np.nan
    return points_s, p_odds


@kernel
def _main_deflections(position: Float64, level: Float32) -> Float64:
    """(wave, cycle): in the lead with the tallest R, or with the deepest Q where none has an R."""
    chosen = np.empty(position.shape[:2])
    for cycle in range(position.shape[1]):
        best = 0
        for lead in range(position.shape[2]):
            if (level[1, cycle, lead], -level[0, cycle, lead]) >= (
                level[1, cycle, best],
                -level[0, cycle, best],
            ):
                best = lead
        for wave in range(len(position)):
            chosen[wave, cycle] = position[wave, cycle, best]
    return chosen


@kernel
def _place(
    marks: Float64,
    member: Int64,
    weight: Float32,
    anchor: Float64,
    p_shift: Float64,
    t_shift: Float64,
) -> Float64:
    """(beat, POINTS), from the groups' marks. A beat without a usable lead has none."""
    points = np.empty((len(anchor), T_OFFSET + 1))
    for beat, group in enumerate(member):
        origin, j_point = np.nan, marks[group, QRS_OFFSET]
        for lead in range(weight.shape[1]):
            origin = anchor[beat] if weight[beat, lead] else origin
        # Repolarization stretches from the J point, so later marks move further.
        stretch = t_shift[beat] / ((marks[group, T_PEAK] + marks[group, T_OFFSET]) / 2 - j_point)
        for point in range(T_OFFSET + 1):
            points[beat, point] = origin + marks[group, point]
            if point <= P_OFFSET:
                points[beat, point] += p_shift[beat]
            elif point >= T_ONSET:
                points[beat, point] += stretch * (marks[group, point] - j_point)
    return points


@kernel
def _keep_apart(points: Float64, step: float) -> None:
    """Push the P marks back and the T marks on, until they are in order with the QRS complex."""
    for row in range(len(points)):
        for mark in range(P_OFFSET, P_ONSET - 1, -1):
            points[row, mark] = np.minimum(points[row, mark], points[row, mark + 1] - step)
        for mark in range(T_ONSET, T_OFFSET + 1):
            points[row, mark] = np.maximum(points[row, mark], points[row, mark - 1] + step)


@kernel
def _put_in_order(points: Float64, rate_hz: float, last_sample: int) -> None:
    """Forget what another beat hides, and the waves that reach out of the window."""
    _keep_apart(points, SHORTEST_STEP_S * rate_hz)
    seen, next_qrs = -np.inf, np.inf
    for beat in range(len(points)):
        offset = points[beat, QRS_OFFSET]
        if points[beat, QRS_ONSET] <= seen:
            points[beat] = np.nan
        seen = np.fmax(seen, offset)
    for beat in range(len(points) - 1, -1, -1):
        if points[beat, T_PEAK] >= next_qrs:
            points[beat, T_ONSET:] = np.nan
        if points[beat, T_OFFSET] >= next_qrs:
            points[beat, T_OFFSET] = np.nan
        next_qrs = np.fmin(next_qrs, points[beat, QRS_ONSET])
    seen = -np.inf
    for beat in range(1, len(points)):
        seen = np.fmax(seen, np.fmax(points[beat - 1, QRS_OFFSET], points[beat - 1, T_PEAK]))
        if points[beat, P_ONSET] <= seen:
            points[beat, :QRS_ONSET] = np.nan
        t_offset = points[beat - 1, T_OFFSET]
        p_onset, p_peak = points[beat, P_ONSET], points[beat, P_PEAK]
        if t_offset > p_onset:
            points[beat, P_ONSET] = np.nan
            if t_offset - p_onset < OVERLAP_S * rate_hz and (t_offset + p_onset) / 2 < p_peak:
                points[beat - 1, T_OFFSET] = points[beat, P_ONSET] = (t_offset + p_onset) / 2
        if points[beat - 1, T_OFFSET] >= p_peak:
            points[beat - 1, T_OFFSET] = np.nan
    for beat in range(len(points)):
        for first, stop in ((P_ONSET, QRS_ONSET), (QRS_ONSET, T_ONSET), (T_ONSET, T_OFFSET + 1)):
            for point in range(first, stop):
                if points[beat, point] < 0 or points[beat, point] > last_sample:
                    points[beat, first:stop] = np.nan
