"""Medians and other ranks of short series, for which NumPy and SciPy have too much overhead."""

from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel

Floats = npt.NDArray[np.floating[Any]]


def median(values: npt.NDArray[Any]) -> Any:
    """Along the first axis, of values without NaN."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def running_median(values: npt.NDArray[Any], size: int) -> npt.NDArray[np.float64]:
    """Over an odd `size` of values without NaN. The series is mirrored about its end values."""
    return _running_rank(np.ascontiguousarray(values, np.float64), size, size // 2)


@kernel
def _running_rank(values: Floats, size: int, rank: int) -> Floats:
    found, window = np.empty(len(values)), np.empty(size)
    if not len(values):
        return found
    padded, period = np.empty(len(values) + size), max(2 * len(values) - 2, 1)
    for i in range(len(padded)):
        at = abs(i - size // 2)
        at = at if at < len(values) else min(at % period, period - at % period)
        padded[i] = values[at]
    for i in range(size):
        _insert(window, i, i, padded[i])
    for i in range(len(values)):
        found[i], place = window[rank], 0
        for k in range(size):
            place += window[k] < padded[i]
        _insert(window, min(place, size - 1), size - 1, padded[i + size])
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
