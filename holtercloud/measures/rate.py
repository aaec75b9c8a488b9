"""The heart rate, its extremes, and bradycardia and tachycardia."""

from typing import Self

import numpy as np
import scipy
from pydantic import model_validator

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings, LastingSettings, between, lasting, tally
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import Floats, before, running_median, running_total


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


def running_rate_bpm(analysed: Analysed, settings: Settings) -> Floats:
    """The rate around each beat, as the middle one of three estimates.

    The mean is right in any rhythm, but moves with a missed or false beat. The medians of the
    intervals averaged in pairs and in threes do not, and each is right where its pattern repeats.
    """
    rr_ms, length = analysed.rr_ms, settings.rate_intervals - 1
    last_ms = before(rr_ms, np.nan)
    pairs_ms, threes_ms = (rr_ms + last_ms) / 2, (rr_ms + last_ms + before(last_ms, np.nan)) / 3
    by_pairs, by_threes = running_median(pairs_ms, length), running_median(threes_ms, length)
    by_threes = np.where(np.isnan(by_threes), by_pairs, by_threes)

    # A window passes over short gaps, or else a restless hour would have no extremes.
    known = np.flatnonzero(np.isfinite(pairs_ms))
    first = np.arange(len(known) - length + 1)
    total_ms = running_total(pairs_ms[known])
    lost_s = (analysed.time_s - analysed.intervals_until[1] / 1000)[known]
    first = first[lost_s[first + length - 1] - lost_s[first] <= settings.lull_s]
    mean_ms = np.full(len(rr_ms), np.nan)
    mean_ms[known[first + length // 2]] = (total_ms[first + length] - total_ms[first]) / length
    return 60_000 / np.clip(
        mean_ms, np.minimum(by_pairs, by_threes), np.maximum(by_pairs, by_threes)
    )


def heart_rate(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    beats = periods.over(analysed.time_s)
    rate_bpm = running_rate_bpm(analysed, settings)
    lowest, highest = beats.lowest(rate_bpm), beats.highest(rate_bpm)
    mean, judged = 60_000 / beats.mean(analysed.rr_ms, least=2), np.isfinite(rate_bpm)
    behind = scipy.ndimage.maximum_filter1d(judged, settings.rate_intervals + 1)
    # The mean counts single long and short intervals, which the running rate passes over.
    values = {
        "hr_mean_bpm": mean,
        "hr_min_bpm": np.where(mean < lowest, mean, lowest),
        "hr_min_time_s": beats.time_of(rate_bpm, lowest),
        "hr_max_bpm": np.where(mean > highest, mean, highest),
        "hr_max_time_s": beats.time_of(rate_bpm, highest),
        "hr_used_pct": beats.percent(behind),
    }
    episodes = []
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
        Measure(
            "hr_used_pct",
            "%",
            "beats behind the running heart rate",
            share_for="the slowest and fastest rate",
        ),
        *_SLOW.tallies(by_clock="s"),
        *_FAST.tallies(by_clock="s"),
    ),
    (_SLOW, _FAST),
    settings=Settings,
)
