"""Align and cluster QRS shapes, whether of single beats or of templates.

A strip is a smoothed, resampled stretch around a QRS, with room for a shape to slide along it.
Strips and shapes are (item, lead, point), and their weights (item, lead).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import product
from holtercloud._primitives.ranks import renumbered
from holtercloud._primitives.strips import average_strips, cut_strips, in_a_row
from holtercloud._primitives.vectors import LANES, filled, item, load, store
from holtercloud.ecg.types import Bool, Float32, Float64, Int64

POINT_S = 0.008
SMOOTHING_S = 0.005  # the SD of a Gaussian that halves the power at 27 Hz
BEFORE = 11  # points before the main peak, of WIDTH: the stretch that holds a wide QRS
WIDTH = 28
REACH = 8  # points either way: the main peak can jump from R to S between like beats
SHIFTS = 2 * REACH + 1
# A distance is the energy of two shapes' difference over the sum of their energies.
SAME_SHAPE = 0.07  # a correlation of 0.93, or one shape 1.5 times the other
TWIN_FAMILIES = 0.035  # averages hold little noise, so they must be closer than beats
STRANGER = 0.2  # a shape this far from every family was only left over
SEEDS = (2, 6, 12, 16, 16, 16)  # tried in each round, among the strips that no seed has claimed
BATCH = 1024  # strips at a time, to bound the memory


@dataclass(frozen=True)
class Match:
    """Each strip's nearest shape."""

    member: Int64
    shift_s: Float64  # from the strip's peak to where the shape's peak fits
    distance: Float32


@cache
def _resampler(rate_hz: float) -> tuple[int, Float32]:
    """The first sample that a strip needs, from the peak, and the matrix that makes its points."""
    point_s = (np.arange(WIDTH + 2 * REACH) - BEFORE - REACH) * POINT_S
    first, last = np.rint((point_s[[0, -1]] + np.array([-3, 3]) * SMOOTHING_S) * rate_hz)
    sample_s = np.arange(first, last + 1) / rate_hz
    spread_s = max(SMOOTHING_S, 0.5 / rate_hz)
    matrix = np.exp(-(((sample_s[:, None] - point_s) / spread_s) ** 2) / 2)
    return int(first), (matrix / matrix.sum(axis=0)).astype(np.float32)


def beat_strips(signal: Float32, position: Float64, rate_hz: float) -> Float32:
    first, matrix = _resampler(rate_hz)
    return product(cut_strips(signal, position + first, len(matrix)), matrix)


def template_strips(templates: Float32, centre: int, rate_hz: float) -> Float32:
    first, matrix = _resampler(rate_hz)
    return product(templates[:, :, centre + first : centre + first + len(matrix)], matrix)


def shapes_of(strips: Float32) -> Float32:
    """The middle of each strip, at zero mean."""
    middle = strips[:, :, REACH : REACH + WIDTH]
    return middle - middle.mean(axis=2, keepdims=True)


@kernel
def distances(strips: Float32, weight: Float32, others: Float32, known: Bool) -> Float32:
    """(shift, other, strip): from each strip to the middle of each other, whatever their levels.

    Leads count by the strip's weight, unless they are not `known` in the other.
    """
    count, leads, points = strips.shape
    shapes, energies = _centred(others, known)
    table = np.empty((SHIFTS, len(others), count), np.float32)
    # A strip to a lane, with its weight and its energy at each shift.
    abreast = np.zeros((leads, points + 1 + SHIFTS, LANES), np.float32)
    for first in range(0, count, LANES):
        _line_up(strips, weight, first, abreast)
        for other in range(len(others)):
            for shift in range(SHIFTS):
                cross, energy = filled(np.float32(0)), filled(np.float32(1e-12))
                for lead in range(leads):
                    even = odd = filled(np.float32(0))
                    for k in range(0, WIDTH, 2):
                        at = (other * leads + lead) * WIDTH + k
                        even += load(abreast, (lead, shift + k, 0), LANES) * item(shapes, at)
                        odd += load(abreast, (lead, shift + k + 1, 0), LANES) * item(shapes, at + 1)
                    share = load(abreast, (lead, points, 0), LANES) * known[other, lead]
                    own = load(abreast, (lead, points + 1 + shift, 0), LANES)
                    cross += share * (even + odd)
                    energy += share * (own + energies[other, lead])
                store(table, (shift, other, first), count - first, 1 - 2 * cross / energy)
    return table


@kernel
def _centred(strips: Float32, known: Bool) -> tuple[Float32, Float32]:
    """`shapes_of` the strips, and each lead's energy. Both are 0 in a lead that is not known."""
    shapes = np.zeros((len(strips), strips.shape[1], WIDTH), np.float32)
    energies = np.zeros(known.shape, np.float32)
    for strip in range(len(strips)):
        for lead in range(strips.shape[1]):
            if known[strip, lead]:
                mean = np.float32(0)
                for k in range(WIDTH):
                    mean += strips[strip, lead, REACH + k] / np.float32(WIDTH)
                for k in range(WIDTH):
                    shapes[strip, lead, k] = value = strips[strip, lead, REACH + k] - mean
                    energies[strip, lead] += value * value
    return shapes, energies


@kernel
def _line_up(strips: Float32, weight: Float32, first: int, abreast: Float32) -> None:
    _, leads, points = strips.shape
    for lead in range(leads):
        for lane in range(min(LANES, len(strips) - first)):
            abreast[lead, points, lane] = weight[first + lane, lead]
            for point in range(points):
                abreast[lead, point, lane] = item(strips, (first + lane, lead, point))
        for shift in range(SHIFTS):
            sums = squares = filled(np.float32(0))
            for k in range(WIDTH):
                values = load(abreast, (lead, shift + k, 0), LANES)
                sums, squares = sums + values, squares + values * values
            store(abreast, (lead, points + 1 + shift, 0), LANES, squares - sums * sums / WIDTH)


@kernel
def _least(table: Float32, other: Int64, strip: Int64) -> tuple[Float64, Float32]:
    """The shift and depth of the minimum between each strip and its other, by a parabola."""
    shift_s, depth = np.empty(len(strip)), np.empty(len(strip), np.float32)
    for pair in range(len(strip)):
        by_shift, best = table[:, other[pair], strip[pair]], 1
        for shift in range(2, SHIFTS - 1):
            best = shift if by_shift[shift] < by_shift[best] else best
        left, least, right = by_shift[best - 1], by_shift[best], by_shift[best + 1]
        part = min(max((left - right) / max(2 * (left + right - 2 * least), 1e-9), -0.5), 0.5)
        shift_s[pair] = (best + part - REACH) * POINT_S
        depth[pair] = least - part * (left - right) / 4
    return shift_s, depth


def match_shapes(strips: Float32, weight: Float32, others: Float32, known: Bool) -> Match:
    parts = []
    for start in range(0, len(strips), BATCH):
        rows = slice(start, start + BATCH)
        table = distances(strips[rows], weight[rows], others, known)
        member = table.min(axis=0).argmin(axis=0)
        parts.append((member, *_least(table, member, np.arange(len(member)))))
    return Match(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def cluster(strips: Float32, weight: Float32, most: int) -> Match:
    """Sort strips into at most `most` groups: around seeds first, then around their averages."""
    member, shift_s = _claim(strips, weight)
    claimed = np.flatnonzero(member >= 0)
    member, points = member[claimed], strips.shape[2]
    row, first = in_a_row(strips)
    start = (first + shift_s / POINT_S)[claimed]
    means = average_strips(row, start, points, member, weight[claimed], member.max() + 1)
    order = np.argsort(-np.bincount(member, weight[claimed].sum(axis=1)), kind="stable")
    means = means[order]

    known = np.asarray(means.any(axis=2))
    trust = known * (weight.mean(axis=0) + np.float32(1e-6))
    twins = distances(means, trust, means, known).min(axis=0) < TWIN_FAMILIES
    kept = [0]
    for other in range(1, len(means)):
        if len(kept) < most and not twins[kept, other].any():
            kept.append(other)
    return match_shapes(strips, weight, means[kept], known[kept])


def _claim(strips: Float32, weight: Float32) -> tuple[Int64, Float64]:
    """Let seeds claim the strips near them, the most popular first. Those left over have −1."""
    member, shift_s = np.full(len(strips), -1), np.zeros(len(strips))
    strength, groups = weight.sum(axis=1, dtype=np.float64) + 1e-9, 0
    for count in SEEDS:
        free = np.flatnonzero(member < 0)
        if not len(free):
            break
        seeds = np.arange(len(free))
        if len(free) > count:
            summed = strength[free].cumsum()
            spread = summed.searchsorted((np.arange(count) + 0.5) / count * summed[-1])
            seeds = np.bincount(spread).nonzero()[0]
        some, shares = strips.take(free, axis=0), weight.take(free, axis=0)
        table = distances(some, shares, some[seeds], shares[seeds] > 0)
        near = table.min(axis=0) < SAME_SHAPE
        near[np.arange(len(seeds)), seeds] = True
        order = np.argsort(-(near @ strength[free]), kind="stable")
        taken = np.flatnonzero(near.any(axis=0))
        seed = order[near[order].argmax(axis=0)[taken]]
        shift_s[free[taken]] = _least(table, seed, taken)[0]
        member[free[taken]] = groups + renumbered(seed)
        groups = member.max() + 1
    return member, shift_s


def largest_first(member: Int64, size: Int64 | None = None) -> tuple[Int64, Int64]:
    """Renumber groups by falling size, without empty ones. Give the members and the sizes."""
    counts = np.bincount(member, size).astype(np.int64)
    order = np.argsort(-counts, kind="stable")
    return np.argsort(order)[member], counts[order[: np.count_nonzero(counts)]]
