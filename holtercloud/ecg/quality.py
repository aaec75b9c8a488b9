"""How far each lead can be trusted in each cell, judged before any beat is known.

Noise is read from the quieter frames of a cell, which lie between the beats, and is compared with
the lead's own QRS size. No threshold but that for impossible slopes depends on the gain.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import median, select
from holtercloud._primitives.vectors import (
    LANES,
    filled,
    highest,
    item,
    known_or,
    lane_numbers,
    larger,
    load,
    lowest,
    smaller,
    total,
)
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.types import Bool, Fault, Float32, Int64, Quality

FRAMES = 8  # per cell: short enough for some to fit between the beats
FLAT_S = 0.9  # a live lead never holds one value for this long
CLIPPED_S = 0.012  # a wave's tip does not stay at the lead's extreme value for this long
RAIL_DISTANCE = 0.2  # of the lead's range, from its mean: nearer than this is a baseline
STILL_OVER_USUAL = 3.0  # unless it is so free of noise that it holds still between most beats
LONGEST_STILL_S = 3.0  # and even then not for this long
HIDDEN_QRS_S = 0.06  # a gap this long can hide a beat
LOST_CLIPPED_S = 0.45  # longer than the clipped tips of a cell's R waves add up to
STEEP_MV_PER_S = 400.0  # beyond any QRS complex at a true gain
STEEP_OVER_USUAL = 4.0  # and beyond this lead's, whatever its gain
MUSCLE_SHARE = 0.06  # RMS of fast noise over the QRS size, where the weight is halved
MOTION_SHARE = 0.2  # the same for noise in the detecting band
SWAY_SHARE = 0.3  # how far the baseline must move for that to be motion, and not a fast rhythm
USUAL_CELL = 0.6  # the quantile of the cells' peaks that is a QRS complex down to 25 bpm
SMALLEST_LEAD = 0.3  # of the best lead's QRS size: a smaller lead is not amplified to match
TINY_MV = np.float32(1e-6)


def assess_quality(
    source: Float32, limits_mv: Float32, grid: Grid, wide: Float32, detecting: Float32
) -> Quality:
    """`source` is as recorded, with its gaps; `wide` and `detecting` are at the working rate."""
    faults, lost = _recording_faults(source, limits_mv, grid)
    cell = grid.cell_samples // grid.step
    fast, slow, level = _measure_frames(wide, detecting, cell, grid.cells)
    sway = _sway(level)

    size = qrs_sizes(cell_peaks(detecting, cell * np.arange(grid.cells)), ~lost, slow)[:, None]
    muscle = fast / (MUSCLE_SHARE * size)
    motion = np.minimum(slow / MOTION_SHARE, np.maximum(sway / SWAY_SHARE, 3 * fast / MOTION_SHARE))
    motion /= size
    faults[~lost & (muscle > 1)] |= np.uint8(Fault.MUSCLE)
    faults[~lost & (motion > 1) & (sway > SWAY_SHARE * size)] |= np.uint8(Fault.MOTION)
    weight = np.where(lost, 0, 1 / (1 + muscle**2 + motion**2))
    return Quality(faults, np.where(lost, np.nan, fast), weight.astype(np.float32))


@kernel
def cell_peaks(signal: Float32, starts: Int64) -> Float32:
    """The largest magnitude in each (lead, cell), given the cells' first samples."""
    peaks = np.empty((len(signal), len(starts)), np.float32)
    for lead in range(len(signal)):
        for cell in range(len(starts)):
            stop = starts[cell + 1] if cell + 1 < len(starts) else signal.shape[1]
            top = filled(np.float32(0))
            for i in range(starts[cell], stop, LANES):
                top = larger(top, abs(load(signal, (lead, i), stop - i)))
            peaks[lead, cell] = highest(top)
    return peaks


@kernel
def qrs_sizes(peaks: Float32, usable: Bool, noise: Float32) -> Float32:
    """Each lead's usual QRS peak, read from the cells in which it stands out most."""
    sizes, cells = np.empty(len(peaks), np.float32), peaks.shape[1]
    contrast, chosen = np.empty(cells, np.float32), np.empty(cells, np.float32)
    for lead in range(len(peaks)):
        sizes[lead], live, clear = TINY_MV, 0, 0
        for cell in range(cells):
            chosen[live] = contrast[cell] = peaks[lead, cell] / (noise[lead, cell] + TINY_MV)
            live += usable[lead, cell]
        if live:
            least = select(chosen, live, int(USUAL_CELL * live))
            for cell in range(cells):
                chosen[clear] = peaks[lead, cell]
                clear += usable[lead, cell] & (not contrast[cell] < least)
            sizes[lead] += select(chosen, clear, clear // 2)
    return sizes


def lead_gains(detecting: Float32, cell: int, quality: Quality) -> Float32:
    """(lead, cell) factors that bring clean leads to one size, and turn noisy ones down."""
    if not detecting.size:
        return quality.weight
    peaks = cell_peaks(detecting, np.arange(0, detecting.shape[1], cell))
    sizes = qrs_sizes(peaks, quality.weight > 0, quality.noise_mv)
    best = sizes[quality.weight.sum(axis=1).argmax()]
    relative = quality.weight / (quality.weight.max(axis=0) + np.float32(1e-30))
    relative /= np.maximum(np.sqrt((relative**2).sum(axis=0)), 1)
    return relative * (best / np.maximum(sizes, SMALLEST_LEAD * best))[:, None]


def _sway(level: Float32) -> Float32:
    """How far each cell's mean level lies from that of a neighbour."""
    steps = np.zeros((len(level), level.shape[1] + 1), np.float32)
    steps[:, 1:-1] = np.abs(level[:, 1:] - level[:, :-1])
    return np.maximum(steps[:, :-1], steps[:, 1:])


def _recording_faults(
    source: Float32, limits_mv: Float32, grid: Grid
) -> tuple[npt.NDArray[np.uint8], Bool]:
    """The faults that show in the samples as recorded, and the cells that they make useless."""
    found = np.zeros((len(source), 4, grid.cells), np.float32)
    flat_run, clipped_run = round(FLAT_S * grid.rate_hz), max(3, round(CLIPPED_S * grid.rate_hz))
    for lead, limits, out in zip(source, limits_mv, found, strict=True):
        rails, at_limit = _rails(lead, limits.astype(np.float32))
        run_at_rail = 1 if at_limit else clipped_run
        _scan_lead(lead, grid.cell_samples, rails, flat_run, run_at_rail, out)
        if out[1].any() and (moving := out[3] > 0).any():
            usual_run = median(_longest_runs(lead, grid.cell_samples)[moving])
            still = min(STILL_OVER_USUAL * usual_run, LONGEST_STILL_S * grid.rate_hz)
            out[:] = 0
            _scan_lead(lead, grid.cell_samples, rails, max(flat_run, int(still)), run_at_rail, out)
    missing_s, flat_s, clipped_s = found[:, :3].swapaxes(0, 1) / grid.rate_hz
    slope = found[:, 3] * grid.rate_hz
    lost = (missing_s >= HIDDEN_QRS_S) | (flat_s >= FLAT_S / 2) | (clipped_s >= LOST_CLIPPED_S)
    # A short last cell can be all flat or missing in less time than that.
    still = np.zeros(lost.shape, np.bool_)
    if grid.cells and grid.samples - grid.cell_samples * (grid.cells - 1) < flat_run:
        still[:, -1] = (slope[:, -1] == 0) & (lost[:, -2] if grid.cells > 1 else True)
    lost |= still
    usual_slope = qrs_sizes(slope, ~lost, slope)[:, None]
    faults = (
        np.uint8(Fault.MISSING) * (missing_s > 0)
        | np.uint8(Fault.FLAT) * ((flat_s >= FLAT_S / 2) | (still & (missing_s == 0)))
        | np.uint8(Fault.SATURATED) * (clipped_s > 0)
        | np.uint8(Fault.STEEP)
        * (slope > np.maximum(STEEP_MV_PER_S, STEEP_OVER_USUAL * usual_slope))
    )
    return faults.astype(np.uint8), lost


@kernel
def _rails(lead: Float32, limits_mv: Float32) -> tuple[Float32, bool]:
    """The two values that a lead may be clipped at, and whether the converter's limits agree."""
    low, high = filled(np.float32(np.inf)), filled(np.float32(-np.inf))
    sums = counts = filled(np.float32(0))
    for i in range(0, len(lead), LANES):
        values = load(lead, i, len(lead) - i)
        values = values / (filled(np.float32(len(lead) - i)) > lane_numbers())  # NaN past the end
        low, high = smaller(low, values), larger(high, values)
        sums, counts = sums + known_or(values, 0), counts + (values == values)
    rails, mean = np.empty(2, np.float32), total(sums) / total(counts)
    rails[0], rails[1] = lowest(low), highest(high)
    nearest, agrees = RAIL_DISTANCE * (rails[1] - rails[0]), False
    for side in range(2):
        if abs(rails[side] - limits_mv[side]) <= 1e-5 * abs(limits_mv[side]):
            agrees = True
        elif not abs(rails[side] - mean) > nearest:
            rails[side] = np.nan
    return rails, agrees


@kernel
def _scan_lead(
    lead: Float32, cell: int, rails: Float32, flat_run: int, clipped_run: int, out: Float32
) -> None:
    """Per cell: the missing, flat and clipped samples, and the largest step."""
    low, high = rails[0], rails[1]
    run = 0
    for index in range(out.shape[1]):
        start, stop = index * cell, min((index + 1) * cell, len(lead))
        steps = repeats = odd = filled(np.float32(0))
        for i in range(max(start, 1), stop, LANES):
            values, before = load(lead, i, stop - i), load(lead, i - 1, stop - i)
            steps, repeats = larger(steps, abs(values - before)), repeats + (values == before)
            odd += 1 - (np.inf > abs(values)) + (values == low) + (values == high)
        out[3, index] = highest(steps)
        if start and total(odd) == 0 and run + total(repeats) < flat_run:
            # Nearly all cells: nothing to count, and only the run at the end carries over.
            last = stop - 1
            while last >= start and lead[last] == lead[last - 1]:
                last -= 1
            run = stop - last if last >= start else run + stop - start
            continue
        for i in range(start, stop):
            value = lead[i]
            run = run + 1 if i and value == lead[i - 1] else 1
            if not abs(value) < np.inf:
                out[0, index] += 1
            if run == flat_run:
                for earlier in range(run):
                    out[1, (i - earlier) // cell] += 1
            elif run > flat_run:
                out[1, index] += 1
            if ((value == low) | (value == high)) and run >= clipped_run:
                out[2, index] += run if run == clipped_run else 1


def _longest_runs(lead: Float32, cell: int) -> Int64:
    """Per cell: for how many samples the lead has held one value, at the most."""
    index = np.arange(len(lead))
    began = np.maximum.accumulate(index * np.append(True, lead[1:] != lead[:-1]))
    return np.maximum.reduceat(index - began + 1, index[::cell])


@kernel
def _measure_frames(wide: Float32, detecting: Float32, cell: int, cells: int) -> Float32:
    """Per (lead, cell): `wide`'s RMS about a line, `detecting`'s RMS, and `wide`'s mean.

    Each RMS is that of the third quietest frame, which stands for the time between the beats.
    """
    out = np.empty((3, len(wide), cells), np.float32)
    samples, length = wide.shape[1], min(cell // FRAMES, wide.shape[1])
    middle, count = np.float32((length - 1) / 2), np.float32(length)
    spread = np.float32(max(length * (length * length - 1) / 12, 1))
    for lead in range(len(wide)):
        for index in range(cells):
            origin = max(0, min(index * cell, samples - cell))  # a short last cell looks back
            fast = slow = (np.float32(np.inf), np.float32(np.inf), np.float32(np.inf))
            level = np.float32(0)
            for frame in range(FRAMES):
                start = min(origin + frame * cell // FRAMES, samples - length)
                first = item(wide, (lead, start))
                sums = tilts = squares = energies = filled(np.float32(0))
                for i in range(0, length, LANES):
                    place = lane_numbers() + i
                    values = (load(wide, (lead, start + i), length - i) - first) * (count > place)
                    band = load(detecting, (lead, start + i), length - i)
                    sums, tilts = sums + values, tilts + values * (place - middle)
                    squares, energies = squares + values * values, energies + band * band
                mean, tilt = total(sums) / count, total(tilts)
                residual = (total(squares) - tilt * tilt / spread) / count - mean * mean
                fast = _three_least(fast, max(residual, np.float32(0)))
                slow = _three_least(slow, total(energies) / count)
                level += first + mean
            out[0, lead, index], out[1, lead, index] = np.sqrt(fast[2]), np.sqrt(slow[2])
            out[2, lead, index] = level / FRAMES
    return out


@kernel
def _three_least(least: tuple[Any, Any, Any], value: Any) -> tuple[Any, Any, Any]:
    first, second, third = least
    return min(first, value), min(second, max(first, value)), min(third, max(second, value))
