"""Group the beats of one window by the shape of their QRS complexes, and average each group."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Conditioned, Float32, Float64, Int64, LocalFamilies

TEMPLATE_BEFORE_S = 0.4  # holds the P wave of a first-degree block
TEMPLATE_AFTER_S = 0.7  # holds the T wave of a long QT
SHAPE_BEFORE_S = 0.09  # with the next: the stretch that is compared, which holds a wide QRS
SHAPE_AFTER_S = 0.13
MAX_SHIFT_S = 0.06  # the main peak can jump from R to S between like beats
MAX_FAMILIES = 16
# A distance is the energy of two shapes' difference over the sum of their energies.
SAME_SHAPE = 0.07  # a correlation of 0.93, or one shape 1.5 times the other
SURE_MATCH = 0.02  # so close that no other family needs a look
TWIN_FAMILIES = 0.035  # averages hold little noise, so they must be closer than beats
STRANGER = 0.2  # a beat this far from every family was only left over, and is not averaged
NOISE_SHARE = 0.25  # noise of this share of the QRS's RMS halves a lead's weight
UNKNOWN = 2.0  # the largest distance, given where two shapes share no usable lead


def find_families(
    conditioned: Conditioned, corrected_mv: Float32, position: Float64
) -> LocalFamilies:
    """Cluster the beats at `position`. The largest family comes first, and none is empty.

    A template is all zero in a lead that was unusable for every beat of the family.
    """
    rate_hz = conditioned.rate_hz
    centre = round(TEMPLATE_BEFORE_S * rate_hz)
    length = centre + round(TEMPLATE_AFTER_S * rate_hz) + 1
    if not len(position):
        none = np.zeros(0, np.int64)
        templates = np.zeros((0, len(corrected_mv), length), np.float32)
        return LocalFamilies(none, np.zeros(0), templates, none, centre)

    reach, before = round(MAX_SHIFT_S * rate_hz), round(SHAPE_BEFORE_S * rate_hz)
    width = before + round(SHAPE_AFTER_S * rate_hz)
    nearest = np.rint(position)
    strips = cut_strips(corrected_mv, nearest - before - reach, width + 2 * reach)
    weight = lead_weights(conditioned, position, strips[:, :, reach : reach + width])

    shapes, support, counts = _found_families(strips, weight, width)
    _join_twins(shapes, support, counts, reach)
    founded = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    member, shift, distance = _assign(strips, weight, shapes[founded], support[founded])

    counts = np.bincount(member)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    rank = np.zeros(len(counts), np.int64)
    rank[order] = np.arange(len(order))
    member = rank[member]

    anchor = nearest + shift
    # Keep each template's centre on its beats' main peak, whichever beat founded the family.
    anchor += (np.bincount(member, position - anchor) / counts[order])[member]
    anchor = _keep_order(anchor, position, corrected_mv.shape[1])
    weight[distance > STRANGER] *= 1e-3
    templates = average_strips(corrected_mv, anchor - centre, length, member, weight, len(order))
    return LocalFamilies(member, anchor, templates, counts[order], centre)


def lead_weights(conditioned: Conditioned, position: Float64, qrs_mv: Float32) -> Float32:
    """(beat, lead): from 0 to 1, by the lead's quality and its noise against a typical QRS."""
    quality = conditioned.quality
    cell = np.clip(position // conditioned.cell, 0, quality.weight.shape[1] - 1).astype(np.int64)
    some = qrs_mv[:: max(1, len(qrs_mv) // 32)]
    typical_mv = np.median(some.std(axis=2), axis=0).max() + 1e-6
    noise = np.nan_to_num(quality.noise_mv[:, cell]) / (NOISE_SHARE * typical_mv)
    return np.ascontiguousarray((quality.weight[:, cell] / (1 + noise**2)).T, np.float32)


def _keep_order(anchor: Float64, position: Float64, samples: int) -> Float64:
    """Undo the alignment of beats that it would move past a neighbour or out of the window."""
    halfway = (position[1:] + position[:-1]) / 2
    inside = (anchor > np.append(0, halfway)) & (anchor < np.append(halfway, samples - 1))
    return np.where(inside, anchor, position)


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
def align(
    strip: Float32, weight: Float32, shape: Float32, support: Float32, enough: float
) -> tuple[float, float]:
    """Slide a shape along a longer strip. Give the least distance, and its shift from the middle.

    The search descends from the middle, and tries the whole strip unless that is near `enough`.
    """
    last = strip.shape[1] - shape.shape[1]
    best = last // 2
    least = _distance(strip, weight, shape, support, best)
    left = right = UNKNOWN
    for attempt in range(2):
        if attempt:
            if least <= enough:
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
        distance, moved = align(strip, weight, shapes[family], support[family], SAME_SHAPE)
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
def _found_families(strips: Float32, weight: Float32, width: int) -> tuple[Float32, Float32, Int64]:
    """One pass in which a beat joins the nearest family or founds one. Give shapes and sizes."""
    shapes = np.zeros((MAX_FAMILIES, strips.shape[1], width), np.float32)
    support = np.zeros((MAX_FAMILIES, strips.shape[1]), np.float32)
    counts = np.zeros(MAX_FAMILIES, np.int64)
    founded = largest = 0
    for beat in range(len(strips)):
        family, distance, shift = _nearest(
            strips[beat], weight[beat], shapes[:founded], support[:founded], largest
        )
        if distance > SAME_SHAPE:
            family, shift = founded, 0.0
            if founded == MAX_FAMILIES:
                family = _weakest(support)
                support[family] = 0
                shapes[family] = 0
                counts[family] = 0
            else:
                founded += 1
        _absorb(shapes[family], support[family], strips[beat], weight[beat], shift)
        counts[family] += 1
        if counts[family] > counts[largest]:
            largest = family
    return shapes, support, counts


@kernel
def _weakest(support: Float32) -> int:
    """The family with the fewest and noisiest beats."""
    weakest, least = 0, np.inf
    for family in range(len(support)):
        total = 0.0
        for value in support[family]:
            total += value
        if total < least:
            weakest, least = family, total
    return weakest


def _join_twins(shapes: Float32, support: Float32, counts: Int64, reach: int) -> None:
    """Empty each family into a larger one whose average has come to look the same."""
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    strips = shapes[
        :, :, np.clip(np.arange(-reach, shapes.shape[2] + reach), 0, shapes.shape[2] - 1)
    ]
    strips, known = np.ascontiguousarray(strips), np.minimum(support, 1)
    for rank in range(len(order) - 1, 0, -1):
        small, larger = order[rank], order[:rank]
        twin, distance, shift = _nearest(
            strips[small], known[small], shapes[larger], known[larger], 0
        )
        if distance < TWIN_FAMILIES:
            large = larger[twin]
            _absorb(shapes[large], support[large], strips[small], support[small], shift)
            counts[large] += counts[small]
            counts[small] = 0


@kernel
def _assign(
    strips: Float32, weight: Float32, shapes: Float32, support: Float32
) -> tuple[Int64, Float64, Float64]:
    """Each beat's nearest shape, with its shift and distance."""
    member = np.empty(len(strips), np.int64)
    shift, distance = np.empty(len(strips)), np.empty(len(strips))
    largest = len(shapes) * 0
    for beat in range(len(strips)):
        member[beat], distance[beat], shift[beat] = _nearest(
            strips[beat], weight[beat], shapes, support, largest
        )
    return member, shift, distance
