"""The height of each wave and of the ST segment above the isoelectric curve, in every lead."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Columns, Conditioned, Float32, Float64
from holtercloud.ecg.waves.deflections import find_deflections
from holtercloud.ecg.waves.like_cycles import intervals_around

__all__ = ["AMPLITUDES", "measure_amplitudes", "read_amplitudes"]

AMPLITUDES = ("p_mv", "q_mv", "r_mv", "s_mv", "t_mv", "st_j_mv", "st_mv")
SMOOTHING_S = 0.02  # P, T and ST are read from a mean this long, so that noise is no peak
ST_DELAY_S, FAST_ST_DELAY_S = 0.08, 0.06  # after the J point
FAST_RR_S = 0.5  # 120 bpm
CYCLE_REACH_S = (-0.3, 0.5)  # a lead must be usable this far around a beat


def measure_amplitudes(
    conditioned: Conditioned, corrected_mv: Float32, waves: Columns, position: Float64
) -> Columns:
    """The AMPLITUDES as signed (beat, lead) columns, NaN for an absent wave or an unusable lead.

    A complex that lacks Q, R or S in a lead has 0 there.
    """
    rate_hz, usable = conditioned.rate_hz, conditioned.quality.weight.T > 0
    rr_s = intervals_around(position, rate_hz)[:, 0]
    amplitudes = read_amplitudes(corrected_mv, rate_hz, waves, rr_s)
    cells = (position[:, None] + np.multiply(CYCLE_REACH_S, rate_hz)) / conditioned.cell
    before, after = usable.take(cells.T.astype(np.int64), axis=0, mode="clip")
    lost = ~(before & after)
    for column in amplitudes.values():
        column[lost] = np.nan
    return amplitudes


def read_amplitudes(signal_mv: Float32, rate_hz: float, waves: Columns, rr_s: Float64) -> Columns:
    """The AMPLITUDES of a signal whose isoelectric level is 0, given the RR before each beat."""
    reach = round((SMOOTHING_S * rate_hz - 1) / 2)
    j_point = waves["qrs_offset"]
    st_point = j_point + np.where(rr_s < FAST_RR_S, FAST_ST_DELAY_S, ST_DELAY_S) * rate_hz
    columns = (
        _extremes(signal_mv, np.fmin(waves["p_onset"], waves["p_peak"]), waves["p_offset"], reach),
        *find_deflections(signal_mv, waves["qrs_onset"], j_point)[1],
        _extremes(signal_mv, waves["t_onset"], np.fmax(waves["t_peak"], waves["t_offset"]), reach),
        _extremes(signal_mv, j_point, j_point, reach // 2),  # a wider mean would take in S
        _extremes(signal_mv, st_point, st_point, reach),
    )
    return dict(zip(AMPLITUDES, columns, strict=True))


@kernel
def _extremes(signal: Float32, first: Float64, last: Float64, reach: int) -> Float32:
    """(beat, lead): the running mean that is furthest from 0 between two positions."""
    extremes = np.full((len(first), len(signal)), np.nan, np.float32)
    sums = np.empty(signal.shape[1], np.float32)
    for beat in range(len(first)):
        if reach <= first[beat] <= last[beat] <= signal.shape[1] - 1 - reach:
            start, stop = round(first[beat]), round(last[beat]) + 1
            for lead in range(len(signal)):
                sums[: stop - start] = 0
                for k in range(-reach, reach + 1):
                    for i in range(stop - start):
                        sums[i] += signal[lead, np.uint64(start + k + i)]
                top = bottom = np.float32(0)
                for i in range(stop - start):
                    top, bottom = max(top, sums[i]), min(bottom, sums[i])
                extremes[beat, lead] = (top if top > -bottom else bottom) / (2 * reach + 1)
    return extremes
