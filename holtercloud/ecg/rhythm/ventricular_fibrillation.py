"""Suspected ventricular flutter and fibrillation: a fast wave with no complexes and no baseline."""

import numpy as np
import scipy

from holtercloud._jit import kernel
from holtercloud.ecg.types import Bool, Conditioned, Float32, Float64, Int64

LOWEST_RATE_HZ = 60.0  # enough for the measuring band
SPAN_CELLS = 3  # judged together for the middle one
WAVE_HZ = (2.5, 10.0)  # where the dominant wave is sought
WANDER_HZ = 1.0  # slower power is left out of every share
PEAK_WIDTH = 0.25  # of the dominant frequency, on each side
SHARP_HZ = 12.0  # above this, QRS complexes have power and fibrillation has almost none
MOST_SHARP = 0.05  # that power's share
MOST_KURTOSIS = 6.0  # of the slope: 1.5 for a sine, and mostly over 8 for separate complexes
HEARD_WEIGHT = 0.25  # of the best lead's: complexes in such a lead rule fibrillation out
SMALLEST_MV = 0.04  # RMS: a smaller wave is more likely atrial, or a tremor
# The peak's share of the power, which starts and which sustains an episode. Up to the rates of
# ventricular tachycardia, whose beats should be counted, it takes almost a pure sine.
FASTEST_TACHYCARDIA_HZ = 4.5
SINE_PURITY, FAST_PURITY, SUSTAINING_PURITY = 0.88, 0.7, 0.5
STARTING_CELLS = 2
BRIDGED_CELLS = 4  # a lull this short does not end an episode


def suspect_fibrillation(conditioned: Conditioned) -> Bool:
    """(cell,): where the ventricles seem to flutter or fibrillate."""
    weight = conditioned.quality.weight
    suspect = np.zeros(weight.shape[1], np.bool_)
    step = max(1, int(conditioned.rate_hz // LOWEST_RATE_HZ))
    signal = conditioned.measuring_mv[:, ::step]
    length = SPAN_CELLS * conditioned.cell // step
    if signal.shape[1] <= length:
        return suspect
    starts, cells = _smooth_cells(conditioned.measuring_mv, weight, conditioned.cell, step)
    if len(cells) < STARTING_CELLS:
        return suspect

    first = np.clip(starts[cells] - length // SPAN_CELLS, 0, signal.shape[1] - length)
    spans = signal[:, first[:, None] + np.arange(length)]
    wave_hz, purity = _dominant_wave(spans, weight[:, cells], conditioned.rate_hz / step)
    starting = cells[purity > np.where(wave_hz > FASTEST_TACHYCARDIA_HZ, FAST_PURITY, SINE_PURITY)]
    if len(starting) < STARTING_CELLS:
        return suspect
    suspect[cells[purity > SUSTAINING_PURITY]] = True
    suspect |= scipy.ndimage.binary_closing(suspect, np.ones(BRIDGED_CELLS + 1))
    episode, count = scipy.ndimage.label(suspect)
    return (np.bincount(episode[starting], minlength=count + 1) >= STARTING_CELLS)[episode]


@kernel
def _smooth_cells(signal: Float32, weight: Float32, cell: int, step: int) -> tuple[Int64, Int64]:
    """Each cell's first step, and the cells in which no lead that is heard shows complexes."""
    starts, smooth, count = (
        np.empty(weight.shape[1], np.int64),
        np.empty(weight.shape[1], np.int64),
        0,
    )
    for index in range(len(starts)):
        starts[index] = min(index * cell // step, (signal.shape[1] - 1) // step - 1)
    kurtosis = _slope_kurtosis(signal, step, starts)
    for index in range(len(starts)):
        best, spiky = 0.0, False
        for lead in range(len(signal)):
            best = max(best, weight[lead, index])
        for lead in range(len(signal)):
            heard = weight[lead, index] >= HEARD_WEIGHT * best
            spiky |= heard & (kurtosis[lead, index] > MOST_KURTOSIS)
        smooth[count] = index
        count += best > 0 and not spiky
    return starts, smooth[:count]


@kernel
def _slope_kurtosis(signal: Float32, step: int, starts: Int64) -> Float64:
    """(lead, cell), of every `step`-th sample, over each cell and its two neighbours."""
    cells, slopes = len(starts), (signal.shape[1] - 1) // step
    kurtosis, sums = np.empty((len(signal), cells)), np.zeros((3, cells + 2))
    for lead in range(len(signal)):
        for cell in range(cells):
            start = starts[cell]
            stop = starts[cell + 1] if cell + 1 < cells else slopes
            second = fourth = np.float32(0)
            before = signal[lead, start * step]
            for i in range(start, stop):
                after = signal[lead, np.uint64((i + 1) * step)]
                square, before = (after - before) * (after - before), after
                second, fourth = second + square, fourth + square * square
            sums[0, cell + 1], sums[1, cell + 1], sums[2, cell + 1] = stop - start, second, fourth
        for cell in range(cells):
            count = squares = fourths = 0.0
            for near in range(cell, cell + 3):
                count, squares = count + sums[0, near], squares + sums[1, near]
                fourths += sums[2, near]
            kurtosis[lead, cell] = count * fourths / (squares * squares + 1e-30)
    return kurtosis


def _dominant_wave(spans: Float32, weight: Float32, rate_hz: float) -> tuple[Float64, Float64]:
    """Each (lead, span, sample) span's frequency and purity, which is 0 if it is sharp or small."""
    length = spans.shape[2]
    taper = np.hanning(length)
    power = np.abs(scipy.fft.rfft((spans - spans.mean(axis=2, keepdims=True)) * taper)) ** 2
    frequency = np.arange(power.shape[2]) * rate_hz / length
    power[..., frequency < WANDER_HZ] = 0
    total = power.sum(axis=2, keepdims=True)
    rms_mv = np.sqrt(2 * total[..., 0] / (length * (taper**2).sum())).max(axis=0)
    share = np.average(power / (total + 1e-30), 0, np.broadcast_to(weight[..., None], power.shape))
    wave_hz = frequency[(share * (frequency >= WAVE_HZ[0]) * (frequency <= WAVE_HZ[1])).argmax(1)]
    purity = (share * (np.abs(frequency / wave_hz[:, None] - 1) <= PEAK_WIDTH)).sum(axis=1)
    smooth = share[:, frequency > SHARP_HZ].sum(axis=1) < MOST_SHARP
    return wave_hz, purity * (smooth & (rms_mv > SMALLEST_MV))
