"""Zero-phase filters on C-ordered (lead, sample) float32 signals."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, firwin

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64

PASS_THROUGH = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
NOTCH_WIDTH_HZ = 2.0  # covers the drift of a power grid and of a tape, and hardly rings
HIGHEST_EDGE = 0.4  # of the rate: a low-pass needs room below the Nyquist frequency
ANTI_ALIAS_EDGE = 0.7  # of the new Nyquist frequency, so that the stop band starts near it
ANTI_ALIAS_REACH = 6  # new samples on each side: about 50 dB in the stop band


def bridge_gaps(signal: Float32) -> Float32:
    """Join the ends of each gap by a line, and hold the nearest value at the signal's ends."""
    present = np.isfinite(signal)
    if present.all():
        return signal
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
    taps = firwin(2 * reach + 1, ANTI_ALIAS_EDGE / step).astype(np.float32)
    padded = np.pad(signal, ((0, 0), (reach, reach)), mode="edge")
    decimated = np.empty((len(signal), -(-signal.shape[1] // step)), np.float32)
    _convolve_every(padded, taps, step, decimated)
    return decimated


def band_pass(signal: Float32, rate_hz: float, low_hz: float, high_hz: float) -> Float32:
    """A Butterworth band-pass, run both ways, that is 3 dB down at the two edges."""
    return _filter_both_ways(signal, _band(rate_hz, low_hz, high_hz), round(rate_hz / low_hz))


def notch(signal: Float32, rate_hz: float, lines_hz: list[float]) -> Float32:
    """Remove one or two spectral lines, which may lie at the Nyquist frequency itself."""
    radius = np.exp(-np.pi * NOTCH_WIDTH_HZ / rate_hz)
    sections = np.array([PASS_THROUGH, PASS_THROUGH])
    for section, line_hz in zip(sections, lines_hz, strict=False):
        twice_cosine = 2 * np.cos(2 * np.pi * line_hz / rate_hz)
        section[:] = 1, -twice_cosine, 1, 1, -radius * twice_cosine, radius**2
        section[:3] *= section[3:].sum() / section[:3].sum()
    return _filter_both_ways(signal, sections, round(2 * rate_hz / NOTCH_WIDTH_HZ))


@lru_cache
def _band(rate_hz: float, low_hz: float, high_hz: float) -> Float64:
    # Each of the two runs may lose only 1.5 dB at an edge, which moves the corners outwards.
    widening = (np.sqrt(2) - 1) ** -0.25
    high_hz = min(high_hz, HIGHEST_EDGE * rate_hz)
    corner_hz = np.arctan(widening * np.tan(np.pi * high_hz / rate_hz)) * rate_hz / np.pi
    high_pass = butter(2, low_hz / widening, "highpass", fs=rate_hz, output="sos")
    return np.vstack([high_pass, butter(2, corner_hz, fs=rate_hz, output="sos")])


def _filter_both_ways(signal: Float32, sections: Float64, settling: int) -> Float32:
    """Run two biquads forwards and backwards, letting them settle on mirrored ends."""
    samples = signal.shape[1]
    filtered = np.empty_like(signal)
    if not samples:
        return filtered
    before = np.pad(np.arange(min(samples, settling + 1)), (settling, 0), mode="reflect")[:settling]
    after = samples - 1 - before[::-1]
    padded = np.empty(samples + 2 * settling, np.float32)
    for lead, out in zip(signal, filtered, strict=True):
        np.concatenate([lead[before], lead, lead[after]], out=padded)
        _run_biquads(padded, sections)
        out[:] = padded[settling : settling + samples]
    return filtered


@kernel
def _run_biquads(signal: Float32, sections: Float64) -> None:
    """In place. The state is float64, since poles at 0.05 Hz lie too near 1 for float32."""
    b0, b1, b2, _, a1, a2 = sections[0]
    d0, d1, d2, _, c1, c2 = sections[1]
    for run in (signal[::1], signal[::-1]):
        x1 = x2 = np.float64(run[0])
        y1 = y2 = x1 * (b0 + b1 + b2) / (1 + a1 + a2)
        z1 = z2 = y1 * (d0 + d1 + d2) / (1 + c1 + c2)
        for i in range(len(run)):
            x = np.float64(run[i])
            # The tiny term keeps a flat line from decaying into slow subnormal numbers.
            y = 1e-20 + b0 * x + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1
            z = d0 * y + d1 * y1 + d2 * y2 - c2 * z2 - c1 * z1
            x2, x1, y2, y1, z2, z1 = x1, x, y1, y, z1, z
            run[i] = z


@kernel
def _convolve_every(padded: Float32, taps: Float32, step: int, out: Float32) -> None:
    for lead in range(len(out)):
        for i in range(out.shape[1]):
            stretch = padded[lead, i * step :]
            total = np.float32(0)
            for k in range(len(taps)):
                total += taps[k] * stretch[k]
            out[lead, i] = total
