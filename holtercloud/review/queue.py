"""The open decisions of a recording, with the most rewarding first.

A priority is doubt times effect: the chance that something is wrong, times how much of the
recording's result would change. So it means the same in every recording.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from holtercloud.measures import pauses
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.rhythm_names import RHYTHMS
from holtercloud.measures.series import ROUNDING_MS, Floats, Mask
from holtercloud.measures.settings import MeasureSettings
from holtercloud.review.groups import Groups

# Raise this with any change to the groups or the ranks: archives then make their queues again.
ALGORITHM = 2
COLUMNS = [
    *("recording", "rank", "priority", "kind", "label", "times_s", "start_s", "end_s", "reason"),
    "finding",
]

# How much of a recording's result it is to have this rhythm or not.
_EFFECT = {
    **dict.fromkeys(("vf", "vt", "asystole", "av_block_3", "av_block_2_type_2", "af"), 1.0),
    **dict.fromkeys(("flutter", "av_block_2_type_1"), 0.5),
    **dict.fromkeys(("svt", "idioventricular", "junctional"), 0.1),
}
_PAUSE_EFFECT = 0.3
_WITH_A_BURDEN = ("af", "flutter")
_WITH_A_RATE = ("vt", "svt")
_LARGE_SHARE = 0.2  # of a burden
_EXTREME_EFFECT = 0.25  # of the longest or the fastest, where others show that the rhythm occurs
# No finding of this weight goes unseen, and one without beats has no confidence to go by.
_LEAST_DOUBT, _UNKNOWN_DOUBT = 0.1, 0.5
_CONFIRMED_SHARE = 0.5  # of an episode, since a new analysis or a hand moves its ends
_INSET_S = 0.01  # a pause holds neither of its beats
_TITLES = {one.name: one.title for one in RHYTHMS}


@dataclass(frozen=True)
class Item:
    priority: float
    kind: str
    label: str
    start_s: float
    end_s: float
    reason: str
    times_s: Floats = field(default_factory=lambda: np.empty(0))
    finding: str | None = None  # by default the label


def ranked(recording: str, items: Iterable[Item]) -> pd.DataFrame:
    ordered = sorted(items, key=lambda one: (-one.priority, one.start_s))
    rows = [
        {"recording": recording, "rank": rank, **vars(one), "finding": one.finding or one.label}
        for rank, one in enumerate(ordered, 1)
    ]
    types = {"rank": int, "times_s": object, "priority": float, "start_s": float, "end_s": float}

    def column(name: str) -> Any:
        values = (row[name] for row in rows)
        return np.fromiter(values, types[name]) if name in types else pd.array([*values], "str")

    return pd.DataFrame({name: column(name) for name in COLUMNS}, copy=False)


def beat_items(groups: Groups, time_s: Floats, is_open: Mask) -> Iterator[Item]:
    for group in groups.members:
        if len(beats := group.beats[is_open[group.beats]]):
            times_s, count = time_s[beats], f"{len(beats):,} beat{'s' * (len(beats) > 1)}"
            reason = f"{count} labelled {group.label}: {group.likeness}"
            priority = float(groups.effect[beats].sum())
            yield Item(priority, "beats", group.label, times_s[0], times_s[-1], reason, times_s)


def rhythm_items(
    analysed: Analysed, rhythms: pd.DataFrame, named: pd.DataFrame, settings: MeasureSettings
) -> Iterator[Item]:
    """The episodes that a result rests on. When one is rejected, the next takes its place."""
    names = rhythms["rhythm"].to_numpy(object)
    for rhythm in sorted(_EFFECT.keys() & set(names)):
        yield from _episode_items(analysed, rhythm, rhythms[names == rhythm], named)
    yield from _pause_items(analysed, rhythms, named, settings.part(pauses.Settings).pause_s)


def _episode_items(
    analysed: Analysed, rhythm: str, episodes: pd.DataFrame, named: pd.DataFrame
) -> Iterator[Item]:
    start_s, end_s = episodes["start_s"].to_numpy(), episodes["end_s"].to_numpy()
    first, stop = np.searchsorted(analysed.time_s, [start_s, end_s])
    lasting_s, count = end_s - start_s, len(episodes)
    doubt = np.nan_to_num(1 - episodes["confidence"].to_numpy(float), nan=_UNKNOWN_DOUBT)
    share, effects = lasting_s / lasting_s.sum(), {}
    if rhythm in _WITH_A_BURDEN:
        for one in np.flatnonzero(share >= _LARGE_SHARE):
            effects[one] = share[one], f"{share[one]:.0%} of the time in {count:,} episodes"
    rate_bpm = np.full(count, np.nan)
    if rhythm in _WITH_A_RATE and (has_rate := stop - first > 1).any():
        spanned_s = analysed.time_s[stop[has_rate] - 1] - analysed.time_s[first[has_rate]]
        rate_bpm[has_rate] = 60 * (stop - first - 1)[has_rate] / spanned_s
        effects[np.nanargmax(rate_bpm)] = _EXTREME_EFFECT, f"the fastest of {count:,} episodes"
    effects[lasting_s.argmax()] = (
        max(_EXTREME_EFFECT, share.max()),
        f"the longest of {count:,} episodes" if count > 1 else "the only episode",
    )
    for one, (effect, why) in effects.items():
        if not _is_named(named, rhythm, start_s[one], end_s[one]):
            rate = f" at {rate_bpm[one]:.0f} bpm" if np.isfinite(rate_bpm[one]) else ""
            yield Item(
                _EFFECT[rhythm] * effect * max(doubt[one], _LEAST_DOUBT),
                *("rhythm", rhythm, start_s[one], end_s[one]),
                f"{_TITLES[rhythm]} of {_spoken(lasting_s[one])}{rate}: {why}",
            )


def _pause_items(
    analysed: Analysed, rhythms: pd.DataFrame, named: pd.DataFrame, pause_s: float
) -> Iterator[Item]:
    """The longest pause, unless it is in the queue as asystole."""
    rr_ms = np.nan_to_num(analysed.rr_ms)
    if not (count := int((rr_ms >= 1000 * pause_s - ROUNDING_MS).sum())):
        return
    start_s, end_s = analysed.time_s[rr_ms.argmax() - 1 :][:2] + np.array([_INSET_S, -_INSET_S])
    rhythm = rhythms["rhythm"].iat[np.searchsorted(rhythms["end_s"], (start_s + end_s) / 2)]
    # Only a word on the pause itself confirms it, and not one on the hour around it.
    near = named[named["end_s"] - named["time_s"] < 2 * (end_s - start_s)]
    if rhythm != "asystole" and not _is_named(near, None, start_s, end_s):
        why = f"the longest of {count:,}" if count > 1 else "the only one"
        priority = _PAUSE_EFFECT * max(_EXTREME_EFFECT, 1 / count) * _UNKNOWN_DOUBT
        reason = f"Pause of {_spoken(float(rr_ms.max()) / 1000)}: {why}"
        yield Item(priority, "rhythm", rhythm, start_s, end_s, reason, finding="pause")


def _is_named(named: pd.DataFrame, rhythm: str | None, start_s: float, end_s: float) -> bool:
    spans = named if rhythm is None else named[named["value"] == rhythm]
    shared_s = np.minimum(spans["end_s"], end_s) - np.maximum(spans["time_s"], start_s)
    return bool((shared_s >= _CONFIRMED_SHARE * (end_s - start_s)).any())


def _spoken(duration_s: float) -> str:
    if duration_s < 120:
        return f"{duration_s:.1f} s"
    return f"{duration_s / 60:.0f} min" if duration_s < 7200 else f"{duration_s / 3600:.1f} h"
