"""How far each lead can be trusted in each cell, judged before any beat is known.

Noise is read from the quieter frames of a cell, which lie between the beats, and is compared with
the lead's own QRS size. No threshold here depends on the gain.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.sizes import cell_peaks, qrs_sizes
from holtercloud.ecg.conditioning.faults import recording_faults
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.types import Fault, Float32, Int64, Quality

FRAMES = 8  # per cell: short enough for some to fit between the beats
MUSCLE_SHARE = 0.06  # RMS of fast noise over the QRS size, where the weight is halved
MOTION_SHARE = 0.2  # the same for noise in the detecting band
SWAY_SHARE = 0.3  # how far the baseline must move for that to be motion, and not a fast rhythm
SMALLEST_LEAD = 0.3  # of the best lead's QRS size: a smaller lead is not amplified to match
_MUSCLE, _MOTION = int(Fault.MUSCLE), int(Fault.MOTION)


def assess_quality(
    source: Float32,
    dropouts: list[Int64],
    limits_mv: Float32,
    grid: Grid,
    wide: Float32,
    detecting: Float32,
) -> tuple[Quality, Float32]:
    """Also gives (lead, cell) factors that bring clean leads to one size, and turn noisy ones down.

    `source` is as recorded, with its gaps; `wide` and `detecting` are at the working rate.
    """
    limits_mv = np.array(limits_mv, np.float32, order="C")
    faults, weight = recording_faults(
        source, dropouts, limits_mv, float(grid.rate_hz), grid.cell_samples
    )
    cell, cells = grid.cell_samples // grid.step, grid.cells
    fast, slow, level = _measure_frames(wide, detecting, cell, cells)
    peaks = cell_peaks(detecting, 0.0, float(cell), cells)
    _weigh_noise(fast, slow, level, qrs_sizes(peaks, weight, slow), faults, weight)
    return Quality(faults, fast, weight), _gains(qrs_sizes(peaks, weight, fast), weight)


@kernel
def _weigh_noise(
    fast: Float32,
    slow: Float32,
    level: Float32,
    sizes: Float32,
    faults: npt.NDArray[np.uint8],
    weight: Float32,
) -> None:
    """Add to the faults and lower the weights. A cell without weight has no known noise."""
    for lead, size in enumerate(sizes):
        for cell in range(weight.shape[1]):
            if weight[lead, cell] == 0:
                fast[lead, cell] = np.nan
                continue
            before, after = max(cell - 1, 0), min(cell + 1, weight.shape[1] - 1)
            own = level[lead, cell]
            sway = max(abs(own - level[lead, before]), abs(own - level[lead, after])) / SWAY_SHARE
            muscle = fast[lead, cell] / (MUSCLE_SHARE * size)
            motion = max(sway, 3 * fast[lead, cell] / MOTION_SHARE)
            motion = min(slow[lead, cell] / MOTION_SHARE, motion) / size
            faults[lead, cell] += _MUSCLE * (muscle > 1) + _MOTION * (motion > 1 and sway > size)
            weight[lead, cell] = 1 / (1 + muscle**2 + motion**2)


@kernel
def _gains(sizes: Float32, weight: Float32) -> Float32:
    gains, best, most = np.empty_like(weight), 0.0, -1.0
    for lead in range(len(sizes)):
        summed = weight[lead].sum()
        if summed > most:
            best, most = sizes[lead], summed
    for cell in range(weight.shape[1]):
        squares = 1e-60
        for lead in range(len(sizes)):
            squares += np.float64(weight[lead, cell]) ** 2
        for lead, size in enumerate(sizes):
            equalizer = best / max(size, SMALLEST_LEAD * best)
            gains[lead, cell] = weight[lead, cell] / np.sqrt(squares) * equalizer
    return gains


@kernel
def _measure_frames(wide: Float32, detecting: Float32, cell: int, cells: int) -> Float32:
    """Per (lead, cell): `wide`'s RMS about a line, `detecting`'s RMS, and `wide`'s mean.

    Each RMS is that of the third quietest frame, which stands for the time between the beats.
    """
    out = np.empty((3, len(wide), cells), np.float32)
    samples, length = wide.shape[1], min(cell // FRAMES, wide.shape[1])
    places, count = (np.arange(length) - (length - 1) / 2).astype(np.float32), np.float32(length)
    spread = np.float32(max(length * (length * length - 1) / 12, 1))
    for lead in range(len(wide)):
        for index in range(cells):
            origin = max(0, min(index * cell, samples - cell))  # a short last cell looks back
            fast = slow = (np.float32(np.inf), np.float32(np.inf), np.float32(np.inf))
            level = np.float32(0)
            for frame in range(FRAMES):
                start = min(origin + frame * cell // FRAMES, samples - length)
                own, band = wide[lead, start:], detecting[lead, start:]
                first = own[0]
                summed = tilt = squares = energy = np.float32(0)
                for i in range(length):
                    value = own[i] - first
                    summed, tilt = summed + value, tilt + value * places[i]
                    squares, energy = squares + value * value, energy + band[i] * band[i]
                mean = summed / count
                residual = (squares - tilt * tilt / spread) / count - mean * mean
                fast = _three_least(fast, max(residual, np.float32(0)))
                slow = _three_least(slow, energy / count)
                level += first + mean
            out[0, lead, index], out[1, lead, index] = np.sqrt(fast[2]), np.sqrt(slow[2])
            out[2, lead, index] = level / FRAMES
    return out


@kernel
def _three_least(least: tuple[Any, Any, Any], value: Any) -> tuple[Any, Any, Any]:
    first, second, third = least
    return min(first, value), min(second, max(first, value)), min(third, max(second, value))
