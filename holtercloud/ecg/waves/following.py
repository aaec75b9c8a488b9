"""Follow a wave from beat to beat: slide its group's average along each single beat."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64, Int64
from holtercloud.ecg.waves.like_cycles import Groups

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
    zone = np.fmin(np.fmax(np.rint(groups.centre + zone_s * rate_hz), 0), last).astype(
        np.int64, order="C"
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
    around = _believed(among_neighbours(shift, groups.member, NEIGHBOURS), NEIGHBOURS_ERROR * doubt)
    return Likeness(around + _believed(shift - around, OWN_ERROR * doubt), gain, misfit)


@kernel
def among_neighbours(values: Float64, member: Int64, count: int) -> Float64:
    """The median over each beat and the nearest others of its group, which repeat if too few."""
    ends, order = np.zeros(len(member) + 1, np.int64), np.empty(len(member), np.int64)
    for group in member:
        ends[group + 1] += 1
    for group in range(len(member)):
        ends[group + 1] += ends[group]
    for beat, group in enumerate(member):
        order[ends[group]] = beat
        ends[group] += 1
    medians, near = np.empty(len(values)), np.empty(count)
    for place in range(len(order)):
        beat = order[place]
        first, stop = ends[member[beat] - 1] if member[beat] else 0, ends[member[beat]]
        at = max(min(place - count // 2, stop - count), first)
        for i in range(count):
            near[i] = values[order[at]]
            at = at + 1 if at + 1 < stop else first
        found = -np.inf
        for i in range(count):
            below = 0
            for k in range(count):
                below += near[k] < near[i]
            found = max(found, near[i] if below <= count // 2 else -np.inf)
        medians[beat] = found
    return medians


def _believed(change: Float64, doubt: Float64) -> Float64:
    return change * change**2 / (change**2 + doubt**2 + 1e-12)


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
    found, misses = np.zeros((4, len(origin))), np.empty(2 * strides + 1, np.float32)
    shapes, sizes = _shapes(cycles, zone, stride)
    for beat in range(len(origin)):
        group = member[beat]
        start, length = origin[beat] + zone[group, 0], max(zone[group, 1] - zone[group, 0], 0)
        if start < strides * stride or start + length + strides * stride > signal.shape[1]:
            found[1, beat], found[3, beat] = 1.0, np.inf
            continue
        misses[:] = 0
        for lead in range(len(signal)):
            shape = cycles[group, lead, zone[group, 0] :]
            for step in range(2 * strides + 1):
                at = start + (step - strides) * stride
                summed = squares = np.float32(0)
                for i in range(length):
                    miss = signal[lead, np.uint64(at + i)] - shape[i]
                    summed, squares = summed + miss, squares + miss * miss
                squares -= summed * summed / np.float32(max(length, 1))  # whatever the level
                misses[step] += weight[beat, lead] * squares
        best, cheapest = strides, misses[strides]
        for step in range(1, 2 * strides):
            cost = misses[step] * (1 + STRIDE_COST * abs(step - strides))
            if cost < cheapest:
                best, cheapest = step, cost
        tilt = misses[best - 1] - misses[best + 1]
        bend = misses[best - 1] + misses[best + 1] - 2 * misses[best]
        part = min(max(tilt / (2 * bend), -1.0), 1.0) if bend > 0 else 0.0
        least = max(misses[best] - part * tilt / 4, 0.0)
        energy = steepness = 1e-30
        place, held = start + (best - strides) * stride, np.float32(0)
        for lead in range(len(signal)):
            energy += weight[beat, lead] * sizes[0, group, lead]
            steepness += weight[beat, lead] * sizes[1, group, lead]
            own, shape = signal[lead, place:], cycles[group, lead, zone[group, 0] :]
            for i in range(length):
                held += (own[i] - shape[i]) * shapes[group, lead, i] * weight[beat, lead]
        found[0, beat] = (best + part - strides) * stride
        found[1, beat] = 1 + held / energy
        found[2, beat] = least / energy
        found[3, beat] = np.sqrt(least / steepness)
    return found


@kernel
def _shapes(cycles: Float32, zone: Int64, stride: int) -> tuple[Float32, Float64]:
    """Each average's zone at zero mean; and by (group, lead), its energy and that of its slope."""
    shapes, sizes = np.empty(cycles.shape, np.float32), np.zeros((2, len(cycles), cycles.shape[1]))
    for group in range(len(cycles)):
        for lead in range(cycles.shape[1]):
            shape, mean = cycles[group, lead, zone[group, 0] : zone[group, 1]], 0.0
            for i in range(len(shape)):
                mean += shape[i] / len(shape)
            energy = steepness = 0.0
            for i in range(len(shape)):
                shapes[group, lead, i] = shape[i] - mean
                energy += (shape[i] - mean) ** 2
                steepness += (shape[i] - shape[max(i - stride, 0)]) ** 2
            sizes[0, group, lead], sizes[1, group, lead] = energy, steepness / stride**2
    return shapes, sizes
