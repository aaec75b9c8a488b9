"""Zero-phase filters on C-ordered (lead, sample) float32 signals."""

from functools import lru_cache

import numpy as np
import numpy.typing as npt
from scipy.linalg import toeplitz
from scipy.signal import butter, firwin

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32

Complex = npt.NDArray[np.complexfloating]

CHUNK = 32  # samples filtered by one matrix product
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
    return _band(rate_hz, low_hz, min(high_hz, HIGHEST_EDGE * rate_hz))(signal)


def notch(signal: Float32, rate_hz: float, lines_hz: list[float]) -> Float32:
    """Remove spectral lines, which may lie at the Nyquist frequency itself."""
    return _notches(rate_hz, tuple(lines_hz))(signal)


class TwoWayFilter:
    """A recursive filter run forwards and backwards over a signal with mirrored ends.

    Together the runs have the response Σ cᵢ pᵢ^|n| over the poles. So a chunk's output is a matrix
    product of its own samples and, for each pole, one sum over all that lies on either side. Only
    those sums are recursive, once per chunk, which is several times faster than once per sample.
    """

    def __init__(self, zeros: Complex, poles: Complex, gain: float) -> None:
        """As many zeros as poles, and the poles in distinct conjugate pairs."""
        upper = poles[poles.imag > 0]
        own = [gain * np.prod(1 - zeros / p) / np.prod(1 - poles[poles != p] / p) for p in upper]
        mirrored = [gain * np.prod(1 - zeros * p) / np.prod(1 - poles * p) for p in upper]
        residues = 2 * np.array(own) * mirrored
        powers = upper ** np.arange(CHUNK + 1)[:, None]
        response = (residues * powers[:CHUNK]).real.sum(axis=1)
        response[0] += gain**2 * (np.prod(zeros) / np.prod(poles)).real
        reach = (residues * powers[1:]).conj()
        spread = np.hstack([reach, reach[::-1]]).view(np.float64).T
        self._decay = powers[CHUNK]
        self._gather = np.hstack([powers[-2::-1], powers[:-1]]).view(np.float64).astype(np.float32)
        spread = np.vstack([toeplitz(response), spread])
        self._spread = np.where(np.abs(spread) > 1e-12, spread, 0).astype(np.float32)

    def __call__(self, signal: Float32) -> Float32:
        filtered, samples = np.empty_like(signal), signal.shape[1]
        if not samples:
            return filtered
        whole = samples // CHUNK
        tail = np.arange(whole * CHUNK, (whole + 1) * CHUNK)
        tail = np.clip(np.minimum(tail, 2 * samples - 1 - tail), 0, None)
        rows = np.empty((whole + 1, len(self._spread)), np.float32)
        for lead, out in zip(signal, filtered, strict=True):
            rows[:whole, :CHUNK] = lead[: whole * CHUNK].reshape(whole, CHUNK)
            rows[whole, :CHUNK] = lead[tail]
            sums = rows[:, :CHUNK] @ self._gather
            _carry(sums.view(np.complex64), self._decay, rows.view(np.complex64))
            np.matmul(rows[:whole], self._spread, out=out[: whole * CHUNK].reshape(whole, CHUNK))
            out[whole * CHUNK :] = (rows[whole] @ self._spread)[: samples % CHUNK]
        return filtered


@lru_cache
def _band(rate_hz: float, low_hz: float, high_hz: float) -> TwoWayFilter:
    # Each of the two runs may lose only 1.5 dB at an edge, which moves the corners outwards.
    widening = (np.sqrt(2) - 1) ** -0.25
    corner_hz = np.arctan(widening * np.tan(np.pi * high_hz / rate_hz)) * rate_hz / np.pi
    high = butter(2, low_hz / widening, "highpass", fs=rate_hz, output="zpk")
    low = butter(2, corner_hz, fs=rate_hz, output="zpk")
    return TwoWayFilter(np.append(high[0], low[0]), np.append(high[1], low[1]), high[2] * low[2])


@lru_cache
def _notches(rate_hz: float, lines_hz: tuple[float, ...]) -> TwoWayFilter:
    # Lines can fold onto each other, or onto the Nyquist frequency, but poles must stay distinct.
    distinct_hz = np.unique(np.round(np.minimum(lines_hz, rate_hz / 2 - NOTCH_WIDTH_HZ / 20), 2))
    zeros = np.exp(2j * np.pi * np.append(distinct_hz, -distinct_hz) / rate_hz)
    poles = zeros * np.exp(-np.pi * NOTCH_WIDTH_HZ / rate_hz)
    return TwoWayFilter(zeros, poles, (np.prod(1 - poles) / np.prod(1 - zeros)).real)


@kernel
def _carry(sums: Complex, decay: Complex, rows: Complex) -> None:
    """From each chunk's own sums, those over all before it and all after it, at each row's end."""
    chunks, poles = len(sums), len(decay)
    for pole in range(poles):
        rate, before, after = decay[pole], 0j, 0j
        # The mirror images beyond each end repeat for ever: a geometric series.
        span = 1 + 0j
        for i in range(chunks):
            before += span * sums[i, poles + pole]
            after += span * sums[chunks - 1 - i, pole]
            span *= rate
            if abs(span.real) + abs(span.imag) < 1e-12:
                break
        repeats = 1 / (1 - span * span)
        before, after = (before + span * after) * repeats, (after + span * before) * repeats
        for i in range(chunks):
            rows[i, CHUNK // 2 + pole] = before
            rows[chunks - 1 - i, CHUNK // 2 + poles + pole] = after
            # The tiny term keeps a flat line from decaying into slow subnormal numbers.
            before = before * rate + (sums[i, pole] + (1e-15 + 1e-15j))
            after = after * rate + (sums[chunks - 1 - i, poles + pole] + (1e-15 + 1e-15j))


@kernel
def _convolve_every(padded: Float32, taps: Float32, step: int, out: Float32) -> None:
    for lead in range(len(out)):
        for i in range(out.shape[1]):
            stretch = padded[lead, i * step :]
            total = np.float32(0)
            for k in range(len(taps)):
                total += taps[k] * stretch[k]
            out[lead, i] = total
