"""Cut and average strips of a (lead, sample) signal that start between its samples."""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel

Float32 = npt.NDArray[np.float32]
Float64 = npt.NDArray[np.float64]


def in_a_row(strips: Float32) -> tuple[Float32, Float64]:
    """(item, lead, sample) strips as one signal, and where each starts in it."""
    count, leads, length = strips.shape
    signal = np.ascontiguousarray(strips.swapaxes(0, 1)).reshape(leads, count * length)
    return signal, np.arange(count, dtype=np.float64) * length


@kernel
def read_strip(signal: Float32, start: float, out: Float32, item: int) -> None:
    """Fill `out[item]`, which is (lead, sample). Beyond its ends, the signal keeps their values."""
    first, length, last = int(np.floor(start)), out.shape[2], signal.shape[1] - 1
    part = np.float32(start - first)
    for lead in range(len(signal)):
        if first >= 0 and first + length <= last:
            for i in range(length):
                low = signal[lead, np.uint64(first + i)]
                high = signal[lead, np.uint64(first + i + 1)]
                out[item, lead, i] = low + part * (high - low)
        else:
            for i in range(length):
                low = signal[lead, min(max(first + i, 0), last)]
                high = signal[lead, min(max(first + i + 1, 0), last)]
                out[item, lead, i] = low + part * (high - low)


@kernel
def cut_strips(signal: Float32, start: Float64, length: int) -> Float32:
    """(beat, lead, sample): the signal from each start on."""
    strips = np.empty((len(start), len(signal), length), np.float32)
    for beat in range(len(start)):
        read_strip(signal, start[beat], strips, beat)
    return strips


@kernel
def average_strips(
    signal: Float32,
    start: Float64,
    length: int,
    member: npt.NDArray[np.int64],
    weight: Float32,
    groups: int,
) -> Float32:
    """(group, lead, sample): the weighted mean of each group's strips, or 0 without weight."""
    means = np.zeros((groups, len(signal), length), np.float32)
    totals = np.zeros((groups, len(signal)), np.float32)
    strip = np.empty((1, len(signal), length), np.float32)
    for beat, group in enumerate(member):
        read_strip(signal, start[beat], strip, 0)
        for lead in range(len(signal)):
            if weight[beat, lead] > 0:
                totals[group, lead] += weight[beat, lead]
                share = weight[beat, lead] / totals[group, lead]
                for i in range(length):
                    means[group, lead, i] += (strip[0, lead, i] - means[group, lead, i]) * share
    return means
