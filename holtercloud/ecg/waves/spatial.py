"""Arzi's spatial measures, from the heart's vector in Frank's leads."""

from collections.abc import Sequence

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Columns, Float32, Float64
from holtercloud.leads.matrices import to_frank

SPATIAL = ("qrs_area_mv_ms", "qrst_angle_deg")
LOST_S = 0.1  # a lead that is exactly 0 for this long was unusable


def measure_spatial(
    leads: Sequence[str], corrected_mv: Float32, rate_hz: float, waves: Columns
) -> Columns:
    """The length of the QRS area vector, and its angle with the area vector of ST and T.

    NaN unless X, Y and Z, or else I, II and V1 to V6, are there and usable throughout the wave.
    """
    if not (transform := to_frank(leads)):
        return {name: np.full(len(waves["qrs_onset"]), np.nan, np.float32) for name in SPATIAL}
    used, matrix = transform
    lost, to_mv_ms = round(LOST_S * rate_hz), matrix.T * 1000 / rate_hz
    qrs, t_wave = (
        _areas(corrected_mv, waves[first], waves[last], lost)[:, used] @ to_mv_ms
        for first, last in (("qrs_onset", "qrs_offset"), ("qrs_offset", "t_offset"))
    )
    angle = np.arctan2(np.linalg.norm(np.cross(qrs, t_wave), axis=1), (qrs * t_wave).sum(axis=1))
    measures = np.array([np.linalg.norm(qrs, axis=1), np.degrees(angle)], np.float32)
    return dict(zip(SPATIAL, measures, strict=True))


@kernel
def _areas(signal: Float32, first: Float64, last: Float64, lost: int) -> Float64:
    """(beat, lead): sums between two positions; NaN if all or `lost` samples in a row are 0."""
    areas = np.full((len(first), len(signal)), np.nan)
    for beat in range(len(first)):
        if 0 <= first[beat] < last[beat] <= signal.shape[1] - 1:
            for lead in range(len(signal)):
                wave = signal[lead, round(first[beat]) : round(last[beat]) + 1]
                total, zeros, longest = 0.0, 0, 0
                for value in wave:
                    total += value
                    zeros = zeros + 1 if value == 0 else 0
                    longest = max(longest, zeros)
                if longest < min(lost, len(wave)):
                    areas[beat, lead] = total - (wave[0] + wave[-1]) / 2
    return areas
