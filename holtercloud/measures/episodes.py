"""Episodes of any kind: finding lasting ones, measuring them by period, and their table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Floats,
    Ints,
    Mask,
    Values,
    chains,
    ratio,
    running_total,
    where,
)


class LastingSettings(Section):
    lull_s: float = above(
        0, 10.0, "longest lull within an episode of a rate, a sign or ST, or a running rate"
    )


class SmoothedSettings(LastingSettings):
    smoothing_beats: int = at_least(1, 15, "beats in the running median of a sign or an ST level")


_NUMBERS = ("start_s", "end_s", "beats", "rate_bpm", "deviation_mv")


def _unknown() -> Floats:
    return np.array(np.nan)


@dataclass(frozen=True)
class Episodes:
    """Episodes of one kind, in one lead or in none. Each array has a value per episode.

    Parameters
    ----------
    kind : str
        The name of a `measures.EpisodeKind` of the group.
    start_s, end_s : array
        In seconds from the recording's start.
    beats : array, optional
        How many beats each has. By default unknown, like the rate and the deviation.
    rate_bpm : array, optional
        The mean heart rate in each.
    lead : str, optional
        The lead that shows them.
    deviation_mv : array, optional
        The largest deviation in each, as of an ST level.
    judged : array of bool, optional
        For each beat of the recording, whether it could have shown one. By default, all could. A
        period without such a beat has an unknown count, and not 0.

    Examples
    --------
    >>> holtercloud.measures.Episodes("lab_jump", [12.0, 80.5], [13.4, 82.0]).rate_bpm
    array([nan, nan])
    """

    kind: str
    start_s: Floats
    end_s: Floats
    beats: Floats = field(default_factory=_unknown)
    rate_bpm: Floats = field(default_factory=_unknown)
    lead: str | None = None
    deviation_mv: Floats = field(default_factory=_unknown)
    judged: Mask | None = None

    def __post_init__(self) -> None:
        for name in _NUMBERS:
            values = np.asarray(getattr(self, name), float)
            if values.ndim and values.shape != (np.size(self.start_s),):
                raise ValueError(f"{name} of {self.kind} needs a value per episode")
            object.__setattr__(self, name, values + np.zeros(np.size(self.start_s)))
        if not (np.isfinite(self.start_s + self.end_s) & (self.start_s <= self.end_s)).all():
            raise ValueError(f"an episode of {self.kind} needs a start, and an end not before it")
        if (self.beats % 1 > 0).any():
            raise ValueError(f"the beats of {self.kind} are a count, and are not whole")


@dataclass(frozen=True)
class Findings:
    """What the `compute` of a `measures.MeasureGroup` gives for one recording.

    Parameters
    ----------
    values : dict
        For each measure's name, an array with a value per period, or per period and lead. Unknown
        is NaN.
    episodes : list of measures.Episodes
        Those that it found.

    Examples
    --------
    >>> from holtercloud.measures import Episodes, Findings
    >>> def compute(analysed, periods, settings):
    ...     time_s, jumps = analysed.time_s, np.flatnonzero(np.diff(analysed.rr_ms) > 400)
    ...     return Findings(episodes=[Episodes("lab_jump", time_s[jumps], time_s[jumps + 1])])
    """

    values: Values = field(default_factory=dict)
    episodes: Sequence[Episodes] = field(default_factory=tuple)


def between(analysed: Analysed, kind: str, first: Ints, last: Ints) -> Episodes:
    """From one beat to another. The rate is that of the known intervals between the two."""
    intervals, total_ms = analysed.intervals_until
    rate_bpm = ratio(
        60_000 * (intervals[last] - intervals[first]), total_ms[last] - total_ms[first]
    )
    time_s = analysed.time_s
    return Episodes(kind, time_s[first], time_s[last], last - first + 1.0, rate_bpm)


def lasting(
    analysed: Analysed, present: Mask, judged: Mask, least_s: float, lull_s: float
) -> tuple[Ints, Ints]:
    """The first and last beat of each stretch in which something is present for long enough.

    In a recording too short for that, it must be present at every beat that could be judged.
    """
    time_s, members = analysed.time_s, np.flatnonzero(present)
    first, last = chains(members, np.diff(time_s[members]) <= lull_s)
    throughout = analysed.duration_s <= least_s and len(members) == judged.sum()
    kept = (last > first) & ((time_s[last] - time_s[first] >= least_s) | throughout)
    return first[kept], last[kept]


def tally(
    analysed: Analysed,
    periods: Periods,
    kind: str,
    episodes: Sequence[Episodes],
    judged: Mask | None = None,
) -> Values:
    """The episodes that start in each period, and its analysable time in them.

    Those that overlap count as one. Both are NaN in a period without a `judged` beat.
    """
    starts_s = np.sort(np.concatenate([[], *(one.start_s for one in episodes)]))
    ends_s = np.sort(np.concatenate([[], *(one.end_s for one in episodes)]))
    first, last = chains(np.arange(len(starts_s)), starts_s[1:] <= ends_s[:-1])
    within_s: Floats = np.zeros(len(periods))
    if len(first):
        edges_s = analysed.analysable_until(np.column_stack([starts_s[first], ends_s[last]]))
        until_s = np.repeat(running_total(np.diff(edges_s)[:, 0]), 2)[1:-1]
        within_s = periods.gain(
            lambda time_s: np.interp(analysed.analysable_until(time_s), edges_s.ravel(), until_s)
        )
    known = True if judged is None else periods.over(analysed.time_s[judged]).size > 0
    return {
        f"{kind}_episodes": where(known, periods.over(starts_s[first]).size),
        f"{kind}_s": where(known, within_s),
    }


def episode_table(episodes: Sequence[Episodes]) -> dict[str, Any]:
    """The columns of all episodes, in the order of their starts."""
    sizes = [len(one.start_s) for one in episodes]
    columns = {
        name: np.repeat(np.array([getattr(one, name) for one in episodes], object), sizes)
        for name in ("kind", "lead")
    }
    for name in _NUMBERS:
        columns[name] = np.concatenate([getattr(one, name) for one in episodes])
    columns["duration_s"] = columns["end_s"] - columns["start_s"]
    order = np.argsort(columns["start_s"], kind="stable")
    return {name: column[order] for name, column in columns.items()}
