"""All measures of a recording, in all its periods."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures import events
from holtercloud.measures.analysed import Analysed, shared
from holtercloud.measures.clock import DAY_S, HOUR_S, Clock, ClockSettings
from holtercloud.measures.declarations import Measure, MeasureGroup
from holtercloud.measures.episodes import Findings, episode_table
from holtercloud.measures.events import Event, EventSettings
from holtercloud.measures.finding import find, nothing_known
from holtercloud.measures.flags import FlagSettings, raised_flags
from holtercloud.measures.nn import NnSettings
from holtercloud.measures.periods import Period, Periods
from holtercloud.measures.registry import GROUPS, MEASURES
from holtercloud.measures.rhythms import name_rhythms
from holtercloud.measures.runs import RunSettings
from holtercloud.measures.series import Values
from holtercloud.measures.settings import MeasureSettings
from holtercloud.measures.steadiness import SteadinessSettings, without_unsteady_amplitudes

# Raise this with any change that changes a measure: archives then compute them again. They notice
# a new measure or kind of episode by themselves.
ALGORITHM = 4

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Added:
    """A plugin's group of measures."""

    origin: str
    group: MeasureGroup
    settings: Section


@dataclass(frozen=True)
class Measured:
    declared: tuple[Measure, ...]
    total: dict[str, Any]  # a number, or one for each lead
    # By kind of period: "clock_hour" (0 to 23), "day_night", "hourly", "daily", "trend" and
    # "event" (the WINDOWS of each event in turn).
    by: dict[str, Values]
    starts_s: dict[str, list[float]]  # of the hourly, daily and trend periods, and of the events
    clock: Clock
    events: list[str]
    recovery: Values  # by event
    episodes: dict[str, Any]
    rhythms: dict[str, Any]
    flags: list[str]
    warnings: list[str]


def measure(
    analysed: Analysed,
    settings: MeasureSettings,
    listed: Sequence[Event] = (),
    added: Sequence[Added] = (),
    rhythms: dict[str, Any] | None = None,  # the timeline, if it is known already
) -> Measured:
    clock = Clock(analysed.start_date, analysed.start_time, analysed.duration_s)
    events_s, warnings = events.place(listed, clock)
    hours, around = settings.part(ClockSettings), settings.part(EventSettings)
    steps = {
        "hourly": clock.steps(HOUR_S, on_the_clock=True),
        "daily": clock.steps(DAY_S, on_the_clock=True),
        "trend": clock.steps(hours.trend_interval_s, on_the_clock=False),
    }
    kinds: dict[str, list[Period]] = {
        "total": [[(0.0, analysed.duration_s)]],
        "clock_hour": [clock.daily(hour, hour + 1) for hour in range(24)],
        "day_night": [clock.daily(*hours.day_hours), clock.daily(*hours.night_hours)],
        **steps,
        "event": events.windows(listed, events_s, around),
        "recovery": events.recovery_windows(events_s, around),
    }
    periods = Periods([one for kind in kinds.values() for one in kind], analysed.duration_s)
    rhythms = rhythms or name_rhythms(analysed, settings.part(RunSettings))
    timeline = {name: shared(column) for name, column in rhythms.items()}
    analysed = replace(analysed, nn_settings=settings.part(NnSettings), rhythms=timeline)
    steady = without_unsteady_amplitudes(analysed, settings.part(SteadinessSettings))
    found, failures = _find_all(steady, periods, settings, added)
    values = {name: column for one in found for name, column in one.values.items()}
    by, first = {}, 0
    for kind, members in kinds.items():
        by[kind] = {name: column[first : first + len(members)] for name, column in values.items()}
        first += len(members)
    if analysed.start_time is None:  # not even the time in such a period is known
        for kind in ("clock_hour", "day_night"):
            by[kind] = {name: column * np.nan for name, column in by[kind].items()}

    total = {name: column[0] for name, column in by.pop("total").items()}
    recovery = events.recovery(by.pop("recovery")["hr_mean_bpm"])
    total |= _at_peak(recovery)
    return Measured(
        declared=(*MEASURES, *(each for one in added for each in one.group.all_measures)),
        total=total,
        by=by,
        starts_s={kind: [one[0][0] for one in steps[kind]] for kind in steps} | {"event": events_s},
        clock=clock,
        events=[event.name for event in listed],
        recovery=recovery,
        episodes=episode_table([kind for one in found for kind in one.episodes]),
        rhythms=rhythms,
        flags=raised_flags(total, settings.part(FlagSettings)),
        warnings=warnings + failures,
    )


def _find_all(
    analysed: Analysed, periods: Periods, settings: MeasureSettings, added: Sequence[Added]
) -> tuple[list[Findings], list[str]]:
    """A plugin that fails costs the recording only that plugin's measures, and gives a warning."""
    found = [find(one, analysed, periods, settings.part(one.settings)) for one in GROUPS]
    warnings = []
    for one in added:
        try:
            found.append(find(one.group, analysed, periods, one.settings))
        except MemoryError:
            raise  # the next try may succeed
        except Exception as error:
            log.debug("The traceback of the plugin %s", one.origin, exc_info=error)
            found.append(nothing_known(one.group, analysed, periods))
            warnings.append(
                f"the plugin {one.origin} failed, so its measures are unknown: "
                f"{type(error).__name__}: {error}"
            )
    return found, warnings


def _at_peak(recovery: Values) -> dict[str, float]:
    """The recovery after the event with the highest rate, as at the peak of a stress test."""
    rate_bpm = recovery["hr_event_bpm"]
    if np.isnan(rate_bpm).all():
        return dict.fromkeys(recovery, np.nan)
    return {name: column[np.nanargmax(rate_bpm)] for name, column in recovery.items()}
