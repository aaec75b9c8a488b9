"""A block's cycles, averaged in small bundles before anyone knows their labels.

Signal averaging wants normal cycles only, and labels come when the signal is gone. So beats that
will most likely share a label are bundled, and later a bundle counts whole or not at all.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import ranks_within, renumbered, running_median
from holtercloud._primitives.strips import average_strips
from holtercloud.ecg.conditioning.filters import is_whole
from holtercloud.ecg.isoelectric.curve import KNOTS_PER_CELL
from holtercloud.ecg.types import Bool, Conditioned, Fault, Float32, Float64, Int64, LocalFamilies
from holtercloud.ecg.waves.like_cycles import intervals_around

MOST_BEATS = 16  # one beat of another label costs the average no more than these
EARLY = 0.92  # of the usual interval, or of the last: enough to suspect that a beat is ectopic
RHYTHM_BEATS = 9
SMALLEST_NORMAL_HALF, LARGEST_HALF = np.float32(2**-14), np.float32(65504)


@dataclass(frozen=True)
class Bundles:
    size: Int64  # (bundle,)
    mean_mv: npt.NDArray[np.float16]  # (bundle, lead, sample), on the axis of the templates
    weight: Float32  # (bundle, lead): the sum of the beats' weights


def sort_into_bundles(
    families: LocalFamilies, rate_hz: float, beats: slice, interval: Int64, alone: Bool
) -> Int64:
    """The bundle of each of `beats`, given its averaging interval and whether it must be alone."""
    if not len(interval):
        return np.zeros(0, np.int64)
    family = families.member
    before, after = intervals_around(families.anchor, rate_hz).T
    usual = running_median((before + after) / 2, RHYTHM_BEATS)
    early = before < EARLY * np.maximum(usual, np.minimum(np.append(0, before[:-1]), after))
    # A cycle is also spoilt by an ectopic beat that follows it.
    kind = 8 * family + early
    kind[:-1] += 2 * early[1:] + 4 * (family[1:] != family[:-1])
    kind = renumbered(kind[beats])
    kind = renumbered(kind + (kind.max() + 1) * interval)
    bundle = kind + (kind.max() + 1) * (ranks_within(kind) // MOST_BEATS)
    return renumbered(np.where(alone, -alone.cumsum(), bundle))


def average_bundles(
    recorded_mv: Float32,
    step: int,
    conditioned: Conditioned,
    knots: Float32,
    corrected_mv: Float32,
    families: LocalFamilies,
    beats: slice,
    bundle: Int64,
) -> Bundles:
    """`recorded_mv` is the window with its gaps, at `step` times the working rate."""
    anchor, length = families.anchor[beats], families.templates_mv.shape[2]
    cell = (anchor / conditioned.cell).astype(np.int64)
    start = anchor - families.centre
    # A cycle counts in a lead only if all of it is there, and so is the curve beneath it.
    ends = np.array([start, start + length])
    weight = conditioned.quality.weight.T.take(cell, axis=0, mode="clip")
    weight *= ((start >= 0) & (ends[1] < corrected_mv.shape[1]))[:, None]
    if (conditioned.quality.faults & int(Fault.MISSING | Fault.FLAT)).any():
        weight *= _is_known(np.ascontiguousarray(recorded_mv, np.float32), ends * step)
    weight *= _is_known(knots, ends * (KNOTS_PER_CELL / conditioned.cell))
    size = np.bincount(bundle)
    mean_mv = average_strips(corrected_mv, start, length, bundle, weight, len(size))
    totals = np.array([np.bincount(bundle, lead) for lead in weight.T], np.float32).T
    return Bundles(size, halved(mean_mv), totals)


def halved(values: Float32) -> npt.NDArray[np.float16]:
    """Half precision is within 0.05%, and serves for the bulk of a long recording's results."""
    return _half_bits(values.ravel()).view(np.float16).reshape(values.shape)


@kernel
def _half_bits(values: Float32) -> npt.NDArray[np.uint16]:
    """NumPy's cast is slower. What is too large becomes NaN."""
    halves, bits = np.empty(len(values), np.uint16), values.view(np.int32)
    for i in range(len(values)):
        size, own = abs(values[i]), bits[i] & 0x7FFFFFFF
        # Drop 13 bits, rounding to even, and take 112 from the exponent.
        half = ((own + 0xFFF + ((own >> 13) & 1)) >> 13) - (112 << 10)
        if size < SMALLEST_NORMAL_HALF:
            half = np.int32(np.rint(size * np.float32(2**24)))
        halves[i] = half | ((bits[i] >> 16) & 0x8000) if size < LARGEST_HALF else 0x7E00
    return halves


def _is_known(values: Float32, ends: Float64) -> Bool:
    """(stretch, lead): whether all values are known that touch the stretch between two ends."""
    known = np.ones((ends.shape[1], len(values)), np.bool_)
    if is_whole(values):
        return known
    for lead, unknown in enumerate(np.isnan(values)):
        if len(gaps := unknown.nonzero()[0]):
            known[:, lead] = gaps.searchsorted(np.floor(ends[0])) == gaps.searchsorted(ends[1] + 1)
    return known
