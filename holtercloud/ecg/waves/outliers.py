"""Arzi's last step: find the measurements that do not fit their temporal context."""

import numpy as np
import scipy

from holtercloud._primitives.ranks import median
from holtercloud.ecg.types import Bool, Float64, Int64

__all__ = ["flag_outliers"]

CONTEXT_BEATS = 31  # a change that lasts for half of these is real
SPREAD_BEATS = 151
FEWEST_BEATS = 5  # fewer are no context
LONGEST_GAP_S = 600.0  # beats further apart than this say nothing about each other
OUTLYING_SD = 4.0
SD_PER_MAD = 1.4826
LEAST_SD = 0.02  # of the value: marks shared with an average scatter less than they are wrong


def flag_outliers(time_s: Float64, group: Int64, values: Float64) -> Bool:
    """True where a duration is far from those of the nearby beats of its group.

    `time_s` ascends. A NaN is no outlier and no context.
    """
    flags = np.zeros(len(values), bool)
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(group[known], kind="stable")]
    breaks = (np.diff(group[known]) != 0) | (np.diff(time_s[known]) > LONGEST_GAP_S)
    for run in np.split(known, np.flatnonzero(breaks) + 1):
        if len(run) >= FEWEST_BEATS:
            series = values[run].astype(np.float64)
            expected = _running_median(series, CONTEXT_BEATS)
            miss = np.abs(series - expected)
            sd = SD_PER_MAD * _running_median(miss, SPREAD_BEATS)
            flags[run] = miss > OUTLYING_SD * np.maximum(sd, LEAST_SD * np.abs(expected))
    return flags


def _running_median(series: Float64, beats: int) -> Float64:
    if len(series) <= beats:
        return np.full(len(series), median(series))
    return scipy.ndimage.median_filter(series, beats, mode="mirror")
