"""The burden of ectopic beats, and their couplets, runs and patterns."""

from functools import partial
from typing import Any

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.clock import HOUR_S
from holtercloud.measures.declarations import COUNT, EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import Episodes, Findings, between, tally
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import Ints, Mask, Values, chains, ratio, where

_PATTERNS = {"bigeminy": 2, "trigeminy": 3}


class Settings(Section):
    per_hour_least_s: float = at_least(0, 300.0, "analysable time that a count per hour needs")
    run_beats: int = at_least(3, 3, "ectopic beats in the shortest run")
    v_tachycardia_bpm: float = above(0, 100.0, "a V run from this rate is a tachycardia")
    v_tachycardia_beats: int = at_least(3, 3, "beats in the shortest such tachycardia")
    s_tachycardia_bpm: float = above(0, 100.0, "an S run from this rate is a tachycardia")
    s_tachycardia_beats: int = at_least(3, 3, "beats in the shortest such tachycardia")
    pattern_cycles: int = at_least(2, 3, "ectopic beats in the shortest bigeminy or trigeminy")


def ectopy(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    fast_v = settings.v_tachycardia_beats, settings.v_tachycardia_bpm
    fast_s = settings.s_tachycardia_beats, settings.s_tachycardia_bpm
    # In atrial fibrillation no beat is early, for none is due.
    early = (analysed.label == "S") & ~analysed.in_af
    v = _sequences(analysed, periods, settings, "v", analysed.label == "V", *fast_v)
    s = _sequences(analysed, periods, settings, "s", early, *fast_s)
    values = _burdens(analysed, periods, settings) | v.values | s.values
    return Findings(values, [*v.episodes, *s.episodes])


def _burdens(analysed: Analysed, periods: Periods, settings: Settings) -> Values:
    beats, analysable_s = periods.over(analysed.time_s), periods.gain(analysed.analysable_until)
    hours = where(analysable_s >= settings.per_hour_least_s, analysable_s / HOUR_S)
    values = {}
    for name in "sv":
        ectopic = beats.count(analysed.label == name.upper())
        values[f"{name}_burden_pct"] = 100 * ratio(ectopic, beats.size)
        values[f"{name}_per_hour"] = ratio(ectopic, hours)
    return values


def _sequences(
    analysed: Analysed,
    periods: Periods,
    settings: Settings,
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


def _kinds(name: str, adjective: str, fast_gravity: int, gravity: int) -> dict[str, EpisodeKind]:
    def kind(what: str, gravity: int, **more: Any) -> EpisodeKind:
        title = f"{name.upper()} {what}"
        return EpisodeKind(f"{name}_{what}", f"{adjective} {what}", title, gravity=gravity, **more)

    return {
        "tachycardia": kind("tachycardia", fast_gravity, lane=True),
        "run": kind("run", gravity + 1, counted_by=f"{name}_runs"),
        "couplet": kind("couplet", gravity, counted_by=f"{name}_couplets", fixed_beats=True),
        "bigeminy": kind("bigeminy", gravity - 1),
        "trigeminy": kind("trigeminy", gravity - 2),
    }


def _measures(name: str, adjective: str, kinds: dict[str, EpisodeKind]) -> tuple[Measure, ...]:
    beats, fast, label = f"{adjective} ectopic beats", f"{adjective} tachycardia", name.upper()
    by_clock = partial(Measure, by_clock=True)
    return (
        by_clock(
            f"{name}_burden_pct", "%", f"{beats} among all beats", f"{label} burden", headline=True
        ),
        by_clock(f"{name}_per_hour", "1/h", f"{beats} per analysable hour", f"{label} beats"),
        by_clock(f"{name}_couplets", COUNT, f"{adjective} couplets"),
        by_clock(f"{name}_runs", COUNT, f"{adjective} runs, tachycardias included"),
        *kinds["bigeminy"].tallies(),
        *kinds["trigeminy"].tallies(),
        by_clock(f"{name}_tachycardia_episodes", COUNT, f"episodes of {fast}"),
        Measure(f"{name}_tachycardia_longest_beats", COUNT, f"most beats in a {fast}"),
        Measure(f"{name}_tachycardia_longest_s", "s", f"longest {fast}"),
        Measure(f"{name}_tachycardia_fastest_bpm", "1/min", f"fastest {fast}"),
    )


_S, _V = _kinds("s", "supraventricular", 80, 20), _kinds("v", "ventricular", 95, 25)

GROUP = MeasureGroup(
    "Ectopic beats",
    ectopy,
    (*_measures("s", "supraventricular", _S), *_measures("v", "ventricular", _V)),
    (*_S.values(), *_V.values()),
    settings=Settings,
)
