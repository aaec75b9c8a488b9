"""The waves of averaged P-QRS-T cycles: the measuring step of Krasteva's signal averaging."""

from collections.abc import Sequence

import numpy as np

from holtercloud._primitives.strips import in_a_row
from holtercloud.ecg.types import Columns, Float32, Float64
from holtercloud.ecg.waves.amplitudes import SMOOTHING_S, read_amplitudes
from holtercloud.ecg.waves.delineation import POINTS, QRS_ONSET, P, mark_averages
from holtercloud.ecg.waves.like_cycles import LONGEST_RR_S
from holtercloud.ecg.waves.spatial import measure_spatial

PQ_LEVEL_S = (0.025, 0.005)  # before the QRS onset
USUAL_RR_S = 0.8


def measure_patterns(
    patterns_mv: Float32, rate_hz: float, centre: int, rr_s: Float64, leads: Sequence[str]
) -> Columns:
    """Measure (cycle, lead, sample) averages with their main peak at `centre`, from their PQ level.

    Gives the POINTS in samples of the pattern, the AMPLITUDES as (cycle, lead), and the spatial
    measures. A lead that is constant or holds a NaN is unusable.
    """
    usable = np.ptp(patterns_mv, axis=2) > 0
    cycles = np.where(usable[..., None], patterns_mv, 0).astype(np.float32, order="C")
    rr_s = np.where(rr_s > 0, np.minimum(rr_s, LONGEST_RR_S), USUAL_RR_S)
    points = np.full((len(cycles), len(POINTS)), np.nan)
    if (live := usable.any(axis=1)).any():
        around_s = np.column_stack([rr_s[live]] * 2)
        cycles[live] = _at_pq_level(cycles[live], rate_hz, centre, around_s)
        points_s, p_odds = mark_averages(cycles[live], rate_hz, centre, around_s)
        points_s[p_odds <= 0, P] = np.nan
        points[live] = centre + points_s * rate_hz
        # An amplitude is a mean around its point, and must not take in the next cycle in the row.
        reach = SMOOTHING_S * rate_hz / 2
        points[(points < reach) | (points > cycles.shape[2] - 1 - reach)] = np.nan

    row, first = in_a_row(cycles)
    placed = dict(zip(POINTS, np.ascontiguousarray(points.T) + first, strict=True))
    amplitudes = read_amplitudes(row, rate_hz, placed, rr_s)
    return (
        dict(zip(POINTS, points.T, strict=True))
        | measure_spatial(leads, row, rate_hz, placed)
        | {name: np.where(usable, mv, np.float32(np.nan)) for name, mv in amplitudes.items()}
    )


def _at_pq_level(cycles: Float32, rate_hz: float, centre: int, around_s: Float64) -> Float32:
    """The level needs a QRS onset, which is first found on the cycle above its median."""
    cycles = cycles - np.median(cycles, axis=2, keepdims=True)
    rough_s, _ = mark_averages(cycles, rate_hz, centre, around_s)
    spans = np.rint(centre + (rough_s[:, [QRS_ONSET]] - PQ_LEVEL_S) * rate_hz).astype(int)
    for cycle, (first, last) in zip(cycles, spans, strict=True):
        cycle -= cycle.take(range(first, last + 1), axis=1, mode="clip").mean(axis=1)[:, None]
    return cycles
