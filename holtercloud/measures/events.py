"""Events from a table: when they happened, the windows around them, and heart rate recovery."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.clock import Clock
from holtercloud.measures.declarations import Measure
from holtercloud.measures.fields import above
from holtercloud.measures.periods import Period
from holtercloud.measures.series import Floats, Values

WINDOWS = ("before", "after")
RECOVERY_S = {"hr_recovery_1min_bpm": 60, "hr_recovery_2min_bpm": 120}
RECOVERY = (
    Measure("hr_event_bpm", "1/min", "heart rate just before the event"),
    Measure("hr_recovery_1min_bpm", "1/min", "fall of the heart rate 1 minute after the event"),
    Measure("hr_recovery_2min_bpm", "1/min", "fall of the heart rate 2 minutes after the event"),
)


class EventSettings(Section):
    event_before_s: float = above(0, 300.0, "window before an event")
    event_after_s: float = above(0, 300.0, "window after an event")
    recovery_window_s: float = above(0, 10.0, "span of each rate in heart rate recovery")


@dataclass(frozen=True)
class Event:
    name: str
    at: float | str  # seconds since the start, or a time or a date and time in ISO form
    before_s: float | None = None  # by default, as the settings have it
    after_s: float | None = None


def place(events: Sequence[Event], clock: Clock) -> tuple[list[float], list[str]]:
    """The time of each event since the start, and warnings."""
    times_s = [clock.elapsed_s(one.at) if isinstance(one.at, str) else one.at for one in events]
    warnings = []
    for event, time_s in zip(events, times_s, strict=True):
        if np.isnan(time_s):
            warnings.append(f"its start is not known, so {event.name!r} needs time_s, not a time")
        elif not 0 <= time_s <= clock.duration_s:
            warnings.append(f"{event.name!r} at {time_s:g} s lies outside the recording")
    return times_s, warnings


def windows(
    events: Sequence[Event], times_s: Sequence[float], settings: EventSettings
) -> list[Period]:
    """The WINDOWS of each event in turn."""
    periods = []
    for event, time_s in zip(events, times_s, strict=True):
        periods.append(_span(time_s - (event.before_s or settings.event_before_s), time_s))
        periods.append(_span(time_s, time_s + (event.after_s or settings.event_after_s)))
    return periods


def recovery_windows(times_s: Sequence[float], settings: EventSettings) -> list[Period]:
    """For each event, the seconds up to it and up to each delay after it."""
    return [
        _span(time_s + delay_s - settings.recovery_window_s, time_s + delay_s)
        for time_s in times_s
        for delay_s in (0, *RECOVERY_S.values())
    ]


def recovery(rates_bpm: Floats) -> Values:
    """From the mean rates in the `recovery_windows`."""
    at_event, *later = rates_bpm.reshape(-1, 1 + len(RECOVERY_S)).T
    drops = {name: at_event - rate for name, rate in zip(RECOVERY_S, later, strict=True)}
    return {"hr_event_bpm": at_event, **drops}


def _span(start_s: float, end_s: float) -> Period:
    return [] if np.isnan(start_s) else [(start_s, end_s)]
