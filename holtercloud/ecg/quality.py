"""How far each lead can be trusted in each cell, judged before any beat is known.

Noise is read from the quieter frames of a cell, which lie between the beats, and is compared with
the lead's own QRS size. No threshold but that for impossible slopes depends on the gain.
"""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.types import Bool, Fault, Float32, Int64, Quality

FRAMES = 8  # per cell: short enough for some to fit between the beats
QUIET_FRAME = 2  # the rank of the frame that stands for the time between the beats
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
    frames = np.empty((3, len(source), grid.cells, FRAMES), np.float32)
    cell = grid.cell_samples // grid.step
    _measure_frames(wide, detecting, cell, frames)
    fast, slow = np.sqrt(np.sort(frames[:2])[..., QUIET_FRAME])
    sway = _sway(frames[2].mean(axis=-1))

    size = qrs_sizes(cell_peaks(detecting, cell * np.arange(grid.cells)), ~lost, slow)[:, None]
    muscle = fast / (MUSCLE_SHARE * size)
    motion = np.minimum(slow / MOTION_SHARE, np.maximum(sway / SWAY_SHARE, 3 * fast / MOTION_SHARE))
    motion /= size
    faults[~lost & (muscle > 1)] |= np.uint8(Fault.MUSCLE)
    faults[~lost & (motion > 1) & (sway > SWAY_SHARE * size)] |= np.uint8(Fault.MOTION)
    weight = np.where(lost, 0, 1 / (1 + muscle**2 + motion**2))
    return Quality(faults, np.where(lost, np.nan, fast), weight.astype(np.float32))


def cell_peaks(signal: Float32, starts: Int64) -> Float32:
    """The largest magnitude in each (lead, cell), given the cells' first samples."""
    if not signal.size:
        return signal
    return np.maximum.reduceat(np.abs(signal), starts, axis=1)


def qrs_sizes(peaks: Float32, usable: Bool, noise: Float32) -> Float32:
    """Each lead's usual QRS peak, read from the cells in which it stands out most."""
    sizes = np.full(len(peaks), TINY_MV)
    for lead, live in enumerate(usable):
        if live.any():
            peak = peaks[lead, live]
            contrast = peak / (noise[lead, live] + TINY_MV)
            clear = np.sort(peak[contrast >= np.sort(contrast)[int(USUAL_CELL * len(peak))]])
            sizes[lead] += clear[len(clear) // 2]
    return sizes


def lead_gains(detecting: Float32, cell: int, quality: Quality) -> Float32:
    """(lead, cell) factors that bring clean leads to one size, and turn noisy ones down."""
    if not detecting.size:
        return quality.weight
    peaks = cell_peaks(detecting, np.arange(0, detecting.shape[1], cell))
    sizes = qrs_sizes(peaks, quality.weight > 0, quality.noise_mv)
    best = sizes[quality.weight.mean(axis=1).argmax()]
    relative = quality.weight / (quality.weight.max(axis=0) + np.float32(1e-30))
    relative /= np.maximum(np.sqrt((relative**2).sum(axis=0)), 1)
    return relative * (best / np.maximum(sizes, SMALLEST_LEAD * best))[:, None]


def _sway(level: Float32) -> Float32:
    """How far each cell's mean level lies from that of a neighbour."""
    steps = np.abs(np.diff(level, prepend=level[:, :1], append=level[:, -1:]))
    return np.maximum(steps[:, :-1], steps[:, 1:])


def _recording_faults(
    source: Float32, limits_mv: Float32, grid: Grid
) -> tuple[npt.NDArray[np.uint8], Bool]:
    """The faults that show in the samples as recorded, and the cells that they make useless."""
    found = np.zeros((len(source), 5, grid.cells), np.float32)
    flat_run, clipped_run = round(FLAT_S * grid.rate_hz), max(3, round(CLIPPED_S * grid.rate_hz))
    for lead, limits, out in zip(source, limits_mv, found, strict=True):
        rails, at_limit = _rails(lead, limits)
        run_at_rail = 1 if at_limit else clipped_run
        _scan_lead(lead, grid.cell_samples, rails, flat_run, run_at_rail, out)
        if out[1].any() and (moving := out[3] > 0).any():
            still = min(
                STILL_OVER_USUAL * np.median(out[4, moving]), LONGEST_STILL_S * grid.rate_hz
            )
            out[:] = 0
            _scan_lead(lead, grid.cell_samples, rails, max(flat_run, int(still)), run_at_rail, out)
    missing_s, flat_s, clipped_s = found[:, :3].swapaxes(0, 1) / grid.rate_hz
    slope = found[:, 3] * grid.rate_hz
    lost = (missing_s >= HIDDEN_QRS_S) | (flat_s >= FLAT_S / 2) | (clipped_s >= LOST_CLIPPED_S)
    # A short last cell can be all flat or missing in less time than that.
    short = grid.samples - grid.cell_samples * np.arange(grid.cells) < flat_run
    still = short & (slope == 0) & np.hstack([np.ones_like(lost[:, :1]), lost[:, :-1]])
    lost |= still
    usual_slope = qrs_sizes(slope, ~lost, slope)[:, None]
    faults = (
        Fault.MISSING * (missing_s > 0)
        | Fault.FLAT * ((flat_s >= FLAT_S / 2) | (still & (missing_s == 0)))
        | Fault.SATURATED * (clipped_s > 0)
        | Fault.STEEP * (slope > np.maximum(STEEP_MV_PER_S, STEEP_OVER_USUAL * usual_slope))
    )
    return faults.astype(np.uint8), lost


def _rails(lead: Float32, limits_mv: Float32) -> tuple[Float32, bool]:
    """The two values that a lead may be clipped at, and whether the converter's limits agree."""
    sparse = lead[::16]
    sparse = sparse[np.isfinite(sparse)]
    if not len(sparse):
        return np.full(2, np.nan, np.float32), False
    rails = np.array([np.fmin.reduce(lead), np.fmax.reduce(lead)])
    at_limit = np.abs(rails - limits_mv) <= 1e-5 * np.abs(limits_mv)
    far = np.abs(rails - sparse.mean()) > RAIL_DISTANCE * (rails[1] - rails[0])
    return np.where(far | at_limit, rails, np.nan), bool(at_limit.any())


@kernel
def _scan_lead(
    lead: Float32, cell: int, rails: Float32, flat_run: int, clipped_run: int, out: Float32
) -> None:
    """Per cell: the missing, flat and clipped samples, the largest step, the longest run."""
    low, high = rails
    run, previous = 0, np.float32(np.nan)
    for index in range(out.shape[1]):
        samples = lead[index * cell : (index + 1) * cell]
        largest, longest = np.float32(0), 0
        for i in range(len(samples)):
            value = samples[i]
            step = abs(value - previous)
            largest = step if step > largest else largest
            run = run * (value == previous) + 1
            previous, longest = value, max(longest, run)
            if not abs(value) < np.inf:
                out[0, index] += 1
            if run == flat_run:
                for earlier in range(run):
                    out[1, (index * cell + i - earlier) // cell] += 1
            elif run > flat_run:
                out[1, index] += 1
            if ((value == low) | (value == high)) and run >= clipped_run:
                out[2, index] += run if run == clipped_run else 1
        out[3, index], out[4, index] = largest, longest


@kernel
def _measure_frames(wide: Float32, detecting: Float32, cell: int, out: Float32) -> None:
    """Per frame: `wide`'s variance about a line, `detecting`'s mean square, and `wide`'s mean."""
    samples, length = wide.shape[1], min(cell // FRAMES, wide.shape[1])
    middle, count = np.float32((length - 1) / 2), np.float32(length)
    spread = np.float32(max(length * (length * length - 1) / 12, 1))
    for lead in range(len(wide)):
        for index in range(out.shape[2]):
            origin = max(0, min(index * cell, samples - cell))  # a short last cell looks back
            for frame in range(FRAMES):
                start = min(origin + frame * cell // FRAMES, samples - length)
                x, band = wide[lead, start:], detecting[lead, start:]
                total = tilt = square = energy = np.float32(0)
                for i in range(length):
                    value = x[i] - x[0]
                    total += value
                    tilt += value * (np.float32(i) - middle)
                    square += value * value
                    energy += band[i] * band[i]
                residual = square - total * total / count - tilt * tilt / spread
                out[0, lead, index, frame] = np.maximum(residual, 0) / count
                out[1, lead, index, frame] = energy / count
                out[2, lead, index, frame] = x[0] + total / count
