"""The heart rate, its extremes, and bradycardia and tachycardia."""

from typing import Self

import numpy as np
from pydantic import model_validator

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings, LastingSettings, between, lasting, tally
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import Floats, before, running_median, running_total, where


class Settings(LastingSettings):
    rate_intervals: int = at_least(
        2, 10, "RR intervals behind each value of the running heart rate"
    )
    bradycardia_bpm: float = above(0, 50.0, "bradycardia is slower than this")
    tachycardia_bpm: float = above(0, 100.0, "tachycardia is faster than this")
    rate_episode_s: float = at_least(0, 15.0, "shortest bradycardia or tachycardia")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.bradycardia_bpm > self.tachycardia_bpm:
            raise ValueError("bradycardia_bpm must not exceed tachycardia_bpm")
        return self


def running_rate_bpm(rr_ms: Floats, intervals: int) -> Floats:
    """The median rate around each beat, where that many intervals in a row are known.

    Intervals are averaged in pairs first, so that bigeminy has one rate and not two. A missed beat
    then spoils two values and a false one three, which the median passes over.
    """
    pairs_ms = (rr_ms + before(rr_ms, np.nan)) / 2
    length = intervals - 1
    unknown = running_total(np.isnan(pairs_ms))
    whole = np.zeros(len(rr_ms), bool)
    whole[length // 2 + np.flatnonzero(unknown[length:] == unknown[:-length])] = True
    return 60_000 / where(whole, running_median(pairs_ms, length))


def heart_rate(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    beats = periods.over(analysed.time_s)
    rate_bpm = running_rate_bpm(analysed.rr_ms, settings.rate_intervals)
    lowest, highest = beats.lowest(rate_bpm), beats.highest(rate_bpm)
    values = {
        "hr_mean_bpm": 60_000 / beats.mean(analysed.rr_ms, least=2),
        "hr_min_bpm": lowest,
        "hr_min_time_s": beats.time_of(rate_bpm, lowest),
        "hr_max_bpm": highest,
        "hr_max_time_s": beats.time_of(rate_bpm, highest),
    }
    judged, episodes = np.isfinite(rate_bpm), []
    for kind, present in (
        ("bradycardia", rate_bpm < settings.bradycardia_bpm),
        ("tachycardia", rate_bpm > settings.tachycardia_bpm),
    ):
        ends = lasting(analysed, present, judged, settings.rate_episode_s, settings.lull_s)
        episodes.append(between(analysed, kind, *ends))
        values |= tally(analysed, periods, kind, episodes[-1:], judged)
    return Findings(values, episodes)


_SLOW = EpisodeKind("bradycardia", "bradycardia", "Bradycardia", gravity=50, gradual=True)
_FAST = EpisodeKind(
    "tachycardia", "tachycardia of any origin", "Tachycardia", gravity=45, gradual=True
)


def _rate(name: str, meaning: str, title: str) -> Measure:
    return Measure(f"hr_{name}_bpm", "1/min", meaning, title, by_clock=True, headline=True)


def _moment(name: str, extreme: str) -> Measure:
    meaning = f"time of the {extreme} rate, since the recording's start"
    return Measure(f"hr_{name}_time_s", "s", meaning, has_mean=False)


GROUP = MeasureGroup(
    "Rate and rhythm",
    heart_rate,
    (
        _rate("mean", "mean heart rate", "Mean HR"),
        _rate("min", "lowest running heart rate", "Min HR"),
        _moment("min", "lowest"),
        _rate("max", "highest running heart rate", "Max HR"),
        _moment("max", "highest"),
        *_SLOW.tallies(by_clock="s"),
        *_FAST.tallies(by_clock="s"),
    ),
    (_SLOW, _FAST),
    settings=Settings,
)
