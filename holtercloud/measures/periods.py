"""Statistics over many periods at once.

A period is one or more spans of time: the whole recording, all its nights, the window before a
dose. Each measure is written once, for any periods.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud.measures.series import Floats, ratio, running_total, where

Period = Sequence[tuple[float, float]]  # spans in seconds, each up to but without its end


class Periods:
    def __init__(self, periods: Sequence[Period], duration_s: float) -> None:
        spans = [period or [(0.0, 0.0)] for period in periods]
        self.edges_s = np.clip([span for period in spans for span in period], 0, duration_s)
        self.first_span = running_total(np.array([len(period) for period in spans]))[:-1]

    def __len__(self) -> int:
        return len(self.first_span)

    def gain(self, until: Callable[[Floats], Floats]) -> Floats:
        """How much a quantity that accumulates with time grows in each period."""
        return np.add.reduceat(np.diff(until(self.edges_s))[:, 0], self.first_span)

    def over(self, time_s: Floats) -> "Binned":
        time_s = np.asarray(time_s, float)
        if not (time_s[1:] >= time_s[:-1]).all():
            raise ValueError("the times of a series must ascend")
        return Binned(self, time_s)


class Binned:
    """Items with ascending times, dealt out to the periods. NaN values are passed over."""

    def __init__(self, periods: Periods, time_s: Floats) -> None:
        self._first_span, self._time_s = periods.first_span, time_s
        self._bounds = np.searchsorted(time_s, periods.edges_s)
        self._sizes = self._bounds[:, 1] - self._bounds[:, 0]
        self.size: Floats = np.add.reduceat(self._sizes, self._first_span).astype(float)

    def _reduce(self, ufunc: np.ufunc, values: npt.NDArray[Any], neutral: float) -> Floats:
        if np.shape(values) != self._time_s.shape:
            raise ValueError(
                f"{len(self._time_s)} times need as many values, not {np.shape(values)}"
            )
        padded = np.concatenate([values, [neutral]])
        spans = ufunc.reduceat(padded, self._bounds.ravel())[::2]
        return ufunc.reduceat(np.where(self._sizes > 0, spans, neutral), self._first_span)

    def count(self, chosen: npt.NDArray[np.bool_]) -> Floats:
        return self._reduce(np.add, chosen, 0.0)

    def percent(self, chosen: npt.NDArray[np.bool_]) -> Floats:
        return 100 * ratio(self.count(chosen), self.size)

    def total(self, values: Floats) -> Floats:
        return self._reduce(np.add, np.where(np.isnan(values), 0, values), 0.0)

    def mean(self, values: Floats, least: float = 1) -> Floats:
        count = self.count(~np.isnan(values))
        return self.total(values) / where(count >= least, count)

    def covariance(self, x: Floats, y: Floats, least: float = 2) -> Floats:
        known = ~np.isnan(x + y)
        if known.any():  # centred, so that the difference below loses no digits
            x, y = where(known, x - x[known].mean()), where(known, y - y[known].mean())
        count = self.count(known)
        products = self.total(x * y) - ratio(self.total(x) * self.total(y), count)
        return products / where(count >= max(least, 2), count - 1)

    def sd(self, values: Floats, least: float = 2) -> Floats:
        return np.sqrt(np.maximum(self.covariance(values, values, least), 0))

    def highest(self, values: Floats) -> Floats:
        return self._reduce(np.fmax, values, np.nan)

    def lowest(self, values: Floats) -> Floats:
        return self._reduce(np.fmin, values, np.nan)

    def apply(
        self, statistic: Callable[[Floats], float], values: Floats, least: float = 1
    ) -> Floats:
        """Any statistic of each period's known values, where there are at least so many."""
        found = np.full(len(self.size), np.nan)
        for period in np.flatnonzero(self.count(~np.isnan(values)) >= max(least, 1)).tolist():
            within = self.within(period, values)
            found[period] = statistic(within[~np.isnan(within)])
        return found

    def time_of(self, values: Floats, wanted: Floats) -> Floats:
        """When each period first has its `wanted` value."""
        time_s = np.full(len(wanted), np.nan)
        for period in np.flatnonzero(~np.isnan(wanted)).tolist():
            found = self.within(period, values) == wanted[period]
            time_s[period] = self.within(period, self._time_s)[found.argmax()]
        return time_s

    def within(self, period: int, values: Floats) -> Floats:
        spans = self._first_span[period : period + 2].tolist()
        bounds = self._bounds[spans[0] : spans[1] if len(spans) > 1 else None].tolist()
        return np.concatenate([values[start:stop] for start, stop in bounds])
