"""Whether confidences mean what they say."""

import numpy as np

from holtercloud.ecg.types import Bool, Float32

BINS = 10


def calibration_error(confidence: Float32, right: Bool) -> float:
    """The expected calibration error: how far the share of right labels lies from their mean
    confidence, in tenths of confidence that count by their size. NaN without labels.
    """
    if not len(confidence):
        return np.nan
    tenth = np.minimum((confidence * BINS).astype(np.int64), BINS - 1)
    return float(np.abs(np.bincount(tenth, confidence - right)).sum() / len(confidence))
