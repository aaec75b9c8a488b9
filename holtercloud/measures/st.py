"""The ST segment of each lead against the isoelectric curve, and its episodes."""

from dataclasses import replace
from functools import partial

import numpy as np

from holtercloud.measures.analysed import Analysed, WaveSettings
from holtercloud.measures.declarations import EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import (
    Episodes,
    Findings,
    SmoothedSettings,
    between,
    tally,
)
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Floats,
    Values,
    running_median,
    where,
)
from holtercloud.measures.st_episodes import deviating

# Where the analysis reads st_mv: this long after the J point, and sooner above 120 bpm.
DELAY_S, FAST_DELAY_S, FAST_RR_MS = 0.08, 0.06, 500
_SIGNS = {"st_depression": -1, "st_elevation": 1}
_BY_LEAD = ("st_mv", "st_slope_mv_s", "st_min_mv", "st_max_mv", "st_used_pct")


class Settings(SmoothedSettings, WaveSettings):
    st_deviation_mv: float = above(0, 0.1, "deviation from the reference level in an ST episode")
    st_episode_s: float = at_least(0, 30.0, "shortest ST episode")


def st_segment(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    beats, least = periods.over(analysed.time_s), settings.least_beats
    trusted = np.isfinite(analysed.duration_ms("qrs"))  # the J point is where it belongs
    trusted &= ~analysed.under("flutter")  # its waves lie on the ST segment and on the baseline
    delay_s = np.where(analysed.rr_ms < FAST_RR_MS, FAST_DELAY_S, DELAY_S)
    values: Values = {name: np.empty((len(periods), len(analysed.leads))) for name in _BY_LEAD}
    judged, episodes = np.zeros(len(trusted), bool), []
    st_mv, st_j_mv = analysed.amplitudes["st_mv"], analysed.amplitudes["st_j_mv"]
    for index, lead in enumerate(analysed.leads):
        level_mv = where(trusted, st_mv[:, index])
        slope = (level_mv - st_j_mv[:, index]) / delay_s
        smooth_mv = running_median(level_mv, settings.smoothing_beats)
        values["st_mv"][:, index] = mean_mv = beats.mean(level_mv, least)
        values["st_slope_mv_s"][:, index] = beats.mean(slope, least)
        values["st_min_mv"][:, index] = where(np.isfinite(mean_mv), beats.lowest(smooth_mv))
        values["st_max_mv"][:, index] = where(np.isfinite(mean_mv), beats.highest(smooth_mv))
        known = np.isfinite(smooth_mv)
        values["st_used_pct"][:, index] = beats.percent(known)
        if known.any() and np.ptp(analysed.time_s[known]) > settings.st_episode_s:
            judged |= known
            episodes += _episodes(analysed, lead, smooth_mv, settings)
    for kind in _SIGNS:
        of_kind = [one for one in episodes if one.kind == kind]
        values |= tally(analysed, periods, kind, of_kind, judged)
    return Findings(values, episodes)


def _episodes(
    analysed: Analysed, lead: str, level_mv: Floats, settings: Settings
) -> list[Episodes]:
    known = np.flatnonzero(np.isfinite(level_mv))
    limits = settings.st_deviation_mv, settings.st_episode_s, settings.lull_s
    episodes = []
    for kind, sign in _SIGNS.items():
        first, last, peak_mv = deviating(analysed.time_s[known], level_mv[known], sign, *limits)
        found = between(analysed, kind, known[first], known[last])
        episodes.append(replace(found, lead=lead, deviation_mv=peak_mv))
    return episodes


_DEPRESSION, _ELEVATION = (
    EpisodeKind(
        f"st_{way}", f"ST {way} in any lead", f"ST {way}", gravity=gravity, lane=True, gradual=True
    )
    for way, gravity in (("depression", 70), ("elevation", 75))
)
_per_lead = partial(Measure, per_lead=True)

GROUP = MeasureGroup(
    "Intervals and ST",
    st_segment,
    (
        *_DEPRESSION.tallies(by_clock="s"),
        *_ELEVATION.tallies(by_clock="s"),
        _per_lead("st_mv", "mV", "mean ST level", by_clock=True),
        _per_lead("st_slope_mv_s", "mV/s", "mean slope from the J point to the ST point"),
        _per_lead("st_min_mv", "mV", "lowest running ST level"),
        _per_lead("st_max_mv", "mV", "highest running ST level"),
        _per_lead("st_used_pct", "%", "beats whose ST level is used", share_for="ST"),
    ),
    (_DEPRESSION, _ELEVATION),
    settings=Settings,
)
