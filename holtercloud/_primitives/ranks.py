"""Running means, medians and ranks of short series, without NumPy's and SciPy's overhead."""

from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import LANES, filled, larger, load, smaller, store, where

Floats = npt.NDArray[np.floating[Any]]
Float64 = npt.NDArray[np.float64]
Int64 = npt.NDArray[np.int64]
_Float = TypeVar("_Float", np.float32, np.float64)


@kernel
def median(values: Floats) -> Any:
    """Of a series without NaN."""
    return middle(values.copy(), len(values))


@kernel
def running_mean(values: npt.NDArray[_Float], size: int) -> npt.NDArray[_Float]:
    """Over an odd `size` of values without NaN. Past each end, they come again in reverse."""
    count, summed = len(values), 0.0
    means, sums = np.empty_like(values), np.zeros(count + size)
    for i in range(count + size - 1 if count else 0):
        at = i - size // 2
        while at < 0 or at >= count:
            at = -1 - at if at < 0 else 2 * count - 1 - at
        summed += values[np.uint64(at)]
        sums[i + 1] = summed
    ahead = sums[size:]
    for i in range(count):
        means[i] = (ahead[i] - sums[i]) / size
    return means


@kernel
def _mirrored(values: Floats, size: int) -> Floats:
    """With `size // 2` more values after the end, and one more than that before the start."""
    padded, period = np.zeros(len(values) + size), max(2 * len(values) - 2, 1)
    for i in range(len(padded) if len(values) else 0):
        at = abs(i - size // 2 - 1)
        padded[i] = values[at if at < len(values) else min(at % period, period - at % period)]
    return padded


@kernel
def running_median(values: Float64, size: int) -> Float64:
    """Over an odd `size` of values without NaN. The series is mirrored about its end values."""
    padded, found, window = _mirrored(values, size), np.empty(len(values)), np.empty(size)
    for i in range(size):
        _insert(window, i, i, padded[i])
    for i in range(len(found)):
        place = 0
        for k in range(size):
            place += window[k] < padded[i]
        _insert(window, min(place, size - 1), size - 1, padded[i + size])
        found[i] = window[size // 2]
    return found


@kernel
def running_rank(values: npt.NDArray[np.float32], size: int, rank: int) -> npt.NDArray[np.float32]:
    """The value at `rank` among the same values as in `running_median`, for a long series.

    Each lane keeps a sorted window over a part of the series, and so nothing branches.
    """
    padded, steps = _mirrored(values, size), -(-len(values) // LANES)
    series = np.full((steps + 2 * size, LANES), np.inf, np.float32)  # the window starts as these
    for lane in range(LANES):
        for i in range(min(steps + size, len(padded) - lane * steps)):
            series[size + i, lane] = padded[lane * steps + i]
    window, found = (
        np.full((size + 1, LANES), np.inf, np.float32),
        np.empty((LANES, steps), np.float32),
    )
    for step in range(steps + size):
        old, new = load(series, (step, 0), LANES), load(series, (step + size, 0), LANES)
        below, own = filled(np.float32(-np.inf)), load(window, (0, 0), LANES)
        for k in range(size):
            above = load(window, (k + 1, 0), LANES)
            kept = where(own < old, own, above)
            store(window, (k, 0), LANES, larger(below, smaller(kept, new)))
            below, own = kept, above
        for lane in range(LANES if step >= size else 0):
            found[lane, step - size] = window[rank, lane]
    return found.reshape(-1)[: len(values)]


@kernel
def _insert(ordered: Floats, gap: int, last: int, value: float) -> None:
    """Move the gap in `ordered[: last + 1]` to where the value belongs, and fill it."""
    while gap > 0 and ordered[gap - 1] > value:
        ordered[gap] = ordered[gap - 1]
        gap -= 1
    while gap < last and ordered[gap + 1] < value:
        ordered[gap] = ordered[gap + 1]
        gap += 1
    ordered[gap] = value


@kernel
def highest_between(values: npt.NDArray[np.float32], start: int, stop: int) -> Any:
    """The maximum of `values[start:stop]` and 0."""
    top = np.float32(0)
    for i in range(start, stop):
        top = max(top, values[i])
    return top


@kernel
def middle(values: Floats, count: int) -> Any:
    """The median of the first `count` values, which are left in any order."""
    return (select(values, count, (count - 1) // 2) + select(values, count, count // 2)) / 2


@kernel
def select(values: Floats, count: int, rank: int) -> Any:
    """The value that sorting the first `count` would put at `rank`. They are left in any order."""
    first, stop = 0, count
    while first <= rank < stop:
        pivot, less = values[(first + stop) // 2], first
        # Swapping whatever the comparison says spares the processor from guessing it.
        for i in range(first, stop):
            value = values[i]
            values[i], values[less] = values[less], value
            less += value < pivot
        if rank < less:
            stop = less
            continue
        first = less
        for i in range(less, stop):
            value = values[i]
            values[i], values[first] = values[first], value
            first += not value > pivot
        if rank < first:
            return pivot
    return values.dtype.type(np.nan)


@kernel
def renumbered(key: Int64) -> Int64:
    """Each key's rank among the distinct keys, which must not be far apart."""
    least = most = key[0]
    for one in key:
        least, most = min(least, one), max(most, one)
    below, number = np.zeros(most - least + 2, np.int64), np.empty(len(key), np.int64)
    for one in key:
        below[one - least + 1] = 1
    for i in range(1, len(below)):
        below[i] += below[i - 1]
    for i in range(len(key)):
        number[i] = below[key[i] - least]
    return number


@kernel
def ranks_within(group: Int64) -> Int64:
    """How many of the same group come before each. The groups are `renumbered`."""
    rank, seen = np.empty(len(group), np.int64), np.zeros(len(group), np.int64)
    for i in range(len(group)):
        rank[i] = seen[group[i]]
        seen[group[i]] += 1
    return rank
