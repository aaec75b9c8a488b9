"""The burden of ectopic beats, and their couplets, runs and patterns."""

from functools import partial
from typing import Any

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.clock import HOUR_S
from holtercloud.measures.declarations import COUNT, EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import Episodes, Findings, between, tally
from holtercloud.measures.fields import at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.runs import PATTERNS, Runs, RunSettings, pattern, s_runs, v_runs
from holtercloud.measures.series import Mask, Values, ratio, where


class Settings(RunSettings):
    per_hour_least_s: float = at_least(0, 300.0, "analysable time that a count per hour needs")


def ectopy(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    v = _sequences(analysed, periods, settings, "v", v_runs(analysed, settings))
    s = _sequences(analysed, periods, settings, "s", s_runs(analysed, settings))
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
    analysed: Analysed, periods: Periods, settings: Settings, name: str, every: Runs
) -> Findings:
    def those(kind: str, chosen: Mask) -> Episodes:
        return between(analysed, f"{name}_{kind}", every.first[chosen], every.last[chosen])

    couplets = those("couplet", every.beats == 2)
    runs = those("run", every.beats >= settings.run_beats)
    fast = those("tachycardia", every.tachycardia)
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
    for kind in (f"{name}_{one}" for one in PATTERNS):
        episodes.append(between(analysed, kind, *pattern(analysed, every, kind, settings)))
        values |= tally(analysed, periods, kind, episodes[-1:])
    return Findings(values, episodes)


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
