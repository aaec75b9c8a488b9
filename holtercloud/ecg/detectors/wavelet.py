"""Begum's R detector: a threshold on the square of one lead's middle wavelet details."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import find_peaks

from holtercloud.ecg.begum.bands import (
    PAPER_RATE_HZ,
    at_paper_rate,
    check_wavelet,
    choose_leads,
    details,
    resampling_ratio,
)
from holtercloud.ecg.detectors.fused import conclude
from holtercloud.ecg.types import Bool, Conditioned, Detections, Float32, Int64

THRESHOLD = 0.1  # of the usual squared R peak nearby
MINIMUM_INTERVAL_S = 0.28  # most T peaks are nearer than this to their R
T_WAVE_INTERVAL_S = 0.4  # and a late one, as after a ventricular beat, nearer than this
T_WAVE_SHARE = 0.25  # of its R peak's square
PEAK_CELLS = 2  # this many cells hold a beat, down to 30 bpm
USUAL_CELLS = 9  # the median over these follows a change of size, and ignores an artefact
LOWEST_USUAL = 0.3  # of the window's median: the threshold does not sink to P waves in a pause
SMALLEST_R_MV = 0.05  # keeps the rounding noise of a lead without beats below the threshold


def detect_wavelet(
    conditioned: Conditioned, *, wavelet: str = "db6", levels: int = 7
) -> Detections:
    """The paper's R peaks, where they can be believed."""
    return conclude(conditioned, find_r_peaks(conditioned, wavelet=wavelet, levels=levels))


def find_r_peaks(conditioned: Conditioned, *, wavelet: str = "db6", levels: int = 7) -> Int64:
    """The working samples of the peaks in details 3 to `levels` of one lead, as they lie at 360 Hz.

    The paper gives neither its threshold nor its minimum interval. Here the threshold follows the
    size of the beats nearby, and of two peaks too close to each other the larger stands.
    """
    check_wavelet(wavelet, levels)
    samples, lead_of_cell = conditioned.wide_mv.shape[1], choose_leads(conditioned)
    if not conditioned.quality.weight.any():
        return np.empty(0, np.int64)
    ratio = resampling_ratio(conditioned.rate_hz)
    working = np.arange(-(-samples * ratio // 1)) * ratio.denominator // ratio.numerator
    cell = working // conditioned.cell

    height = np.zeros(len(cell), np.float32)
    for lead in np.unique(lead_of_cell):
        square = details(at_paper_rate(conditioned, lead), wavelet, levels) ** 2
        usual = _usual_peak(square, cell, conditioned.quality.weight[lead] > 0)
        np.divide(square, usual[cell], out=height, where=(lead_of_cell == lead)[cell])
    return working[_pick(height)]


def _pick(height: Float32) -> Int64:
    peaks, _ = find_peaks(height, height=THRESHOLD, distance=MINIMUM_INTERVAL_S * PAPER_RATE_HZ)
    is_t_wave = np.zeros(len(peaks), bool)
    is_t_wave[1:] = np.diff(peaks) < T_WAVE_INTERVAL_S * PAPER_RATE_HZ
    is_t_wave[1:] &= height[peaks[1:]] < T_WAVE_SHARE * height[peaks[:-1]]
    return peaks[~is_t_wave]


def _usual_peak(square: Float32, cell: Int64, live: Bool) -> Float32:
    """For each cell, the usual squared R peak around it, from the cells where the lead is live."""
    usual = np.full(len(live), np.inf, np.float32)
    if live.any():
        peaks = np.zeros_like(usual)
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        peaks[cell[starts]] = np.maximum.reduceat(square, starts)
        peaks = maximum_filter1d(peaks[live], PEAK_CELLS)
        floor = max(LOWEST_USUAL * float(np.median(peaks)), SMALLEST_R_MV**2)
        usual[live] = np.maximum(median_filter(peaks, USUAL_CELLS), floor)
    return usual
