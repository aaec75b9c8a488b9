"""Running means, medians and ranks of short series, without NumPy's and SciPy's overhead."""

from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel

Floats = npt.NDArray[np.floating[Any]]
Int64 = npt.NDArray[np.int64]


def median(values: npt.NDArray[Any]) -> Any:
    """Along the first axis, of values without NaN."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def running_median(values: npt.NDArray[Any], size: int) -> npt.NDArray[np.float64]:
    """Over an odd `size` of values without NaN. The series is mirrored about its end values."""
    return _running_rank(_mirrored(np.ascontiguousarray(values, np.float64), size), size, size // 2)


def running_mean(values: npt.NDArray[Any], size: int) -> npt.NDArray[np.float64]:
    """Over the same values as `running_median`."""
    sums = _mirrored(np.ascontiguousarray(values, np.float64), size).cumsum()
    return (sums[size:] - sums[:-size]) / size


@kernel
def _mirrored(values: Floats, size: int) -> Floats:
    """With `size // 2` more values after the end, and one more than that before the start."""
    padded, period = np.zeros(len(values) + size), max(2 * len(values) - 2, 1)
    for i in range(len(padded) if len(values) else 0):
        at = abs(i - size // 2 - 1)
        padded[i] = values[at if at < len(values) else min(at % period, period - at % period)]
    return padded


@kernel
def _running_rank(padded: Floats, size: int, rank: int) -> npt.NDArray[np.float64]:
    found, window = np.empty(len(padded) - size), np.empty(size)
    for i in range(size):
        _insert(window, i, i, padded[i])
    for i in range(len(found)):
        place = 0
        for k in range(size):
            place += window[k] < padded[i]
        _insert(window, min(place, size - 1), size - 1, padded[i + size])
        found[i] = window[rank]
    return found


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
def select(values: Floats, count: int, rank: int) -> Any:
    """The value that sorting the first `count` would put at `rank`. They are left in any order."""
    first, stop = 0, count
    while True:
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


def renumbered(key: Int64) -> Int64:
    """Each key's rank among the distinct keys, which must not be far apart."""
    key = key - key.min()
    return ((np.bincount(key) > 0).cumsum() - 1)[key]


@kernel
def ranks_within(group: Int64) -> Int64:
    """How many of the same group come before each. The groups are `renumbered`."""
    rank, seen = np.empty(len(group), np.int64), np.zeros(len(group), np.int64)
    for i in range(len(group)):
        rank[i] = seen[group[i]]
        seen[group[i]] += 1
    return rank
