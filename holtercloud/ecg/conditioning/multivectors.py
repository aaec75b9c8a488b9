"""Arzi's detection function: the size of an outer product of the ECG vector's derivatives."""

from functools import lru_cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import (
    LANES,
    filled,
    item,
    lane_numbers,
    larger,
    load,
    root,
    store,
)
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
    for centre in range(cells + 1):
        origin, stop = centre * cell - cell // 2, min((centre + 1) * cell - cell // 2, samples - 1)
        last, following = max(centre - 1, 0), min(centre, cells - 1)
        for i in range(max(1, origin), stop, LANES):
            left, part = stop - i, (lane_numbers() + (i - origin)) * (1 / cell)
            aa = ab = bb = ac = bc = cc = filled(np.float32(0))
            for lead in range(len(signal)):
                first = item(gains, (lead, last))
                gain = part * (item(gains, (lead, following)) - first) + first
                x, y = load(signal, (lead, i - 1), left), load(signal, (lead, i), left)
                z = load(signal, (lead, i + 1), left)
                a, b = gain * (x * a0 + y * a1 + z * a2), gain * (x * b0 + y * b1 + z * b2)
                aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
                if three:
                    c = gain * (x * c0 + y * c1 + z * c2)
                    ac, bc, cc = ac + a * c, bc + b * c, cc + c * c
            value = root(aa + bb + cc) * LENGTH_SHARE
            if three:
                squared = aa * (bb * cc - bc * bc) - ab * ab * cc + ac * (2 * ab * bc - ac * bb)
                store(volume, i, left, root(larger(squared, 0)))
            elif len(signal) > 1:
                value += root(root(larger(aa * bb * (1 - ROUNDING) - ab * ab, 0)))
            store(activity, i, left, value)
    return activity, volume
