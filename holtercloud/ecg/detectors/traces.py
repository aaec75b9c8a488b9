"""A window redrawn at one fixed rate, so that shapes look alike whatever they were sampled at."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import LANES, filled, item, load, store
from holtercloud.ecg.quality import cell_peaks, qrs_sizes
from holtercloud.ecg.types import Conditioned, Float32, Float64, Int64

RATE_HZ = 125.0  # four times the measuring band's edge
MARGIN = 256  # still ticks on each side, so that nothing that looks around a beat runs off the end
SMOOTHING = np.divide([1, 2, 3, 4, 3, 2, 1], 16, dtype=np.float32)  # merges a QRS's flanks
MOST_LEADS = 3  # a beat is judged in its best few leads: more add time, and hardly any evidence


@dataclass(frozen=True)
class Traces:
    """Signals by tick, that is by sample at `RATE_HZ`. Tick `MARGIN` is the window's start."""

    conditioned: Conditioned
    slope: Float32  # (lead, tick): the measuring band's rise from half a tick before to half after
    activity: Float32  # (tick,): smoothed
    sizes: Float32  # (lead,): the usual QRS complex's steepest slope

    def samples(self, ticks: Int64 | Float64) -> Float64:
        """Working samples."""
        last = len(self.conditioned.activity) - 1
        return np.minimum(
            np.maximum(ticks - MARGIN, 0) * (self.conditioned.rate_hz / RATE_HZ), last
        )

    def ticks(self, samples: Int64 | Float64) -> Int64:
        return np.rint(samples * (RATE_HZ / self.conditioned.rate_hz)).astype(np.int64) + MARGIN

    def cells(self, ticks: Int64) -> Int64:
        return self.samples(ticks).astype(np.int64) // self.conditioned.cell

    def best_leads(self, ticks: Int64) -> tuple[Int64, Float32]:
        """The best leads at each tick and their weights, both (tick, up to `MOST_LEADS`)."""
        return _best_leads(self.conditioned.quality.weight, self.cells(ticks))


def trace(conditioned: Conditioned) -> Traces:
    """Redraw a window of at least two samples."""
    stride = conditioned.rate_hz / RATE_HZ
    leads, samples = conditioned.measuring_mv.shape
    length = int((samples - 1) / stride) + 1
    slope = np.zeros((leads, length + 2 * MARGIN), np.float32)
    level = np.empty(length + 1, np.float32)
    for lead, out in zip(conditioned.measuring_mv, slope, strict=True):
        _resample(lead, -stride / 2, stride, level)
        np.subtract(level[1:], level[:-1], out=out[MARGIN:-MARGIN])
    activity = np.zeros(length + 2 * MARGIN, np.float32)
    _resample(conditioned.activity, 0.0, stride, activity[MARGIN:-MARGIN])

    quality = conditioned.quality
    starts = np.arange(0, samples, conditioned.cell) / stride + MARGIN
    peaks = cell_peaks(slope, starts.astype(np.int64))
    sizes = qrs_sizes(peaks, quality.weight > 0, quality.noise_mv)
    return Traces(conditioned, slope, _smoothed(activity, SMOOTHING), sizes)


@kernel
def _resample(signal: Float32, first: float, stride: float, out: Float32) -> None:
    """Linear interpolation, held at the ends."""
    inner = min(max(int(np.ceil(-first / stride)), 0), len(out))
    outer = min(max(int((len(signal) - 1 - first) / stride - 1e-4) + 1, inner), len(out))
    for i in range(inner):
        out[i] = signal[0]
    if stride == 2 and first == int(first):  # 250 Hz and its multiples
        pairs, kept = signal[int(first) + 2 * inner :], out[inner:outer]
        for i in range(len(kept)):
            kept[i] = item(pairs, 2 * i)
    else:
        for i in range(inner, outer):
            position = first + i * stride
            before = int(position)
            low, high = item(signal, before), item(signal, before + 1)
            out[np.uint64(i)] = low + np.float32(position - before) * (high - low)
    for i in range(outer, len(out)):
        out[i] = signal[-1]


@kernel
def _smoothed(trace: Float32, taps: Float32) -> Float32:
    """Of a trace whose margins are still."""
    out, length = np.zeros(len(trace), np.float32), len(trace) - len(taps)
    for i in range(0, length, LANES):
        sums = filled(np.float32(0))
        for k in range(len(taps)):
            sums += load(trace, i + k, length - i) * taps[k]
        store(out, i + len(taps) // 2, length - i, sums)
    return out


@kernel
def _best_leads(weight: Float32, cells: Int64) -> tuple[Int64, Float32]:
    shape = len(cells), min(len(weight), MOST_LEADS)
    leads, weights = np.zeros(shape, np.int64), np.zeros(shape, np.float32)
    for n, cell in enumerate(cells):
        for lead in range(len(weight)):
            own, rank = weight[lead, cell], 0
            for other in range(len(weight)):
                rank += (weight[other, cell] > own) | (weight[other, cell] == own) & (other < lead)
            if rank < shape[1]:
                leads[n, rank], weights[n, rank] = lead, own
    return leads, weights
