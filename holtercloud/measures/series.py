"""Small operations on series of beats."""

from typing import Any

import numpy as np
import numpy.typing as npt
import scipy

Floats = npt.NDArray[np.floating[Any]]
Ints = npt.NDArray[np.intp]
Codes = npt.NDArray[np.int8]  # of rhythms
Mask = npt.NDArray[np.bool_]
Values = dict[str, Floats]  # by measure; the first axis is the period

ROUNDING_MS = 1e-3  # far below any sampling interval, and far above the error of a float64 time


def where(known: Any, values: Any) -> Floats:
    return np.where(known, values, np.nan)


def ratio(above: Any, below: Any) -> Floats:
    return above / where(below > 0, below)


def before(values: npt.NDArray[Any], fill: Any) -> npt.NDArray[Any]:
    """The value of each beat's predecessor."""
    return np.concatenate([[fill], values])[:-1]


def after(values: npt.NDArray[Any], fill: Any) -> npt.NDArray[Any]:
    return np.concatenate([values, [fill]])[1:]


def running_total(values: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """The sums of the first 0, 1, 2, ... values."""
    return np.concatenate([[0], np.cumsum(values)])


def running_median(values: Floats, length: int) -> Floats:
    """Over the values that are known. The others stay NaN."""
    known, smooth = np.isfinite(values), np.full(len(values), np.nan)
    if count := int(known.sum()):
        smooth[known] = scipy.ndimage.median_filter(
            values[known], min(length, (count - 1) | 1), mode="mirror"
        )
    return smooth


def chains(members: Ints, joined: Mask) -> tuple[Ints, Ints]:
    """The first and last member of each chain. `joined` ties each member to the next."""
    if not len(members):
        return members, members
    return members[np.append(True, ~joined)], members[np.append(~joined, True)]


def covered(first: Ints, last: Ints, length: int) -> Mask:
    """Whether each place lies in any of the stretches from a `first` to its `last`."""
    steps = np.bincount(first, minlength=length + 1) - np.bincount(last + 1, minlength=length + 1)
    return np.cumsum(steps[:length]) > 0


def count_within(chosen: Mask, first: Ints, last: Ints) -> Ints:
    """How many are chosen from each `first` to its `last`."""
    members = np.flatnonzero(chosen)
    return np.searchsorted(members, last, "right") - np.searchsorted(members, first)


def slope(x: Floats, y: Floats) -> Floats:
    """Of the least-squares line through each row of `y`."""
    centred = x - x.mean()
    return y @ (centred / (centred @ centred))
