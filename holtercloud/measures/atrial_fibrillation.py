"""The episodes and the burden of atrial fibrillation."""

from dataclasses import replace

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import (
    Findings,
    between,
    tally,
)
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Mask,
    before,
    chains,
    covered,
    ratio,
)

# AF at a first or last beat this near the recording's edge reaches that edge.
EDGE_S, EDGE_INTERVALS = 2.0, 2.0  # whichever is longer
THROUGHOUT = 0.8  # of the beats: AF that fills a recording too short for an episode is one


class Settings(Section):
    af_episode_s: float = at_least(0, 30.0, "shortest episode of atrial fibrillation")
    af_gap_s: float = above(
        0, 30.0, "longest gap within an episode of AF or another lasting rhythm"
    )
    af_least_intervals: int = at_least(1, 8, "intervals between N or S beats that judging AF needs")


def atrial_fibrillation(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    time_s, members = analysed.time_s, np.flatnonzero(analysed.in_af)
    joined = (np.diff(members) == 1) & (np.diff(time_s[members]) <= settings.af_gap_s)
    first, last = chains(members, joined)
    kept = time_s[last] - time_s[first] >= settings.af_episode_s
    if len(time_s) and np.ptp(time_s) < settings.af_episode_s:
        kept = last - first + 1 >= THROUGHOUT * len(time_s)
    first, last = first[kept], last[kept]
    found = between(analysed, "af", first, last)
    edge_s = np.fmax(EDGE_S, EDGE_INTERVALS * 60 / found.rate_bpm)
    found = replace(
        found,
        start_s=np.where((first == 0) & (found.start_s < edge_s), 0, found.start_s),
        end_s=np.where(
            (last == len(time_s) - 1) & (found.end_s > analysed.duration_s - edge_s),
            analysed.duration_s,
            found.end_s,
        ),
    )
    members = np.flatnonzero(covered(first, last, len(time_s)))
    values = tally(analysed, periods, "af", [found], telling_beats(analysed, settings))
    values |= {
        "af_burden_pct": 100 * ratio(values["af_s"], periods.gain(analysed.analysable_until)),
        "af_longest_s": periods.over(found.start_s).highest(found.end_s - found.start_s),
        "af_hr_mean_bpm": 60_000
        / periods.over(time_s[members]).mean(analysed.rr_ms[members], least=2),
    }
    return Findings(values, [found])


def telling_beats(analysed: Analysed, settings: Settings) -> Mask:
    """Those that can show the rhythm of the atria."""
    conducted = np.isin(analysed.label, ["N", "S"])
    telling = conducted & before(conducted, False) & np.isfinite(analysed.rr_ms)
    return (telling & (telling.sum() >= settings.af_least_intervals)) | analysed.in_af


_AF = EpisodeKind("af", "atrial fibrillation", "Atrial fibrillation", gravity=85, lane=True)

GROUP = MeasureGroup(
    "Rate and rhythm",
    atrial_fibrillation,
    (
        *_AF.tallies(by_clock="episodes"),
        Measure(
            "af_burden_pct",
            "%",
            "share of the analysable time in atrial fibrillation",
            "AF burden",
            by_clock=True,
            headline=True,
        ),
        Measure("af_longest_s", "s", "longest episode of atrial fibrillation"),
        Measure(
            "af_hr_mean_bpm", "1/min", "mean heart rate in atrial fibrillation", "Mean rate in AF"
        ),
    ),
    (_AF,),
    settings=Settings,
)
