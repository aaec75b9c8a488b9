"""The Q, R and S deflections of QRS complexes."""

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
        first = int(onset[beat]) + 1
        for lead in range(len(signal)):
            qrs = signal[lead, first : int(np.ceil(offset[beat]))]
            if len(qrs) < 3:
                continue
            # R is a true peak, and not the rise into an elevated ST segment.
            r, high, low = len(qrs), 0.0, 0.0
            for i in range(len(qrs)):
                low = min(low, qrs[i])
                if 0 < i < len(qrs) - 1 and qrs[i] > high and qrs[i - 1] <= qrs[i] >= qrs[i + 1]:
                    r, high = i, qrs[i]
            smallest = SMALLEST_DEFLECTION * (high - low)
            if high <= smallest:
                r = len(qrs)
            for wave in range(3):
                start = 0 if wave == 0 else r + wave - 1
                stop = r + wave if wave < 2 else len(qrs)
                sign, peak, size = (1 if wave == 1 else -1), -1, smallest
                for i in range(start, min(stop, len(qrs))):
                    if sign * qrs[i] > size:
                        peak, size = i, sign * qrs[i]
                level[wave, beat, lead] = 0
                if peak >= 0:
                    position[wave, beat, lead], level[wave, beat, lead] = first + peak, qrs[peak]
    return position, level
