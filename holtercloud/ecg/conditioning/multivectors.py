"""Arzi's detection function: the size of an outer product of the ECG vector's derivatives."""

from functools import lru_cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32
from holtercloud.errors import SettingsError

# The orders of the derivatives that each multivector is the outer product of.
MULTIVECTORS = {
    "position-velocity": (0, 1),
    "position-acceleration": (0, 2),
    "velocity-acceleration": (1, 2),
    "volume": (0, 1, 2),
}
QRS_HZ = 12.0  # derivatives are scaled to leave a wave of this frequency at its size in mV
LENGTH_SHARE = 0.5  # of the factors' own length, which is all that collinear leads leave
ROUNDING = 1e-6  # of a product of energies: the fourth root would make 2% of that out of nothing


def detection_function(
    signal: Float32, gains: Float32, rate_hz: float, cell: int, multivector: str
) -> Float32:
    """The multivector's modulus, rooted to be in mV, plus a share of its factors' length.

    `gains` (lead, cell) scales the leads, and is interpolated between the cells' centres.
    """
    if multivector not in MULTIVECTORS:
        raise SettingsError(
            f"unknown multivector {multivector!r}: choose from {', '.join(MULTIVECTORS)}"
        )
    factors = _stencils(multivector, rate_hz)
    activity, volume = _activity(signal, gains, cell, factors)
    if len(volume):
        activity += np.cbrt(volume)
    return activity


@lru_cache
def _stencils(multivector: str, rate_hz: float) -> Float32:
    scales = (rate_hz / (2 * np.pi * QRS_HZ)) ** np.arange(3)
    stencils = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]]) * scales[:, None]
    return stencils[list(MULTIVECTORS[multivector])].astype(np.float32)


@kernel
def _activity(
    signal: Float32, gains: Float32, cell: int, factors: Float32
) -> tuple[Float32, Float32]:
    """The detection function. With three factors it lacks their volume, which is given apart.

    A squared modulus is the determinant of the factors' dot products: linear in the leads.
    """
    samples, cells, three = signal.shape[1], gains.shape[1], len(factors) == 3
    activity, volume = np.zeros(samples, np.float32), np.zeros(samples * three, np.float32)
    a0, a1, a2 = factors[0]
    b0, b1, b2 = factors[1]
    c0, c1, c2 = factors[-1]
    dots, zero = np.empty((6, cell), np.float32), np.float32(0)
    aa, ab, bb, ac, bc, cc = dots[0], dots[1], dots[2], dots[3], dots[4], dots[5]
    parts = (np.arange(cell) / cell).astype(np.float32)
    for centre in range(cells + 1 if cells else 0):
        origin, stop = centre * cell - cell // 2, min((centre + 1) * cell - cell // 2, samples - 1)
        start, last, following = max(1, origin), max(centre - 1, 0), min(centre, cells - 1)
        part, out = parts[start - origin :], activity[start:stop]
        dots.fill(0)
        for lead in range(len(signal)):
            own, first = signal[lead, start - 1 :], gains[lead, last]
            rise = gains[lead, following] - first
            for i in range(len(out)):
                gain, x, y, z = part[i] * rise + first, own[i], own[i + 1], own[i + 2]
                a, b = gain * (x * a0 + y * a1 + z * a2), gain * (x * b0 + y * b1 + z * b2)
                aa[i], ab[i], bb[i] = aa[i] + a * a, ab[i] + a * b, bb[i] + b * b
                if three:
                    c = gain * (x * c0 + y * c1 + z * c2)
                    ac[i], bc[i], cc[i] = ac[i] + a * c, bc[i] + b * c, cc[i] + c * c
        for i in range(len(out)):
            out[i] = np.sqrt(aa[i] + bb[i] + cc[i]) * np.float32(LENGTH_SHARE)
        if three:
            for i in range(len(out)):
                squared = aa[i] * (bb[i] * cc[i] - bc[i] * bc[i]) - ab[i] * ab[i] * cc[i]
                squared += ac[i] * (np.float32(2) * ab[i] * bc[i] - ac[i] * bb[i])
                volume[np.uint64(start + i)] = np.sqrt(max(squared, zero))
        elif len(signal) > 1:
            for i in range(len(out)):
                squared = aa[i] * bb[i] * np.float32(1 - ROUNDING) - ab[i] * ab[i]
                out[i] += np.sqrt(np.sqrt(max(squared, zero)))
    return activity, volume
