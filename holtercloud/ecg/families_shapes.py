"""Align and cluster QRS shapes, whether of single beats or of templates.

A strip is a smoothed, resampled stretch around a QRS, with room for a shape to slide along it.
Strips and shapes are (item, lead, point), and their weights (item, lead).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from holtercloud.ecg.families_strips import average_strips, cut_strips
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


def _resampled(samples: Float32, matrix: Float32) -> Float32:
    return (samples.reshape(-1, len(matrix)) @ matrix).reshape(*samples.shape[:2], matrix.shape[1])


def beat_strips(signal: Float32, position: Float64, rate_hz: float) -> Float32:
    first, matrix = _resampler(rate_hz)
    return _resampled(cut_strips(signal, position + first, len(matrix)), matrix)


def template_strips(templates: Float32, centre: int, rate_hz: float) -> Float32:
    first, matrix = _resampler(rate_hz)
    return _resampled(templates[:, :, centre + first : centre + first + len(matrix)], matrix)


def shapes_of(strips: Float32) -> Float32:
    """The middle of each strip, at zero mean."""
    middle = strips[:, :, REACH : REACH + WIDTH]
    return middle - middle.mean(axis=2, keepdims=True)


_OFFSET = np.arange(WIDTH + 2 * REACH) - np.arange(SHIFTS)[:, None]  # (shift, point) into a shape
_COVERED = ((_OFFSET >= 0) & (_OFFSET < WIDTH)).astype(np.float32)


def distances(strips: Float32, weight: Float32, others: Float32, known: Bool) -> Float32:
    """(shift, other, strip): from each strip to the middle of each other, whatever their levels.

    Leads count by the strip's weight, unless they are not `known` in the other.
    """
    shapes = shapes_of(others) * known[:, :, None]
    slid = shapes.take(_OFFSET, axis=2, mode="clip") * _COVERED
    slid = slid.transpose(2, 0, 1, 3).reshape(SHIFTS * len(shapes), -1)
    cross = slid @ (strips * weight[:, :, None]).reshape(len(strips), -1).T

    points = strips.reshape(-1, strips.shape[2])
    own = _COVERED @ (points * points).T - (_COVERED @ points.T) ** 2 / WIDTH
    own = (own.reshape(SHIFTS, *weight.shape) * weight).transpose(0, 2, 1)
    energy = known.astype(np.float32) @ own
    energy += np.einsum("olp,olp->ol", shapes, shapes) @ weight.T + np.float32(1e-12)
    return 1 - 2 * cross.reshape(energy.shape) / energy


def _least(by_shift: Float32) -> tuple[Float64, Float32]:
    """The shift and depth of each (shift, strip) column's minimum, by a parabola."""
    best, column = by_shift[1:-1].argmin(axis=0) + 1, np.arange(by_shift.shape[1])
    left, least, right = (by_shift[best + step, column] for step in (-1, 0, 1))
    part = np.clip((left - right) / np.maximum(2 * (left + right - 2 * least), 1e-9), -0.5, 0.5)
    return (best + part - REACH) * POINT_S, least - part * (left - right) / 4


def match_shapes(strips: Float32, weight: Float32, others: Float32, known: Bool) -> Match:
    parts = []
    for start in range(0, len(strips), BATCH):
        rows = slice(start, start + BATCH)
        table = distances(strips[rows], weight[rows], others, known)
        member = table.min(axis=0).argmin(axis=0)
        parts.append((member, *_least(table[:, member, np.arange(len(member))])))
    return Match(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def cluster(strips: Float32, weight: Float32, most: int) -> Match:
    """Sort strips into at most `most` groups: around seeds first, then around their averages."""
    member, shift_s = _claim(strips, weight)
    claimed = np.flatnonzero(member >= 0)
    member, points = member[claimed], strips.shape[2]
    start = claimed * points + shift_s[claimed] / POINT_S
    in_a_row = np.ascontiguousarray(strips.swapaxes(0, 1)).reshape(strips.shape[1], -1)
    means = average_strips(in_a_row, start, points, member, weight[claimed], member.max() + 1)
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
            total = np.cumsum(strength[free])
            seeds = np.unique(np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1]))
        table = distances(strips[free], weight[free], strips[free[seeds]], weight[free[seeds]] > 0)
        near = table.min(axis=0) < SAME_SHAPE
        near[np.arange(len(seeds)), seeds] = True
        order = np.argsort(-(near @ strength[free]), kind="stable")
        taken = np.flatnonzero(near.any(axis=0))
        seed = order[near[order].argmax(axis=0)[taken]]
        shift_s[free[taken]] = _least(table[:, seed, taken])[0]
        member[free[taken]] = groups + np.unique(seed, return_inverse=True)[1]
        groups = member.max() + 1
    return member, shift_s


def largest_first(member: Int64, size: Int64 | None = None) -> tuple[Int64, Int64]:
    """Renumber groups by falling size, without empty ones. Give the members and the sizes."""
    counts = np.bincount(member, size).astype(np.int64)
    order = np.argsort(-counts, kind="stable")
    return np.argsort(order)[member], counts[order[: np.count_nonzero(counts)]]
