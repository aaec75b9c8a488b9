"""From the clock and the calendar to time since the start. An unknown start is never guessed."""

import datetime as dt
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from holtercloud._settings import Section
from holtercloud.measures.fields import at_least, several
from holtercloud.measures.periods import Period

HOUR_S = 3600
DAY_S = 24 * HOUR_S


def _different(hours: tuple[float, float]) -> tuple[float, float]:
    if hours[0] == hours[1]:
        raise ValueError("must be two different hours")
    return hours


_Hour = Annotated[float, Field(ge=0, le=24)]
_Hours = Annotated[tuple[_Hour, _Hour], AfterValidator(_different)]


class ClockSettings(Section):
    day_hours: _Hours = several((6.0, 22.0), "clock hours of the day")
    night_hours: _Hours = several((22.0, 6.0), "clock hours of the night")
    trend_interval_s: float = at_least(10, 60.0, "step of the trends")


@dataclass(frozen=True)
class Clock:
    date: dt.date | None
    time: dt.time | None
    duration_s: float

    @property
    def _offset_s(self) -> float:
        return 0.0 if self.time is None else _since_midnight_s(self.time)

    def daily(self, from_hour: float, to_hour: float) -> Period:
        """The same hours of every day, which may reach across midnight."""
        if self.time is None:
            return []
        length_s = ((to_hour - from_hour) % 24 or 24) * HOUR_S
        first_s = from_hour * HOUR_S - self._offset_s - DAY_S
        starts_s = np.arange(first_s, self.duration_s, DAY_S).tolist()
        return [(start_s, start_s + length_s) for start_s in starts_s if start_s + length_s > 0]

    def steps(self, length_s: float, *, on_the_clock: bool) -> list[Period]:
        """Periods that follow each other, cut at whole hours or days where those are known."""
        first_s = length_s - (self._offset_s % length_s if on_the_clock else 0)
        edges_s = [0.0, *np.arange(first_s, self.duration_s, length_s).tolist(), self.duration_s]
        return [[span] for span in pairwise(edges_s)]

    def hours(self, count: int) -> list[float]:
        """The clock hour of each hourly step."""
        first = np.nan if self.time is None else self.time.hour
        return [(first + step) % 24 for step in range(count)]

    def dates(self, count: int) -> list[str]:
        """The date of each daily step."""
        if self.date is None or self.time is None:
            return [""] * count
        return [(self.date + dt.timedelta(days=step)).isoformat() for step in range(count)]

    def elapsed_s(self, moment: str) -> float:
        """Of a date and time in ISO form, or of the first time that the clock shows a time."""
        if self.time is None:
            return np.nan
        if "T" not in moment:
            return (_since_midnight_s(dt.time.fromisoformat(moment)) - self._offset_s) % DAY_S
        if self.date is None:
            return np.nan
        start = dt.datetime.combine(self.date, self.time)
        return (dt.datetime.fromisoformat(moment) - start).total_seconds()


def _since_midnight_s(time: dt.time) -> float:
    return time.hour * HOUR_S + time.minute * 60 + time.second + time.microsecond / 1e6
