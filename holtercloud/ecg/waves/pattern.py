"""The waves of one averaged P-QRS-T cycle: the measuring step of Krasteva's signal averaging."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from holtercloud.ecg.types import Float32, Float64
from holtercloud.ecg.waves.amplitudes import read_amplitudes
from holtercloud.ecg.waves.delineation import POINTS, QRS_ONSET, P, mark_averages
from holtercloud.ecg.waves.groups import LONGEST_RR_S
from holtercloud.ecg.waves.spatial import measure_spatial

__all__ = ["measure_pattern"]

PQ_LEVEL_S = (0.025, 0.005)  # before the QRS onset
USUAL_RR_S = 0.8


def measure_pattern(
    pattern_mv: Float32, rate_hz: float, centre: int, rr_s: float, leads: Sequence[str]
) -> dict[str, Any]:
    """Measure a (lead, sample) cycle whose main peak is at `centre`, against its own PQ level.

    Gives the POINTS as floats, in samples of the pattern; the AMPLITUDES as (lead,) arrays; and
    the spatial measures as floats. A lead that is constant or holds a NaN is unusable.
    """
    usable = np.ptp(pattern_mv, axis=1) > 0
    cycle = np.where(usable[:, None], pattern_mv, 0).astype(np.float32, order="C")
    around_s = np.full((1, 2), min(rr_s, LONGEST_RR_S) if rr_s > 0 else USUAL_RR_S)
    points = np.full((1, len(POINTS)), np.nan)
    if usable.any():
        cycle = _at_pq_level(cycle, rate_hz, centre, around_s)
        points_s, p_odds = mark_averages(cycle[None], rate_hz, centre, around_s)
        points_s[p_odds <= 0, P] = np.nan
        points = centre + points_s * rate_hz
        points[(points < 0) | (points > cycle.shape[1] - 1)] = np.nan

    waves = dict(zip(POINTS, points.T, strict=True))
    amplitudes = read_amplitudes(cycle, rate_hz, waves, around_s[:, 0])
    scalars = waves | measure_spatial(leads, cycle, rate_hz, waves)
    return {name: float(column[0]) for name, column in scalars.items()} | {
        name: np.where(usable, column[0], np.float32(np.nan)) for name, column in amplitudes.items()
    }


def _at_pq_level(cycle: Float32, rate_hz: float, centre: int, around_s: Float64) -> Float32:
    """The level needs a QRS onset, which is first found on the cycle above its median."""
    cycle = cycle - np.median(cycle, axis=1, keepdims=True)
    rough_s, _ = mark_averages(cycle[None], rate_hz, centre, around_s)
    first, last = np.rint(centre + (rough_s[0, QRS_ONSET] - PQ_LEVEL_S) * rate_hz).astype(int)
    return cycle - cycle.take(range(first, last + 1), axis=1, mode="clip").mean(axis=1)[:, None]
