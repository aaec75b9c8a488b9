"""All measures of a recording, in all its periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from holtercloud.measures import ectopy, events, hrv, intervals, rhythm, signs, st
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.clock import DAY_S, HOUR_S, Clock
from holtercloud.measures.episodes import Episodes, episode_table
from holtercloud.measures.events import Event
from holtercloud.measures.periods import Period, Periods
from holtercloud.measures.series import Values, ratio, where
from holtercloud.measures.settings import MeasureSettings
from holtercloud.measures.steadiness import without_unsteady_amplitudes

# Raise this with any change that changes a measure: archives then compute them again.
ALGORITHM = 2

_FROM_BEATS = (
    *(rhythm.heart_rate, rhythm.pauses, rhythm.atrial_fibrillation),
    *(ectopy.counts, ectopy.ventricular, ectopy.supraventricular),
    *(signs.signs, hrv.variability, intervals.intervals, st.st_segment),
)


@dataclass(frozen=True)
class Measured:
    total: dict[str, Any]  # a number, or one for each lead
    # By kind of period: "clock_hour" (0 to 23), "day_night", "hourly", "daily", "trend" and
    # "event" (the WINDOWS of each event in turn).
    by: dict[str, Values]
    starts_s: dict[str, list[float]]  # of the hourly, daily and trend periods, and of the events
    clock: Clock
    events: list[str]
    recovery: Values  # by event
    episodes: dict[str, Any]
    flags: list[str]
    warnings: list[str]


def measure(
    analysed: Analysed, settings: MeasureSettings, listed: Sequence[Event] = ()
) -> Measured:
    clock = Clock(analysed.start_date, analysed.start_time, analysed.duration_s)
    events_s, warnings = events.place(listed, clock)
    steps = {
        "hourly": clock.steps(HOUR_S, on_the_clock=True),
        "daily": clock.steps(DAY_S, on_the_clock=True),
        "trend": clock.steps(settings.trend_interval_s, on_the_clock=False),
    }
    kinds: dict[str, list[Period]] = {
        "total": [[(0.0, analysed.duration_s)]],
        "clock_hour": [clock.daily(hour, hour + 1) for hour in range(24)],
        "day_night": [clock.daily(*settings.day_hours), clock.daily(*settings.night_hours)],
        **steps,
        "event": events.windows(listed, events_s, settings),
        "recovery": events.recovery_windows(events_s, settings),
    }
    periods = Periods([one for kind in kinds.values() for one in kind], analysed.duration_s)
    steady = without_unsteady_amplitudes(analysed, settings)
    values, episodes = _measure_periods(steady, periods, settings)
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
        total=total,
        by=by,
        starts_s={kind: [one[0][0] for one in steps[kind]] for kind in steps} | {"event": events_s},
        clock=clock,
        events=[event.name for event in listed],
        recovery=recovery,
        episodes=episode_table(episodes),
        flags=_flags(total, settings),
        warnings=warnings,
    )


def _measure_periods(
    analysed: Analysed, periods: Periods, settings: MeasureSettings
) -> tuple[Values, list[Episodes]]:
    duration_s = periods.gain(lambda time_s: time_s)
    analysable_s = periods.gain(analysed.analysable_until)
    usable_s = [
        periods.gain(partial(analysed.time_until, cells=weight > 0)) for weight in analysed.weight
    ]
    fibrillation = rhythm.ventricular_fibrillation(analysed, periods)
    values = {
        "duration_s": duration_s,
        "analysable_s": analysable_s,
        "analysable_pct": 100 * ratio(analysable_s, duration_s),
        "lead_usable_s": np.reshape(usable_s, (-1, len(periods))).T,
        **fibrillation.values,
    }
    episodes = list(fibrillation.episodes)
    for find in _FROM_BEATS:
        findings = find(analysed, periods, settings)
        # Where nothing could be analysed, not even a count is known.
        values |= {name: where(analysable_s > 0, one.T).T for name, one in findings.values.items()}
        episodes += findings.episodes
    return values, episodes


def _at_peak(recovery: Values) -> dict[str, float]:
    """The recovery after the event with the highest rate, as at the peak of a stress test."""
    rate_bpm = recovery["hr_event_bpm"]
    if np.isnan(rate_bpm).all():
        return dict.fromkeys(recovery, np.nan)
    return {name: column[np.nanargmax(rate_bpm)] for name, column in recovery.items()}


def _flags(total: Mapping[str, Any], settings: MeasureSettings) -> list[str]:
    """Why the recording should be left out of a study."""
    slowest_bpm, fastest_bpm = settings.plausible_bpm
    raised = {
        "short": total["analysable_s"] < settings.least_analysable_s,
        "noisy": total["analysable_pct"] < settings.least_analysable_pct,
        "unclassified": 100 * total["beats_q"] > settings.most_unclassified_pct * total["beats"],
        "implausible_rate": not slowest_bpm <= total["hr_mean_bpm"] <= fastest_bpm,
    }
    return [name for name, is_raised in raised.items() if is_raised]
