"""A recursive filter, run forwards and backwards over a signal with mirrored ends.

Together the runs have the response Σ cᵢ pᵢ^|n| over the poles. So a chunk's output is a matrix
product of its own samples and, for each pole, one sum over all that lies on either side. Only those
sums are recursive, once per chunk, which is several times faster than once per sample.

The response is symmetric, so a chunk's even and odd parts are filtered apart, for half the work.
"""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import LANES, backwards, filled, item, load, pair_sums, store
from holtercloud.ecg.types import Float32

Complex = npt.NDArray[np.complexfloating]

CHUNK = 2 * LANES
PAIRS = 2  # of poles, at the most
TERMS = 2 * PAIRS  # the real numbers in a sum for each
_TINY = np.complex64(1e-15 + 1e-15j)
ABREAST = 4  # chunks at a time, so that no addition waits for the one before


class TwoWayFilter:
    def __init__(self, zeros: Complex, poles: Complex, gain: float) -> None:
        """As many zeros as poles, and the poles in distinct conjugate pairs."""
        upper = poles[poles.imag > 0]
        own = [gain * np.prod(1 - zeros / p) / np.prod(1 - poles[poles != p] / p) for p in upper]
        mirrored = [gain * np.prod(1 - zeros * p) / np.prod(1 - poles * p) for p in upper]
        residues, upper = np.pad(
            [2 * np.array(own) * mirrored, upper], ((0, 0), (0, PAIRS - len(upper)))
        )
        powers = upper ** np.arange(CHUNK + 1)[:, None]
        response = (residues * powers[:CHUNK]).real.sum(axis=1)
        response[0] += gain**2 * (np.prod(zeros) / np.prod(poles)).real
        within = response[abs(np.arange(CHUNK) - np.arange(LANES)[:, None])]
        from_before = (residues * powers[1:]).conj().view(np.float64).T
        self._decay = powers[CHUNK]
        self._gather = _even_and_odd(powers[:-1].view(np.float64).T)
        self._spread = _even_and_odd(np.vstack([within, from_before]))

    def __call__(self, signal: Float32) -> Float32:
        """Filter a C-ordered (lead, sample) signal."""
        return _filter(signal, self._gather, self._spread, self._decay)


def _even_and_odd(rows: npt.NDArray[np.floating]) -> Float32:
    """(row, part, lane), from rows as long as a chunk."""
    first, last = rows[:, :LANES], rows[:, : LANES - 1 : -1]
    parts = np.stack([first + last, first - last], axis=1) / 2
    return np.where(np.abs(parts) > 1e-12, parts, 0).astype(np.float32, order="C")


@kernel
def _filter(signal: Float32, gather: Float32, spread: Float32, decay: Complex) -> Float32:
    out, samples = np.empty(signal.shape, np.float32), signal.shape[1]
    chunks = samples // CHUNK + 1
    room = chunks + -chunks % ABREAST
    parts, tail = np.empty(room * CHUNK, np.float32), np.empty(CHUNK, np.float32)
    sums, beyond = np.empty(room * 2 * TERMS, np.float32), np.zeros(room * 2 * TERMS, np.float32)
    for i in range(chunks * CHUNK, len(parts)):
        parts[i] = 0
    for lead in range(len(signal) if samples else 0):
        for i in range(CHUNK):
            at = (chunks - 1) * CHUNK + i
            tail[i] = signal[lead, max(min(at, 2 * samples - 1 - at), 0)]
        _fold(signal[lead], chunks - 1, gather, parts, sums)
        _fold(tail, 1, gather, parts[(chunks - 1) * CHUNK :], sums[(chunks - 1) * 2 * TERMS :])
        _carry(sums.view(np.complex64), chunks, decay, beyond.view(np.complex64))
        _spread(parts, beyond, spread, out[lead])
    return out


@kernel
def _fold(samples: Float32, chunks: int, gather: Float32, parts: Float32, sums: Float32) -> None:
    """Each chunk's even and odd part, and each part's sums for the poles."""
    for chunk in range(chunks):
        at = chunk * CHUNK
        first, last = load(samples, at, LANES), backwards(load(samples, at + LANES, LANES))
        even, odd = first + last, first - last
        store(parts, at, LANES, even)
        store(parts, at + LANES, LANES, odd)
        both = pair_sums(
            pair_sums(
                pair_sums(
                    even * load(gather, (0, 0, 0), LANES), even * load(gather, (1, 0, 0), LANES)
                ),
                pair_sums(
                    even * load(gather, (2, 0, 0), LANES), even * load(gather, (3, 0, 0), LANES)
                ),
            ),
            pair_sums(
                pair_sums(
                    odd * load(gather, (0, 1, 0), LANES), odd * load(gather, (1, 1, 0), LANES)
                ),
                pair_sums(
                    odd * load(gather, (2, 1, 0), LANES), odd * load(gather, (3, 1, 0), LANES)
                ),
            ),
        )
        store(sums, chunk * 2 * TERMS, 2 * TERMS, pair_sums(both, both))


@kernel
def _carry(sums: Complex, chunks: int, decay: Complex, beyond: Complex) -> None:
    """From each chunk's own (part, pole) sums, those over all that lies before and after it."""
    for pole in range(PAIRS):
        rate, before, after = decay[pole], 0j, 0j
        # The mirror images beyond each end repeat for ever: a geometric series.
        span = 1 + 0j
        for i in range(chunks):
            ahead, back = TERMS * i + pole, TERMS * (chunks - 1 - i) + pole
            before += span * (sums[ahead] + sums[ahead + PAIRS])
            after += span * (sums[back] - sums[back + PAIRS])
            span *= rate
            if abs(span.real) + abs(span.imag) < 1e-12:
                break
        repeats = 1 / (1 - span * span)
        before, after = (before + span * after) * repeats, (after + span * before) * repeats
        for i in range(chunks):
            ahead, back = TERMS * i + pole, TERMS * (chunks - 1 - i) + pole
            beyond[np.uint64(ahead)], beyond[np.uint64(back + PAIRS)] = before, after
            # The tiny term keeps a flat line from decaying into slow subnormal numbers.
            before = before * rate + (item(sums, ahead) - item(sums, ahead + PAIRS) + _TINY)
            after = after * rate + (item(sums, back) + item(sums, back + PAIRS) + _TINY)
    for i in range(chunks):
        for pole in range(PAIRS):
            at = TERMS * i + pole
            one, other = item(beyond, at), item(beyond, at + PAIRS)
            beyond[np.uint64(at)], beyond[np.uint64(at + PAIRS)] = one + other, one - other


@kernel
def _spread(parts: Float32, beyond: Float32, matrix: Float32, out: Float32) -> None:
    """Each chunk's response to its own samples, and to all that lies beyond it."""
    for first in range(0, len(out), ABREAST * CHUNK):
        e0 = e1 = e2 = e3 = o0 = o1 = o2 = o3 = filled(np.float32(0))
        for k in range(LANES):
            even, odd, at = (
                load(matrix, (k, 0, 0), LANES),
                load(matrix, (k, 1, 0), LANES),
                first + k,
            )
            e0 += even * item(parts, at)
            o0 += odd * item(parts, at + LANES)
            e1 += even * item(parts, at + 2 * LANES)
            o1 += odd * item(parts, at + 3 * LANES)
            e2 += even * item(parts, at + 4 * LANES)
            o2 += odd * item(parts, at + 5 * LANES)
            e3 += even * item(parts, at + 6 * LANES)
            o3 += odd * item(parts, at + 7 * LANES)
        for k in range(TERMS):
            even, odd = (
                load(matrix, (LANES + k, 0, 0), LANES),
                load(matrix, (LANES + k, 1, 0), LANES),
            )
            at = first // CHUNK * 2 * TERMS + k
            e0 += even * item(beyond, at)
            o0 += odd * item(beyond, at + TERMS)
            e1 += even * item(beyond, at + 2 * TERMS)
            o1 += odd * item(beyond, at + 3 * TERMS)
            e2 += even * item(beyond, at + 4 * TERMS)
            o2 += odd * item(beyond, at + 5 * TERMS)
            e3 += even * item(beyond, at + 6 * TERMS)
            o3 += odd * item(beyond, at + 7 * TERMS)
        for even, odd in ((e0, o0), (e1, o1), (e2, o2), (e3, o3)):
            store(out, first, len(out) - first, even + odd)
            store(out, first + LANES, len(out) - first - LANES, backwards(even - odd))
            first += CHUNK
