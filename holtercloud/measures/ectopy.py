"""Beats by label, and the couplets, runs and patterns of ectopic beats."""

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.clock import HOUR_S
from holtercloud.measures.episodes import Episodes, Findings, between, tally
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import Ints, Mask, chains, ratio, where
from holtercloud.measures.settings import MeasureSettings

_LABELS = {"n": "N", "s": "S", "v": "V", "f": "F", "paced": "/", "q": "Q"}
_PATTERNS = {"bigeminy": 2, "trigeminy": 3}


def counts(analysed: Analysed, periods: Periods, settings: MeasureSettings) -> Findings:
    values = {"beats": periods.over(analysed.time_s).size}
    for name, label in _LABELS.items():
        values[f"beats_{name}"] = periods.over(analysed.time_s[analysed.label == label]).size
    analysable_s = periods.gain(analysed.analysable_until)
    hours = where(analysable_s >= settings.per_hour_least_s, analysable_s / HOUR_S)
    for name in "sv":
        values[f"{name}_burden_pct"] = 100 * ratio(values[f"beats_{name}"], values["beats"])
        values[f"{name}_per_hour"] = ratio(values[f"beats_{name}"], hours)
    return Findings(values)


def ventricular(analysed: Analysed, periods: Periods, settings: MeasureSettings) -> Findings:
    tachycardia = settings.v_tachycardia_beats, settings.v_tachycardia_bpm
    return _ectopy(analysed, periods, settings, "v", analysed.label == "V", *tachycardia)


def supraventricular(analysed: Analysed, periods: Periods, settings: MeasureSettings) -> Findings:
    # In atrial fibrillation no beat is early, for none is due.
    ectopic = (analysed.label == "S") & ~analysed.in_af
    tachycardia = settings.s_tachycardia_beats, settings.s_tachycardia_bpm
    return _ectopy(analysed, periods, settings, "s", ectopic, *tachycardia)


def _ectopy(
    analysed: Analysed,
    periods: Periods,
    settings: MeasureSettings,
    name: str,
    ectopic: Mask,
    tachycardia_beats: int,
    tachycardia_bpm: float,
) -> Findings:
    members = np.flatnonzero(ectopic)
    first, last = chains(
        members, (np.diff(members) == 1) & np.isfinite(analysed.rr_ms[members[1:]])
    )
    every = between(analysed, name, first, last)

    def those(kind: str, chosen: Mask) -> Episodes:
        return between(analysed, f"{name}_{kind}", first[chosen], last[chosen])

    couplets, runs = (
        those("couplet", every.beats == 2),
        those("run", every.beats >= settings.run_beats),
    )
    fast = those(
        "tachycardia", (every.beats >= tachycardia_beats) & (every.rate_bpm >= tachycardia_bpm)
    )
    starting = periods.over(fast.start_s)
    values = {
        f"{name}_couplets": periods.over(couplets.start_s).size,
        f"{name}_runs": periods.over(runs.start_s).size,
        f"{name}_tachycardia_episodes": starting.size,
        f"{name}_tachycardia_longest_beats": starting.highest(fast.beats),
        f"{name}_tachycardia_longest_s": starting.highest(fast.end_s - fast.start_s),
        f"{name}_tachycardia_fastest_bpm": starting.highest(fast.rate_bpm),
    }
    episodes = [couplets, runs, fast]
    for pattern, cycle in _PATTERNS.items():
        ends = _repeating(analysed, first[first == last], cycle, settings.pattern_cycles)
        episodes.append(between(analysed, f"{name}_{pattern}", *ends))
        values |= tally(analysed, periods, f"{name}_{pattern}", episodes[-1:])
    return Findings(values, episodes)


def _repeating(analysed: Analysed, singles: Ints, cycle: int, least: int) -> tuple[Ints, Ints]:
    """Single ectopic beats that return every `cycle` beats, with only normal beats between."""
    joined = (np.diff(singles) == cycle) & np.isfinite(analysed.rr_ms[singles[1:]])
    for step in range(1, cycle):
        inner = singles[1:] - step
        joined &= (analysed.label[inner] == "N") & np.isfinite(analysed.rr_ms[inner])
    first, last = chains(singles, joined)
    kept = last - first >= cycle * (least - 1)
    return first[kept], last[kept]
