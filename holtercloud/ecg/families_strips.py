"""Cut and average strips of a signal that start between its samples."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64, Int64


@kernel
def _read_strip(signal: Float32, start: float, out: Float32) -> None:
    """Fill `out` from a start between samples. Beyond its ends, the signal keeps their values."""
    first = int(np.floor(start))
    part = np.float32(start - first)
    if first >= 0 and first + len(out) < len(signal):
        here, after = signal[first:], signal[first + 1 :]
        for i in range(len(out)):
            out[i] = here[i] + part * (after[i] - here[i])
    else:
        last = len(signal) - 1
        for i in range(len(out)):
            low = signal[min(max(first + i, 0), last)]
            out[i] = low + part * (signal[min(max(first + i + 1, 0), last)] - low)


@kernel
def cut_strips(signal: Float32, start: Float64, length: int) -> Float32:
    """(beat, lead, sample): the signal from each start on."""
    strips = np.empty((len(start), len(signal), length), np.float32)
    for beat in range(len(start)):
        for lead in range(len(signal)):
            _read_strip(signal[lead], start[beat], strips[beat, lead])
    return strips


@kernel
def average_strips(
    signal: Float32, start: Float64, length: int, member: Int64, weight: Float32, groups: int
) -> Float32:
    """(group, lead, sample): the weighted mean of each group's strips, or 0 without weight."""
    means = np.zeros((groups, len(signal), length), np.float32)
    totals = np.zeros((groups, len(signal)), np.float32)
    strip = np.empty(length, np.float32)
    for beat in range(len(start)):
        for lead in range(len(signal)):
            if weight[beat, lead] > 0:
                totals[member[beat], lead] += weight[beat, lead]
                share = weight[beat, lead] / totals[member[beat], lead]
                _read_strip(signal[lead], start[beat], strip)
                mean = means[member[beat], lead]
                for i in range(length):
                    mean[i] += share * (strip[i] - mean[i])
    return means
