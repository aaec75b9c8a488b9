"""Zero-phase filters on C-ordered (lead, sample) float32 signals.

They are designed here, since importing scipy.signal costs each worker as much as hours of ECG.
"""

from functools import lru_cache

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.dense import multiply
from holtercloud._primitives.vectors import LANES, filled, item, load, lowest, smaller, total
from holtercloud.ecg.types import Float32

Complex = npt.NDArray[np.complexfloating]

CHUNK = 32  # samples filtered by one matrix product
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
        spread = np.vstack([response[abs(np.arange(CHUNK) - np.arange(CHUNK)[:, None])], spread])
        self._spread = np.where(np.abs(spread) > 1e-12, spread, 0).astype(np.float32, order="C")

    def __call__(self, signal: Float32) -> Float32:
        filtered = np.empty_like(signal)
        if signal.shape[1]:
            _filter(signal, self._gather, self._spread, self._decay, filtered)
        return filtered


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
    finite = filled(np.float32(1))
    for i in range(0, signal.size, LANES):
        finite = smaller(finite, np.inf > abs(load(signal, i, signal.size - i)))
    return lowest(finite) == 1


@kernel
def _filter(
    signal: Float32, gather: Float32, spread: Float32, decay: Complex, out: Float32
) -> None:
    samples, terms = signal.shape[1], gather.shape[1]
    whole, nothing = samples // CHUNK, np.zeros(CHUNK, np.float32)
    sums, beyond = (
        np.empty((whole + 1, terms), np.float32),
        np.empty((whole + 1) * terms, np.float32),
    )
    tail, last = np.empty(CHUNK, np.float32), np.empty(CHUNK, np.float32)
    for lead in range(len(signal)):
        for i in range(CHUNK):
            at = whole * CHUNK + i
            tail[i] = signal[lead, max(min(at, 2 * samples - 1 - at), 0)]
        multiply(signal[lead], CHUNK, gather, nothing, 0, False, sums[:whole])
        multiply(tail, CHUNK, gather, nothing, 0, False, sums[whole:])
        _carry(sums, decay, beyond)
        _spread(signal[lead], beyond, spread, out[lead, : whole * CHUNK])
        _spread(tail, beyond[whole * terms :], spread, last)
        for i in range(whole * CHUNK, samples):
            out[lead, i] = last[i % CHUNK]


@kernel
def _spread(samples: Float32, beyond: Float32, matrix: Float32, out: Float32) -> None:
    """Each chunk's response to its own samples, and then to all that lies beyond it."""
    rows = out.reshape(len(out) // CHUNK, CHUNK)
    multiply(samples, CHUNK, matrix[:CHUNK], np.zeros(CHUNK, np.float32), 0, False, rows)
    multiply(beyond, len(matrix) - CHUNK, matrix[CHUNK:], out, CHUNK, False, rows)


@kernel
def _carry(own: Float32, decay: Complex, beyond: Float32) -> None:
    """From each chunk's own sums, those over all before it and all after it."""
    sums, carried = own.view(np.complex64), beyond.view(np.complex64)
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
            ahead, back = 2 * poles * i + pole, 2 * poles * (chunks - 1 - i) + poles + pole
            carried[np.uint64(ahead)], carried[np.uint64(back)] = before, after
            # The tiny term keeps a flat line from decaying into slow subnormal numbers.
            before = before * rate + (item(sums, ahead) + (1e-15 + 1e-15j))
            after = after * rate + (item(sums, back) + (1e-15 + 1e-15j))


@kernel
def _convolve_every(padded: Float32, taps: Float32, step: int, out: Float32) -> None:
    for lead in range(len(out)):
        for i in range(out.shape[1]):
            sums = filled(np.float32(0))
            for k in range(0, len(taps), LANES):
                left = len(taps) - k
                sums += load(taps, k, left) * load(padded, (lead, i * step + k), left)
            out[lead, i] = total(sums)
