"""The time, the burden, the episodes and the longest episode of each rhythm of the timeline."""

import numpy as np

from holtercloud.measures import atrial_fibrillation
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import COUNT, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings
from holtercloud.measures.periods import Periods
from holtercloud.measures.rhythm_names import RHYTHMS, UNDERLYING, Rhythm
from holtercloud.measures.series import Floats, Mask, Values, chains, ratio, running_total, where

Settings = atrial_fibrillation.Settings  # its rules for gaps and for too few beats hold here too


def rhythm_burden(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    rows = analysed.rhythms
    edges_s, is_noise = np.append(0, rows["end_s"]), rows["rhythm"] == "noise"

    def time_in(chosen: Mask) -> Floats:
        until_s = running_total(np.diff(edges_s) * chosen)
        return periods.gain(lambda time_s: np.interp(time_s, edges_s, until_s))

    recorded_s, readable_s = time_in(np.ones_like(is_noise)), time_in(~is_noise)
    bridges = is_noise & (np.diff(edges_s) <= settings.af_gap_s)
    telling = atrial_fibrillation.telling_beats(analysed, settings)
    shows_atria = periods.over(analysed.time_s[telling]).size > 0
    values: Values = {}
    for rhythm in RHYTHMS:
        members = np.flatnonzero(rows["rhythm"] == rhythm.name)
        joined = (np.diff(members) == 2) & bridges[members[1:] - 1] & rhythm.sustained
        first, last = chains(members, joined)
        within_s = time_in(rows["rhythm"] == rhythm.name)
        whole_s = recorded_s if rhythm.name == "noise" else readable_s
        # What cannot be ruled out can still be found.
        known = (whole_s > 0) & _could_show(analysed, rhythm)
        known = known & (shows_atria if rhythm.name in UNDERLYING else True) | (within_s > 0)
        starting = periods.over(edges_s[first])
        found = {
            "s": within_s,
            "pct": np.minimum(100 * ratio(within_s, whole_s), 100),
            "episodes": starting.size,
            "longest_s": starting.highest(edges_s[last + 1] - edges_s[first]),
        }
        values |= {rhythm.measure(end): where(known, column) for end, column in found.items()}

    flutter = analysed.under("flutter")
    rate_bpm = analysed.beats["atrial_rate_bpm"].to_numpy(float)[flutter]
    values["flutter_atrial_rate_bpm"] = periods.over(analysed.time_s[flutter]).mean(rate_bpm)
    return Findings(values)


def _could_show(analysed: Analysed, rhythm: Rhythm) -> bool:
    if rhythm.name == "vf":
        return bool(analysed.leads)
    return analysed.atria_were_read or not rhythm.needs_atria


def _measures(rhythm: Rhythm) -> tuple[Measure, ...]:
    whole = "recorded" if rhythm.name == "noise" else "readable"
    what = f"{rhythm.meaning}, on the timeline"
    return (
        Measure(rhythm.measure("s"), "s", f"time in {what}"),
        Measure(rhythm.measure("pct"), "%", f"share of the {whole} time in {what}"),
        Measure(rhythm.measure("episodes"), COUNT, f"episodes of {what}"),
        Measure(rhythm.measure("longest_s"), "s", f"longest episode of {what}"),
    )


GROUP = MeasureGroup(
    "Conduction",
    rhythm_burden,
    (
        *(one for rhythm in RHYTHMS for one in _measures(rhythm)),
        Measure(
            "flutter_atrial_rate_bpm",
            "1/min",
            "mean rate of the atria in flutter",
            "Atrial rate in flutter",
        ),
    ),
    settings=Settings,
    beat_columns=["atrial_rate_bpm"],
    needs_beats=False,
)
