"""Heart rate, pauses, and atrial and ventricular fibrillation."""

from dataclasses import replace

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.episodes import Episodes, Findings, between, lasting, tally
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Floats,
    before,
    chains,
    ratio,
    running_median,
    running_total,
    where,
)
from holtercloud.measures.settings import MeasureSettings

ROUNDING_MS = 1e-3  # far below any sampling interval, and far above the error of a float64 time
EDGE_S = 2.0  # AF at a first or last beat this near the recording's edge reaches that edge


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


def heart_rate(analysed: Analysed, periods: Periods, settings: MeasureSettings) -> Findings:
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


def pauses(analysed: Analysed, periods: Periods, settings: MeasureSettings) -> Findings:
    last = np.flatnonzero(analysed.rr_ms >= settings.pause_s * 1000 - ROUNDING_MS)
    found = between(analysed, "pause", last - 1, last)
    starting = periods.over(found.start_s)
    longest_ms = periods.over(analysed.time_s[:-1]).highest(analysed.rr_ms[1:])
    values = {
        "pauses": where(np.isfinite(longest_ms), starting.size),
        "pause_longest_s": starting.highest(found.end_s - found.start_s),
        "rr_longest_ms": longest_ms,
    }
    return Findings(values, [found])


def atrial_fibrillation(
    analysed: Analysed, periods: Periods, settings: MeasureSettings
) -> Findings:
    time_s, members = analysed.time_s, np.flatnonzero(analysed.in_af)
    joined = (np.diff(members) == 1) & (np.diff(time_s[members]) <= settings.af_gap_s)
    first, last = chains(members, joined)
    kept = (time_s[last] - time_s[first] >= settings.af_episode_s) | (
        last - first == len(time_s) - 1
    )
    first, last = first[kept], last[kept]
    found = between(analysed, "af", first, last)
    found = replace(
        found,
        start_s=np.where((first == 0) & (found.start_s < EDGE_S), 0, found.start_s),
        end_s=np.where(
            (last == len(time_s) - 1) & (found.end_s > analysed.duration_s - EDGE_S),
            analysed.duration_s,
            found.end_s,
        ),
    )
    conducted = np.isin(analysed.label, ["N", "S"])
    telling = conducted & before(conducted, False) & np.isfinite(analysed.rr_ms)
    judged = (telling & (telling.sum() >= settings.af_least_intervals)) | analysed.in_af
    values = tally(analysed, periods, "af", [found], judged)
    values |= {
        "af_burden_pct": 100 * ratio(values["af_s"], periods.gain(analysed.analysable_until)),
        "af_longest_s": periods.over(found.start_s).highest(found.end_s - found.start_s),
        "af_hr_mean_bpm": 60_000
        / periods.over(time_s[members]).mean(analysed.rr_ms[members], least=2),
    }
    return Findings(values, [found])


def ventricular_fibrillation(analysed: Analysed, periods: Periods) -> Findings:
    """Such time holds no beats and is not analysable, so it is judged by the cells."""
    cells, edges_s = np.flatnonzero(analysed.fibrillation), analysed.cell_edges_s
    first, last = chains(cells, np.diff(cells) == 1)
    unknown = np.full(len(first), np.nan)
    found = Episodes("suspected_vf", edges_s[first], edges_s[last + 1], unknown, unknown)
    within_s = periods.gain(lambda time_s: analysed.time_until(time_s, analysed.fibrillation))
    # Beat annotations without a signal can show it, but not rule it out.
    seen = (within_s > 0) | (bool(analysed.leads) & (periods.gain(analysed.analysable_until) > 0))
    values = {
        "suspected_vf_episodes": where(seen, periods.over(found.start_s).size),
        "suspected_vf_s": where(seen, within_s),
    }
    return Findings(values, [found])
