"""Blocked P waves, and the time with a long PR interval or a wide QRS complex."""

import numpy as np

from holtercloud.measures.analysed import Analysed, WaveSettings
from holtercloud.measures.declarations import COUNT, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings, SmoothedSettings
from holtercloud.measures.fields import above
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Floats,
    Mask,
    ratio,
    running_median,
    running_total,
    where,
)

_UNCONDUCTED = ("idioventricular", "vt", "paced")


class Settings(SmoothedSettings, WaveSettings):
    long_pr_ms: float = above(0, 200.0, "a PR interval over this is long")
    wide_qrs_ms: float = above(0, 120.0, "a QRS complex from this duration is wide")


def conduction(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    blocked = analysed.blocked_p
    values = {
        name: where(analysed.atria_were_read, periods.over(blocked.time_s[chosen]).size)
        for name, chosen in (
            ("blocked_p_waves", ~blocked.early),
            ("blocked_early_p_waves", blocked.early),
        )
    }
    rows = analysed.rhythms
    row = np.searchsorted(rows["start_s"][1:], analysed.time_s, "right")
    conducting = ~np.isin(rows["rhythm"], _UNCONDUCTED)[row]
    pr_ms = _usual_ms(analysed, "pr", conducting & analysed.has_pr, settings)
    qrs_ms = _usual_ms(analysed, "qrs", conducting, settings)
    for name, known, present in (
        ("long_pr", np.isfinite(pr_ms), pr_ms > settings.long_pr_ms),
        ("wide_qrs", np.isfinite(qrs_ms), qrs_ms >= settings.wide_qrs_ms),
    ):
        judged_s, present_s = (_time_of(analysed, periods, one) for one in (known, present))
        values[f"{name}_s"] = where(judged_s > 0, present_s)
        values[f"{name}_pct"] = np.minimum(100 * ratio(present_s, judged_s), 100)
    return Findings(values)


def _usual_ms(analysed: Analysed, name: str, possible: Mask, settings: Settings) -> Floats:
    """The running median, also at an ectopic or unmeasured beat near the measured ones."""
    usual_ms = running_median(where(possible, analysed.duration_ms(name)), settings.smoothing_beats)
    time_s, measured = analysed.time_s, np.flatnonzero(np.isfinite(usual_ms))
    if len(measured) < settings.least_beats:
        return np.full(len(time_s), np.nan)
    nearest = measured[np.searchsorted((time_s[measured[1:]] + time_s[measured[:-1]]) / 2, time_s)]
    near = np.abs(time_s[nearest] - time_s) <= settings.lull_s
    return where(possible & near, usual_ms[nearest])


def _time_of(analysed: Analysed, periods: Periods, beats: Mask) -> Floats:
    """The analysable time that is nearer to these beats than to any other."""
    if not beats.any():
        return np.zeros(len(periods))
    time_s = analysed.time_s
    borders_s = np.concatenate([[0], (time_s[1:] + time_s[:-1]) / 2, [analysed.duration_s]])
    edges_s = analysed.analysable_until(borders_s)
    until_s = running_total(np.diff(edges_s) * beats)
    return periods.gain(lambda at_s: np.interp(analysed.analysable_until(at_s), edges_s, until_s))


GROUP = MeasureGroup(
    "Conduction",
    conduction,
    (
        Measure(
            "blocked_p_waves",
            COUNT,
            "P waves on time that AV block or a standstill leaves unconducted",
            "Blocked P waves, on time",
            by_clock=True,
        ),
        Measure(
            "blocked_early_p_waves",
            COUNT,
            "early P waves that are not conducted: blocked atrial beats",
            "Blocked P waves, early",
        ),
        Measure("long_pr_s", "s", "time with a PR interval over 200 ms", "Time with a long PR"),
        Measure("long_pr_pct", "%", "its share of the time in which PR is known"),
        Measure(
            "wide_qrs_s",
            "s",
            "time with conducted QRS complexes of 120 ms or more",
            "Time with a wide QRS",
        ),
        Measure("wide_qrs_pct", "%", "its share of the time in which their duration is known"),
    ),
    settings=Settings,
)
