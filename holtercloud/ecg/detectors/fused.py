"""The default detector."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from holtercloud.ecg.detectors.analysable import conclude
from holtercloud.ecg.types import Conditioned, Detections


def detect_fused(conditioned: Conditioned) -> Detections:
    smooth = uniform_filter1d(conditioned.activity, round(0.08 * conditioned.rate_hz))
    peaks, _ = find_peaks(smooth, distance=round(0.22 * conditioned.rate_hz))
    if len(peaks):
        peaks = peaks[smooth[peaks] > 0.35 * np.quantile(smooth[peaks], 0.85)]
    return conclude(conditioned, peaks)
