"""Arzi's detection function: the size of an outer product of the ECG vector's derivatives."""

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
    orders = MULTIVECTORS[multivector]
    scales = (rate_hz / (2 * np.pi * QRS_HZ)) ** np.arange(3)
    stencils = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]]) * scales[:, None]
    factors = stencils[list(orders)].astype(np.float32)
    activity = np.zeros(signal.shape[1], np.float32)
    if activity.size:
        _fill_activity(signal, gains, cell, factors, activity)
    return activity


@kernel
def _fill_activity(
    signal: Float32, gains: Float32, cell: int, factors: Float32, activity: Float32
) -> None:
    """A squared modulus is the determinant of the factors' dot products: linear in the leads."""
    aa, ab, bb = np.empty(cell, np.float32), np.empty(cell, np.float32), np.empty(cell, np.float32)
    ac, bc, cc = np.empty(cell, np.float32), np.empty(cell, np.float32), np.empty(cell, np.float32)
    a0, a1, a2 = factors[0]
    b0, b1, b2 = factors[1]
    c0, c1, c2 = factors[-1]
    cells, volume = gains.shape[1], len(factors) == 3
    zero, share = np.float32(0), np.float32(LENGTH_SHARE)
    for centre in range(cells + 1):
        origin = centre * cell - cell // 2
        start, stop = max(1, origin), min(origin + cell, len(activity) - 1)
        for i in range(cell):
            aa[i] = ab[i] = bb[i] = ac[i] = bc[i] = cc[i] = zero
        for lead in range(len(signal)):
            first = gains[lead, max(centre - 1, 0)]
            rise = (gains[lead, min(centre, cells - 1)] - first) / np.float32(cell)
            first += rise * np.float32(start - origin)
            x = signal[lead, start - 1 :]
            for i in range(stop - start):
                gain = first + rise * np.float32(i)
                a = gain * (a0 * x[i] + a1 * x[i + 1] + a2 * x[i + 2])
                b = gain * (b0 * x[i] + b1 * x[i + 1] + b2 * x[i + 2])
                aa[i] += a * a
                ab[i] += a * b
                bb[i] += b * b
                if volume:
                    c = gain * (c0 * x[i] + c1 * x[i + 1] + c2 * x[i + 2])
                    ac[i] += a * c
                    bc[i] += b * c
                    cc[i] += c * c
        out = activity[start:]
        if volume:
            for i in range(stop - start):
                squared = aa[i] * (bb[i] * cc[i] - bc[i] * bc[i]) - ab[i] * ab[i] * cc[i]
                squared += ac[i] * (2 * ab[i] * bc[i] - ac[i] * bb[i])
                out[i] = max(squared, 0.0) ** (1 / 6) + share * np.sqrt(aa[i] + bb[i] + cc[i])
        else:
            for i in range(stop - start):
                area = np.sqrt(max(aa[i] * bb[i] - ab[i] * ab[i], zero))
                out[i] = np.sqrt(area) + share * np.sqrt(aa[i] + bb[i])
