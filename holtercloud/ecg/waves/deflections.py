"""The Q, R and S deflections of QRS complexes."""

from typing import Any

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64

SMALLEST_DEFLECTION = 0.025  # of the complex's height in that lead; less is not told from noise


@kernel
def find_deflections(signal: Float32, onset: Float64, offset: Float64) -> tuple[Float64, Float32]:
    """The positions and levels of Q, R and S, each (3, beat, lead).

    R is the highest point above the isoelectric line, Q and S the lowest before and after it.
    A complex without R is all Q. An absent deflection has no position, and the level 0.
    """
    position = np.full((3, len(onset), len(signal)), np.nan)
    level = np.full((3, len(onset), len(signal)), np.nan, np.float32)
    for beat in range(len(onset)):
        if not 0 <= onset[beat] < offset[beat] <= signal.shape[1] - 1:
            continue
        first, stop = int(onset[beat]) + 1, int(np.ceil(offset[beat]))
        for lead in range(len(signal) if stop - first >= 3 else 0):
            # R is a true peak, and not the rise into an elevated ST segment.
            r, high = _furthest(signal, lead, first + 1, stop - 1, True)
            deepest, depth = _furthest(signal, lead, first, stop, False)
            smallest = SMALLEST_DEFLECTION * (high + depth)
            found = ((deepest, depth), (r, np.float32(0)), (r, np.float32(0)))
            if high > smallest:
                q = _furthest(signal, lead, first, r, False)
                found = (q, (r, high), _furthest(signal, lead, r + 1, stop, False))
            for wave, (peak, size) in enumerate(found):
                level[wave, beat, lead] = 0
                if size > smallest:
                    position[wave, beat, lead], level[wave, beat, lead] = peak, signal[lead, peak]
    return position, level


@kernel
def _furthest(signal: Float32, lead: int, start: int, stop: int, up: bool) -> tuple[int, Any]:
    """Where the highest peak or else the lowest point first is, and how far that side of 0."""
    place, size = start, np.float32(0)
    for i in range(start, stop):
        value = signal[lead, np.uint64(i)] if up else -signal[lead, np.uint64(i)]
        if value > size and not (up and max(signal[lead, i - 1], signal[lead, i + 1]) > value):
            place, size = i, value
    return place, size
