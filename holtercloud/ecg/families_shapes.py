"""Cut, align, cluster and average QRS shapes, whether of single beats or of templates."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Float64, Int64

SHAPE_BEFORE_S = 0.09  # with the next: the stretch that is compared, which holds a wide QRS
SHAPE_AFTER_S = 0.13
MAX_SHIFT_S = 0.06  # the main peak can jump from R to S between like beats
# A distance is the energy of two shapes' difference over the sum of their energies.
SAME_SHAPE = 0.07  # a correlation of 0.93, or one shape 1.5 times the other
SURE_MATCH = 0.025  # so close that no other family needs a look
TWIN_FAMILIES = 0.035  # averages hold little noise, so they must be closer than beats
STRANGER = 0.2  # a shape this far from every family was only left over
UNKNOWN = 2.0  # the largest distance, given where two shapes share no usable lead


@dataclass(frozen=True)
class ShapeSpan:
    """The stretch around an anchor that is compared, in samples."""

    before: int
    width: int
    reach: int  # how far it may slide either way

    @classmethod
    def at(cls, rate_hz: float) -> "ShapeSpan":
        before = round(SHAPE_BEFORE_S * rate_hz)
        return cls(before, before + round(SHAPE_AFTER_S * rate_hz), round(MAX_SHIFT_S * rate_hz))

    def cut(self, signal: Float32, anchor: Float64) -> Float32:
        """(anchor, lead, sample): strips with room to slide."""
        return cut_strips(signal, anchor - self.before - self.reach, self.width + 2 * self.reach)

    def of_templates(self, templates: Float32, centre: int) -> Float32:
        start = centre - self.before - self.reach
        return np.ascontiguousarray(templates[:, :, start : start + self.width + 2 * self.reach])

    def shapes(self, strips: Float32) -> Float32:
        """The middle of each strip, at zero mean."""
        middle = strips[:, :, self.reach : self.reach + self.width]
        return middle - middle.mean(axis=2, keepdims=True)


def cluster(
    strips: Float32, weight: Float32, span: ShapeSpan, most: int
) -> tuple[Int64, Float64, Float64]:
    """Sort strips into at most `most` groups. Give each strip's group, shift and distance."""
    shapes = np.zeros((most, strips.shape[1], span.width), np.float32)
    support = np.zeros(shapes.shape[:2], np.float32)
    _found_families(strips, weight, shapes, support)
    order = np.argsort(-support.sum(axis=1), kind="stable")
    order = order[: max(1, np.count_nonzero(support.any(axis=1)))]
    shapes, support = shapes[order], support[order]
    kept = _join_twins(shapes, support, span.reach)
    return match_shapes(strips, weight, shapes[kept], support[kept])


def largest_first(member: Int64, size: Int64 | None = None) -> tuple[Int64, Int64]:
    """Renumber groups by falling size, without empty ones. Give the members and the sizes."""
    counts = np.bincount(member, size).astype(np.int64)
    order = np.argsort(-counts, kind="stable")
    return np.argsort(order)[member], counts[order[: np.count_nonzero(counts)]]


def _join_twins(shapes: Float32, support: Float32, reach: int) -> list[int]:
    """Empty each family into a larger one that has come to look the same. Give those left."""
    width = shapes.shape[2]
    strips = shapes.take(np.arange(-reach, width + reach), axis=2, mode="clip")
    known, kept = np.minimum(support, 1), [0]
    for small in range(1, len(shapes)):
        twin, distance, shift = _nearest(strips[small], known[small], shapes[kept], known[kept], 0)
        if distance < TWIN_FAMILIES:
            _absorb(shapes[kept[twin]], support[kept[twin]], strips[small], support[small], shift)
        else:
            kept.append(small)
    return kept


@kernel
def _read_strip(signal: Float32, start: float, out: Float32) -> None:
    """Fill `out` from a start between samples. Beyond its ends, the signal keeps their values."""
    first = int(np.floor(start))
    part = np.float32(start - first)
    if first >= 0 and first + len(out) < len(signal):
        here, after = signal[first:], signal[first + 1 :]
        for i in range(len(out)):
            out[i] = here[i] + part * (after[i] - here[i])
    else:
        last = len(signal) - 1
        for i in range(len(out)):
            low = signal[min(max(first + i, 0), last)]
            out[i] = low + part * (signal[min(max(first + i + 1, 0), last)] - low)


@kernel
def cut_strips(signal: Float32, start: Float64, length: int) -> Float32:
    """(beat, lead, sample): the signal from each start on."""
    strips = np.empty((len(start), len(signal), length), np.float32)
    for beat in range(len(start)):
        for lead in range(len(signal)):
            _read_strip(signal[lead], start[beat], strips[beat, lead])
    return strips


@kernel
def average_strips(
    signal: Float32, start: Float64, length: int, member: Int64, weight: Float32, groups: int
) -> Float32:
    """(group, lead, sample): the weighted mean of each group's strips, or 0 without weight."""
    means = np.zeros((groups, len(signal), length), np.float32)
    totals = np.zeros((groups, len(signal)), np.float32)
    strip = np.empty(length, np.float32)
    for beat in range(len(start)):
        for lead in range(len(signal)):
            if weight[beat, lead] > 0:
                totals[member[beat], lead] += weight[beat, lead]
                share = weight[beat, lead] / totals[member[beat], lead]
                _read_strip(signal[lead], start[beat], strip)
                mean = means[member[beat], lead]
                for i in range(length):
                    mean[i] += share * (strip[i] - mean[i])
    return means


@kernel
def _distance(
    strip: Float32, weight: Float32, shape: Float32, support: Float32, offset: int
) -> float:
    """Between a shape of zero mean and the strip from `offset` on, whatever its level."""
    width = shape.shape[1]
    product = energy = 0.0
    for lead in range(len(shape)):
        share = min(weight[lead], support[lead])
        ours, theirs = strip[lead, offset:], shape[lead]
        cross = squares = total = np.float32(0)
        for i in range(width):
            cross += ours[i] * theirs[i]
            squares += ours[i] * ours[i] + theirs[i] * theirs[i]
            total += ours[i]
        product += share * cross
        energy += share * (squares - total * total / width)
    return 1 - 2 * product / energy if energy > 0 else UNKNOWN


@kernel
def _align(
    strip: Float32, weight: Float32, shape: Float32, support: Float32
) -> tuple[float, float]:
    """Slide a shape along a longer strip. Give the least distance, and its shift from the middle.

    The search descends from the middle, and tries the whole strip unless that finds the same shape.
    """
    last = strip.shape[1] - shape.shape[1]
    best = last // 2
    least = _distance(strip, weight, shape, support, best)
    left = right = UNKNOWN
    for attempt in range(2):
        if attempt:
            if least <= SAME_SHAPE:
                break
            for offset in range(1, last, max(2, last // 8)):
                distance = _distance(strip, weight, shape, support, offset)
                if distance < least:
                    least, best = distance, offset
        left = _distance(strip, weight, shape, support, best - 1)
        right = _distance(strip, weight, shape, support, best + 1)
        while left < least and best > 1:
            best, right, least = best - 1, least, left
            left = _distance(strip, weight, shape, support, best - 1)
        while right < least and best < last - 1:
            best, left, least = best + 1, least, right
            right = _distance(strip, weight, shape, support, best + 1)
    bend = left + right - 2 * least
    part = min(max((left - right) / (2 * bend), -0.5), 0.5) if bend > 1e-9 else 0.0
    return least - part * (left - right) / 4, best + part - last // 2


@kernel
def _nearest(
    strip: Float32, weight: Float32, shapes: Float32, support: Float32, first: int
) -> tuple[int, float, float]:
    """The nearest shape, its distance and its shift. The search starts at shape `first`."""
    nearest, least, shift = first, UNKNOWN, 0.0
    for turn in range(len(shapes)):
        family = (first + turn) % len(shapes)
        distance, moved = _align(strip, weight, shapes[family], support[family])
        if distance < least:
            nearest, least, shift = family, distance, moved
        if least < SURE_MATCH:
            break
    return nearest, least, shift


@kernel
def _absorb(
    shape: Float32, support: Float32, strip: Float32, weight: Float32, shift: float
) -> None:
    """Move a shape to the weighted mean of itself and the shifted strip."""
    width = shape.shape[1]
    moved = np.empty(width, np.float32)
    for lead in range(len(shape)):
        if weight[lead] > 0:
            _read_strip(strip[lead], (strip.shape[1] - width) // 2 + shift, moved)
            support[lead] += weight[lead]
            share, level = weight[lead] / support[lead], np.float32(0)
            for i in range(width):
                level += moved[i]
            level /= np.float32(width)
            for i in range(width):
                shape[lead, i] += share * (moved[i] - level - shape[lead, i])


@kernel
def _found_families(strips: Float32, weight: Float32, shapes: Float32, support: Float32) -> None:
    """One pass in which a strip joins the nearest family, or founds one in the weakest's place."""
    strength = np.zeros(len(shapes))
    founded = strongest = len(strength) - len(shapes)  # not a literal, which would compile twice
    for index in range(len(strips)):
        family, distance, shift = _nearest(
            strips[index], weight[index], shapes[:founded], support[:founded], strongest
        )
        if distance > SAME_SHAPE:
            family, shift = 0, 0.0
            for other in range(len(shapes)):
                if strength[other] < strength[family]:
                    family = other
            founded = max(founded, family + 1)
            strength[family] = 0
            for lead in range(support.shape[1]):
                support[family, lead] = 0
        _absorb(shapes[family], support[family], strips[index], weight[index], shift)
        for share in weight[index]:
            strength[family] += share
        if strength[family] > strength[strongest]:
            strongest = family


@kernel
def match_shapes(
    strips: Float32, weight: Float32, shapes: Float32, support: Float32
) -> tuple[Int64, Float64, Float64]:
    """Each strip's nearest shape, with its shift and distance."""
    member = np.zeros(len(strips), np.int64)
    shift, distance = np.zeros(len(strips)), np.zeros(len(strips))
    for index in range(len(strips)):
        member[index], distance[index], shift[index] = _nearest(
            strips[index], weight[index], shapes, support, member[index]
        )
    return member, shift, distance
