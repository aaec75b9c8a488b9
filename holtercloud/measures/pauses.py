"""Pauses, and the longest interval."""

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import COUNT, EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import Episodes, Findings, between
from holtercloud.measures.fields import above
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import ROUNDING_MS, where
from holtercloud.measures.standstills import ASYSTOLE_S, silences


class Settings(Section):
    pause_s: float = above(0, 2.0, "shortest pause")


def pauses(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    last = np.flatnonzero(analysed.rr_ms >= settings.pause_s * 1000 - ROUNDING_MS)
    found = between(analysed, "pause", last - 1, last)
    # A standstill that a gap or the recording's edge cuts lasted at least as long as it is seen.
    silent = silences(analysed)
    cut = (silent.beats < 2) & silent.lasting(max(settings.pause_s, ASYSTOLE_S))
    unfinished = Episodes("pause", silent.start_s[cut], silent.end_s[cut], silent.beats[cut] * 1.0)
    start_s, end_s = np.sort(
        [np.append(found.start_s, unfinished.start_s), np.append(found.end_s, unfinished.end_s)]
    )
    starting = periods.over(start_s)
    longest_ms = periods.over(analysed.time_s[:-1]).highest(analysed.rr_ms[1:])
    values = {
        "pauses": where(np.isfinite(longest_ms) | (starting.size > 0), starting.size),
        "pause_longest_s": starting.highest(end_s - start_s),
        "rr_longest_ms": longest_ms,
    }
    return Findings(values, [found, unfinished])


GROUP = MeasureGroup(
    "Rate and rhythm",
    pauses,
    (
        Measure("pauses", COUNT, "pauses", "Pauses", by_clock=True, headline=True),
        Measure("pause_longest_s", "s", "longest pause"),
        Measure("rr_longest_ms", "ms", "longest RR interval", "Longest RR"),
    ),
    (
        EpisodeKind(
            "pause",
            "a long time without a beat",
            "Pause",
            gravity=90,
            lane=True,
            counted_by="pauses",
        ),
    ),
    settings=Settings,
)
