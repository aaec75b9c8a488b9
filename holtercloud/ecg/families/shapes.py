"""Align and cluster QRS shapes, whether of single beats or of templates, as strips."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import product
from holtercloud._primitives.strips import average_strips, cut_strips, in_a_row
from holtercloud.ecg.families.distances import POINT_S, POINTS, REACH, WIDTH, distances
from holtercloud.ecg.types import Bool, Float32, Float64, Int64

SMOOTHING_S = 0.005  # the SD of a Gaussian that halves the power at 27 Hz
BEFORE = 11  # points before the main peak, of WIDTH
SAME_SHAPE = 0.07  # a correlation of 0.93, or one shape 1.5 times the other
TWIN_FAMILIES = 0.035  # averages hold little noise, so they must be closer than beats
STRANGER = 0.2  # a shape this far from every family was only left over
SEEDS = (2, 6, 12, 16, 16, 16)  # tried in each round, among the strips that no seed has claimed


@dataclass(frozen=True)
class Match:
    """Each strip's nearest shape."""

    member: Int64
    shift_s: Float64  # from the strip's peak to where the shape's peak fits
    distance: Float32


@cache
def _resampler(rate_hz: float) -> tuple[int, Float32]:
    """The first sample that a strip needs, from the peak, and the matrix that makes its points."""
    point_s = (np.arange(POINTS) - BEFORE - REACH) * POINT_S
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


def match_shapes(strips: Float32, weight: Float32, others: Float32, known: Bool) -> Match:
    return Match(*_nearest(*distances(strips, weight, others, known)))


@kernel
def _nearest(least: Float32, shift_s: Float32, depth: Float32) -> tuple[Int64, Float64, Float32]:
    others, count = least.shape
    member, shifts_s, depths = (
        np.empty(count, np.int64),
        np.empty(count),
        np.empty(count, np.float32),
    )
    for strip in range(count):
        best = 0
        for other in range(others):
            best = other if least[other, strip] < least[best, strip] else best
        member[strip], shifts_s[strip], depths[strip] = (
            best,
            shift_s[best, strip],
            depth[best, strip],
        )
    return member, shifts_s, depths


def cluster(strips: Float32, weight: Float32, most: int) -> Match:
    """Sort strips into at most `most` groups: around seeds first, then around their averages."""
    by_lead = weight.T.copy()  # NumPy is slow along a short last axis
    strength = by_lead.sum(axis=0, dtype=np.float64)
    member, shift_s = _claim(strips, weight, strength + 1e-9)
    row, first = in_a_row(strips)
    # Those left over make a group of their own, which is dropped.
    means = average_strips(
        row, first + shift_s / POINT_S, POINTS, member + 1, weight, int(member.max()) + 2
    )[1:]
    means = means[np.argsort(-np.bincount(member + 1, strength)[1:], kind="stable")]

    known = np.asarray(means.any(axis=2))
    trust = known * (by_lead.mean(axis=1) + np.float32(1e-6))
    twins = (distances(means, trust, means, known)[0] < TWIN_FAMILIES).tolist()
    kept = [0]
    for other in range(1, len(means)):
        if len(kept) < most and not any(twins[one][other] for one in kept):
            kept.append(other)
    return match_shapes(strips, weight, means[kept], known[kept])


def _claim(strips: Float32, weight: Float32, strength: Float64) -> tuple[Int64, Float64]:
    """Let seeds claim the strips near them, the most popular first. Those left over have −1."""
    member, shift_s = np.full(len(strips), -1), np.zeros(len(strips))
    free, groups = np.arange(len(strips)), 0
    for count in SEEDS:
        seeds = _seeds(strength, count)
        least, shifts_s, _ = distances(strips, weight, strips[seeds], weight[seeds] > 0)
        left, groups = _hand_out(least, shifts_s, seeds, strength, free, groups, member, shift_s)
        if not len(left):
            break
        free, strength, strips, weight = (
            free[left],
            strength[left],
            strips.take(left, 0),
            weight.take(left, 0),
        )
    return member, shift_s


@kernel
def _seeds(strength: Float64, count: int) -> Int64:
    """Up to `count` strips, evenly spread by strength."""
    seeds, found = np.empty(len(strength), np.int64), 0
    step, so_far, passed = strength.sum() / count, 0.0, 0
    for strip in range(len(strength)):
        so_far += strength[strip]
        due = int(so_far / step + 0.5)
        seeds[found] = strip
        found, passed = found + (due > passed or len(strength) <= count), due
    return seeds[:found]


@kernel
def _hand_out(
    least: Float32,
    shifts_s: Float32,
    seeds: Int64,
    strength: Float64,
    free: Int64,
    groups: int,
    member: Int64,
    shift_s: Float64,
) -> tuple[Int64, int]:
    """Add to `member` and `shift_s`. Gives which of the `free` strips are left, and the groups."""
    popularity, seed_of = np.zeros(len(seeds)), np.full(len(free), -1)
    for seed in range(len(seeds)):
        least[seed, seeds[seed]] = 0
        for strip in range(len(free)):
            popularity[seed] += strength[strip] * (least[seed, strip] < SAME_SHAPE)
    left, count, group = np.empty(len(free), np.int64), 0, np.zeros(len(seeds), np.int64)
    for strip in range(len(free)):
        most = 0.0
        for seed in range(len(seeds)):
            if least[seed, strip] < SAME_SHAPE and popularity[seed] > most:
                seed_of[strip], most = seed, popularity[seed]
        if most:
            group[seed_of[strip]] = 1
        else:
            left[count], count = strip, count + 1
    for seed in range(len(seeds)):
        group[seed], groups = groups, groups + group[seed]
    for strip, seed in enumerate(seed_of):
        if seed >= 0:
            member[free[strip]], shift_s[free[strip]] = group[seed], shifts_s[seed, strip]
    return left[:count], groups


def largest_first(member: Int64, size: Int64 | None = None) -> tuple[Int64, Int64]:
    """Renumber groups by falling size, without empty ones. Give the members and the sizes."""
    counts = np.bincount(member, size).astype(np.int64)
    order = np.argsort(-counts, kind="stable")
    return np.argsort(order)[member], counts[order[: np.count_nonzero(counts)]]
