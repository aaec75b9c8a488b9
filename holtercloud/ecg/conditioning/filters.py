"""Zero-phase filters on C-ordered (lead, sample) float32 signals.

They are designed here, since importing scipy.signal costs each worker as much as hours of ECG.
"""

from functools import lru_cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.conditioning.two_way_filter import TwoWayFilter
from holtercloud.ecg.types import Float32

NOTCH_WIDTH_HZ = 2.0  # covers the drift of a power grid and of a tape, and hardly rings
HIGHEST_EDGE = 0.4  # of the rate: a low-pass needs room below the Nyquist frequency
ANTI_ALIAS_EDGE = 0.7  # of the new Nyquist frequency, so that the stop band starts near it
ANTI_ALIAS_REACH = 6  # new samples on each side: about 50 dB in the stop band


def bridge_gaps(signal: Float32) -> Float32:
    """Join the ends of each gap by a line, and hold the nearest value at the signal's ends."""
    if is_whole(signal):
        return signal
    present = np.isfinite(signal)
    bridged = np.where(present, signal, np.float32(0))
    for lead, known in zip(bridged, present, strict=True):
        if known.any() and not known.all():
            gaps, samples = np.flatnonzero(~known), np.flatnonzero(known)
            lead[gaps] = np.interp(gaps, samples, lead[samples])
    return bridged


def decimate(signal: Float32, step: int) -> Float32:
    """Keep every `step`-th sample from the first, without what would alias."""
    if step == 1 or not signal.size:
        return signal
    reach = ANTI_ALIAS_REACH * step
    taps = np.sinc(np.arange(-reach, reach + 1) * ANTI_ALIAS_EDGE / step) * np.hamming(
        2 * reach + 1
    )
    taps = (taps / taps.sum()).astype(np.float32)
    padded = np.pad(signal, ((0, 0), (reach, reach)), mode="edge")
    decimated = np.empty((len(signal), -(-signal.shape[1] // step)), np.float32)
    _convolve_every(padded, np.asarray(taps, np.float32), step, decimated)
    return decimated


def band_pass(signal: Float32, rate_hz: float, low_hz: float, high_hz: float) -> Float32:
    """A Butterworth band-pass, run both ways, that is 3 dB down at the two edges."""
    return _band(rate_hz, low_hz, min(high_hz, HIGHEST_EDGE * rate_hz))(signal)


def notch(signal: Float32, rate_hz: float, lines_hz: list[float]) -> Float32:
    """Remove spectral lines, which may lie at the Nyquist frequency itself."""
    return _notches(rate_hz, tuple(lines_hz))(signal)


@lru_cache
def _band(rate_hz: float, low_hz: float, high_hz: float) -> TwoWayFilter:
    # Each of the two runs may lose only 1.5 dB at an edge, which moves the corners outwards.
    widening = (np.sqrt(2) - 1) ** -0.25
    corners = np.tan(np.pi * np.array([low_hz / widening, high_hz]) / rate_hz) * [1, widening]
    # Butterworth's second order, by the bilinear transform: a high-pass, and then a low-pass.
    analog = np.outer(corners, np.array([-1 + 1j, -1 - 1j]) / np.sqrt(2))
    high, low = (1 + analog) / (1 - analog)
    gain = (np.prod(1 + high) * np.prod(1 - low)).real / 16
    return TwoWayFilter(np.array([1, 1, -1, -1], complex), np.append(high, low), gain)


@lru_cache
def _notches(rate_hz: float, lines_hz: tuple[float, ...]) -> TwoWayFilter:
    # Lines can fold onto each other, or onto the Nyquist frequency, but poles must stay distinct.
    distinct_hz = np.unique(np.round(np.minimum(lines_hz, rate_hz / 2 - NOTCH_WIDTH_HZ / 20), 2))
    zeros = np.exp(2j * np.pi * np.append(distinct_hz, -distinct_hz) / rate_hz)
    poles = zeros * np.exp(-np.pi * NOTCH_WIDTH_HZ / rate_hz)
    return TwoWayFilter(zeros, poles, (np.prod(1 - poles) / np.prod(1 - zeros)).real)


@kernel
def is_whole(signal: Float32) -> bool:
    """Whether all values are finite."""
    values, finite = signal.ravel(), True
    for i in range(len(values)):
        finite &= abs(values[i]) < np.float32(np.inf)
    return finite


@kernel
def _convolve_every(padded: Float32, taps: Float32, step: int, out: Float32) -> None:
    for lead in range(len(out)):
        for i in range(out.shape[1]):
            summed = np.float32(0)
            for k in range(len(taps)):
                summed += taps[k] * padded[lead, np.uint64(i * step + k)]
            out[lead, i] = summed
