"""The size of a lead's QRS complexes, read from its cells before any beat is known."""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import select

Float32 = npt.NDArray[np.float32]

USUAL_CELL = 0.6  # the quantile of the cells' peaks that is a QRS complex down to 25 bpm
TINY_MV = np.float32(1e-6)


@kernel
def cell_peaks(signal: Float32, first: float, cell: float, cells: int) -> Float32:
    """The largest magnitude in each (lead, cell). The last cell reaches to the signal's end."""
    peaks = np.empty((len(signal), cells), np.float32)
    for lead in range(len(signal)):
        for index in range(cells):
            stop = int(first + (index + 1) * cell) if index + 1 < cells else signal.shape[1]
            peaks[lead, index] = largest_magnitude(signal[lead, int(first + index * cell) : stop])
    return peaks


@kernel
def largest_magnitude(values: Float32) -> np.float32:
    """NaN aside. Magnitudes sort as their bits do, and only a maximum of integers is vectorized."""
    top = np.int32(0)
    for i in range(len(values)):
        size = abs(values[i])
        top = max(top, np.float32(size if size > 0 else np.float32(0)).view(np.int32))
    return np.int32(top).view(np.float32)


@kernel
def qrs_sizes(peaks: Float32, weight: Float32, noise: Float32) -> Float32:
    """Each lead's usual QRS peak, read from the cells in which it stands out most.

    Cells without weight do not count.
    """
    sizes, cells = np.empty(len(peaks), np.float32), peaks.shape[1]
    contrast, chosen = np.empty(cells, np.float32), np.empty(cells, np.float32)
    for lead in range(len(peaks)):
        sizes[lead], live, clear = TINY_MV, 0, 0
        for cell in range(cells):
            chosen[live] = contrast[cell] = peaks[lead, cell] / (noise[lead, cell] + TINY_MV)
            live += weight[lead, cell] > 0
        if live:
            least = select(chosen, live, int(USUAL_CELL * live))
            for cell in range(cells):
                chosen[clear] = peaks[lead, cell]
                clear += (weight[lead, cell] > 0) & (not contrast[cell] < least)
            sizes[lead] += select(chosen, clear, clear // 2)
    return sizes
