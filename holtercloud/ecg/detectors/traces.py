"""A window redrawn at one fixed rate, so that shapes look alike whatever they were sampled at."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.sizes import cell_peaks, qrs_sizes
from holtercloud.ecg.types import Conditioned, Float32, Float64, Int64

RATE_HZ = 125.0  # four times the measuring band's edge
MARGIN = 256  # still ticks on each side, so that nothing that looks around a beat runs off the end
SMOOTHING = np.divide([1, 2, 3, 4, 3, 2, 1], 16, dtype=np.float32)  # merges a QRS's flanks


@dataclass(frozen=True)
class Traces:
    """Signals by tick, that is by sample at `RATE_HZ`. Tick `MARGIN` is the window's start."""

    conditioned: Conditioned
    slope: Float32  # (lead, tick): the measuring band's rise from half a tick before to half after
    activity: Float32  # (tick,): smoothed
    sizes: Float32  # (lead,): the usual QRS complex's steepest slope
    usual_activity: np.float32  # at a QRS complex

    def samples(self, ticks: Int64 | Float64) -> Float64:
        """Working samples."""
        conditioned = self.conditioned
        return _samples(ticks, conditioned.rate_hz / RATE_HZ, len(conditioned.activity) - 1)

    def ticks(self, samples: Int64 | Float64) -> Int64:
        return np.rint(samples * (RATE_HZ / self.conditioned.rate_hz)).astype(np.int64) + MARGIN


def trace(conditioned: Conditioned) -> Traces:
    """Redraw a window of at least two samples."""
    stride, quality = conditioned.rate_hz / RATE_HZ, conditioned.quality
    slope, activity = _redraw(conditioned.measuring_mv, conditioned.activity, stride)
    cells = float(MARGIN), conditioned.cell / stride, quality.weight.shape[1]
    sizes = qrs_sizes(cell_peaks(slope, *cells), quality.weight, quality.noise_mv)
    best = quality.weight.max(axis=0, keepdims=True)
    (usual,) = qrs_sizes(cell_peaks(activity[None], *cells), best, 1 - np.float32(0.99) * best)
    return Traces(conditioned, slope, activity, sizes, usual)


@kernel
def _samples(ticks: Int64 | Float64, stride: float, last: int) -> Float64:
    samples = np.empty(len(ticks))
    for n in range(len(ticks)):
        samples[n] = min(max(ticks[n] - MARGIN, 0) * stride, last)
    return samples


@kernel
def _redraw(signal: Float32, activity: Float32, stride: float) -> tuple[Float32, Float32]:
    length = int((len(activity) - 1) / stride) + 1
    slope = np.empty((len(signal), length + 2 * MARGIN), np.float32)
    level = np.zeros(length + 2 * MARGIN, np.float32)
    for lead in range(len(signal)):
        _resample(signal[lead], -stride / 2, stride, level[MARGIN : MARGIN + length + 1])
        slope[lead, :MARGIN] = slope[lead, MARGIN + length :] = 0
        for i in range(length):
            slope[lead, MARGIN + i] = level[MARGIN + i + 1] - level[MARGIN + i]
    level[MARGIN + length] = 0
    _resample(activity, 0.0, stride, level[MARGIN : MARGIN + length])
    return slope, _smoothed(level)


@kernel
def _resample(signal: Float32, first: float, stride: float, out: Float32) -> None:
    """Linear interpolation, held at the ends."""
    inner = min(max(int(np.ceil(-first / stride)), 0), len(out))
    outer = min(max(int((len(signal) - 1 - first) / stride - 1e-4) + 1, inner), len(out))
    for i in range(inner):
        out[i] = signal[0]
    if stride == 2 and first == int(first):  # 250 Hz and its multiples
        source, inside = signal[int(first) + 2 * inner :], out[inner:outer]
        for i in range(len(inside)):
            inside[i] = source[2 * i]
    else:
        for i in range(inner, outer):
            position = first + i * stride
            before = int(position)
            low, high = signal[np.uint64(before)], signal[np.uint64(before + 1)]
            out[np.uint64(i)] = low + np.float32(position - before) * (high - low)
    for i in range(outer, len(out)):
        out[i] = signal[-1]


@kernel
def _smoothed(trace: Float32) -> Float32:
    """Of a trace whose margins are still."""
    out, length = np.zeros(len(trace), np.float32), len(trace) - len(SMOOTHING)
    for i in range(length):
        summed = np.float32(0)
        for k in range(len(SMOOTHING)):
            summed += trace[i + k] * SMOOTHING[k]
        out[i + len(SMOOTHING) // 2] = summed
    return out
