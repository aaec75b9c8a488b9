"""Follow a wave from beat to beat: slide its group's average along each single beat."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64, Int64
from holtercloud.ecg.waves.groups import Groups

NEIGHBOURS = 5
STRIDE_S = 0.016  # of the first search: less than half of the narrowest P wave
STRIDE_COST = 0.3  # a match further off must be better by this share a stride: noise has many
# A shift's error, as a share of the shift that would explain all of the misfit.
OWN_ERROR, NEIGHBOURS_ERROR = 0.7, 0.15


@dataclass(frozen=True)
class Likeness:
    """How each beat's wave compares with its group's."""

    shift: Float64  # samples by which it comes later
    gain: Float64  # how much of the average it holds, 1 as a rule
    misfit: Float64  # the energy of the difference over that of the average


def follow_wave(
    corrected_mv: Float32,
    rate_hz: float,
    anchor: Float64,
    groups: Groups,
    zone_s: Float64,
    reach_s: float,
) -> Likeness:
    """Compare the stretch `zone_s` (group, 2) of each average with its beats.

    A beat's shift departs from its neighbours' as far as its own noise cannot explain.
    """
    last = groups.cycles_mv.shape[2] - 1
    zone = np.clip(np.rint(groups.centre + np.nan_to_num(zone_s) * rate_hz), 0, last).astype(
        np.int64
    )
    nearest = np.rint(anchor)
    shift, gain, misfit, doubt = _slide(
        corrected_mv,
        nearest.astype(np.int64) - groups.centre,
        groups.member,
        groups.precision,
        groups.cycles_mv,
        zone,
        round(STRIDE_S * rate_hz),
        round(reach_s / STRIDE_S),
    )
    shift += nearest - anchor
    around = _believed(among_neighbours(shift, groups.member), NEIGHBOURS_ERROR * doubt)
    return Likeness(around + _believed(shift - around, OWN_ERROR * doubt), gain, misfit)


def among_neighbours(values: Float64, member: Int64, count: int = NEIGHBOURS) -> Float64:
    """The median over each beat and the nearest others of its group."""
    order = np.argsort(member, kind="stable")
    sizes = np.bincount(member)
    size, first = sizes[member[order], None], (np.cumsum(sizes) - sizes)[member[order], None]
    start = np.clip(
        np.arange(len(order))[:, None] - first - count // 2, 0, np.maximum(size - count, 0)
    )
    median = np.empty_like(values)
    median[order] = np.sort(values[order[first + (start + np.arange(count)) % size]])[:, count // 2]
    return median


def _believed(change: Float64, doubt: Float64) -> Float64:
    return change**3 / (change**2 + doubt**2 + 1e-12)


@kernel
def _slide(
    signal: Float32,
    origin: Int64,
    member: Int64,
    weight: Float32,
    cycles: Float32,
    zone: Int64,
    stride: int,
    strides: int,
) -> Float64:
    """Per beat: the best shift, the gain and misfit there, and the shift that equals the misfit."""
    found = np.zeros((4, len(origin)))
    misses, gains = np.empty(2 * strides + 1), np.empty(2 * strides + 1)
    for beat in range(len(origin)):
        first, last = zone[member[beat]]
        shapes, start = cycles[member[beat]], origin[beat] + first
        if start < strides * stride or origin[beat] + last + strides * stride > signal.shape[1]:
            found[1, beat], found[3, beat] = 1.0, np.inf
            continue
        energy = steepness = 1e-30
        for step in range(len(misses)):
            misses[step] = gains[step] = 0.0
        for lead in range(len(signal)):
            shape, share = shapes[lead, first:last], weight[beat, lead]
            mean = 0.0
            for i in range(len(shape)):
                mean += shape[i] / len(shape)
            for i in range(len(shape)):
                energy += share * (shape[i] - mean) ** 2
                steepness += share * (shape[i] - shape[max(i - stride, 0)]) ** 2 / stride**2
            for step in range(len(misses)):
                ours = signal[lead, start + (step - strides) * stride :]
                total = squares = cross = np.float32(0)
                for i in range(len(shape)):
                    miss = ours[i] - shape[i]
                    total, squares, cross = (
                        total + miss,
                        squares + miss * miss,
                        cross + miss * shape[i],
                    )
                misses[step] += share * (squares - total * total / max(len(shape), 1))
                gains[step] += share * (cross - total * mean)
        best, cheapest = strides, misses[strides]
        for step in range(1, len(misses) - 1):
            cost = misses[step] * (1 + STRIDE_COST * abs(step - strides))
            if cost < cheapest:
                best, cheapest = step, cost
        tilt = misses[best - 1] - misses[best + 1]
        bend = misses[best - 1] + misses[best + 1] - 2 * misses[best]
        part = min(max(tilt / (2 * bend), -1.0), 1.0) if bend > 0 else 0.0
        least = max(misses[best] - part * tilt / 4, 0.0)
        found[0, beat] = (best + part - strides) * stride
        found[1, beat] = 1 + gains[best] / energy
        found[2, beat] = least / energy
        found[3, beat] = np.sqrt(least / steepness)
    return found
