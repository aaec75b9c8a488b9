"""Running operations on a series with a value per beat."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from holtercloud._primitives import ranks
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Int64

STRETCH_BEATS = 4096  # about an hour: bounds the memory, and is near the length that was trained on
HALO_BEATS = 256


def stretches(beats: int) -> Iterator[tuple[slice, slice]]:
    """Cut a recording evenly. Give the beats to look at, and which of those to give results for."""
    edges = np.linspace(0, beats, -(-beats // STRETCH_BEATS) + 1).astype(int).tolist()
    for start, stop in pairwise(edges):
        first = max(0, start - HALO_BEATS)
        yield slice(first, stop + HALO_BEATS), slice(start - first, stop - first)


def shifted(values: Float32, by: int) -> Float32:
    """The value `by` beats later. Past either end, the series is mirrored."""
    last = len(values) - 1
    if 0 < by < last:
        return np.concatenate([values[by:], values[last - 1 : last - 1 - by : -1]])
    if 0 < -by < last:
        return np.concatenate([values[-by:0:-1], values[:by]])
    index = np.abs(np.arange(by, by + len(values)))
    return values.take(last - np.abs(last - index), mode="clip")


def running_mean(values: Float32, beats: int, weight: Float32 | None = None) -> Float32:
    """Over an odd span on the last axis. Where the weights vanish, it tends to the plain mean."""
    if weight is None:
        values = np.ascontiguousarray(values, np.float32)
        if values.ndim == 1:
            return ranks.running_mean(values, beats)
        return np.array([ranks.running_mean(row, beats) for row in values])
    weight = weight + np.float32(1e-3)
    return running_mean(values * weight, beats) / running_mean(weight, beats)


def running_percentile(values: Float32, beats: int, percent: int = 50) -> Float32:
    """Over an odd span of values without NaN. Past either end, the series is mirrored."""
    return ranks.running_rank(np.array(values, np.float32), beats, beats * percent // 100)


def runs(mask: Bool) -> tuple[Int64, Int64]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def family_groups(beats: Columns) -> tuple[Int64, Int64]:
    """Each beat's family in its block, and in the recording."""
    local = beats["local_family"]
    return (beats["block"] - beats["block"][0]) * (local.max() + 1) + local, beats["family"]


def group_mean(values: Float32 | Bool, group: Int64) -> Float64:
    return (np.bincount(group, values) / np.maximum(np.bincount(group), 1)).take(group)


def nearby_group_mean(values: Float32, group: Int64, beats: int) -> Float64:
    """Over that many of the group's beats around each, or over all of a smaller group."""
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group)
    stop = np.cumsum(sizes)[group[order]]
    size = sizes[group[order]]
    count = np.minimum(size, beats)
    first = np.clip(np.arange(len(order)) - beats // 2, stop - size, stop - count)
    sums, means = np.append(0, np.cumsum(values[order], dtype=np.float64)), np.empty(len(order))
    means[order] = (sums[first + count] - sums[first]) / count
    return means
