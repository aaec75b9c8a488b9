"""Which stretches of a recording its report shows, and which episodes it lists."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from holtercloud.measures.declarations import EpisodeKind
from holtercloud.reports import wording
from holtercloud.reports.recording import Recording

STRIP_S = 7.0  # at 25 mm/s, with the calibration pulse, this is the width of the page
MOST_SLOWING = 8  # for a pause that is longer than a strip
LEAD_IN_S = 2.0
SHARED_WITHIN_S = 0.5  # every finding has that much room on each side
LEADS_PER_STRIP = 6  # more would not fit on a page


@dataclass(frozen=True)
class Example:
    title: str
    detail: str
    time_s: float  # of the finding
    start_s: float
    length_s: float
    leads: tuple[str, ...]


def superlative(kind: EpisodeKind) -> str:
    """What makes an episode stand out. A couplet's length is only its one interval."""
    return "fastest" if kind.fixed_beats else "longest"


def notable(episodes: pd.DataFrame, kind: EpisodeKind, count: int) -> list[Any]:
    """The first few of one kind by its superlative, with their columns as attributes."""
    rows, names = episodes.to_numpy(), list(episodes)  # itertuples takes ten times as long
    sign = 1 if kind.fixed_beats else -1
    order = np.argsort(sign * rows[:, names.index("duration_s")].astype(float), kind="stable")
    return [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in rows[order[:count]]]


def describe(episode: Any) -> str:
    parts = [wording.duration(episode.duration_s)]
    if pd.notna(episode.lead):
        level = f"{wording.signed(episode.deviation_mv, 2)} mV " * pd.notna(episode.deviation_mv)
        parts.append(f"{level}in {episode.lead}")
    elif episode.kind != "pause" and pd.notna(episode.rate_bpm):
        parts.append(f"{episode.beats:,.0f} beats at {episode.rate_bpm:.0f} bpm")
    return ", ".join(parts)


def moment_of(episode: Any, kind: EpisodeKind) -> float:
    """The middle of the strip that shows an episode best."""
    if kind.gradual or kind.name == "pause" or episode.duration_s < STRIP_S - LEAD_IN_S:
        return float(episode.start_s + episode.duration_s / 2)
    return float(episode.start_s + STRIP_S / 2 - LEAD_IN_S)


def examples(recording: Recording) -> list[list[Example]]:
    """By strip. Findings whose strips would be nearly the same share the first one's."""
    strips: list[list[Example]] = []
    if recording.leads:
        for one in (*_extremes(recording), *_episodes(recording), *_ectopic_beats(recording)):
            for shared in strips:
                first = shared[0]
                is_near = abs(first.start_s - one.start_s) <= SHARED_WITHIN_S
                if is_near and (first.length_s, first.leads) == (one.length_s, one.leads):
                    shared.append(one)
                    break
            else:
                strips.append([one])
    return strips


def _around(
    recording: Recording, title: str, detail: str, middle_s: float, needed_s: float = 0
) -> Example:
    slowing = 1
    while needed_s + 1 > STRIP_S * slowing and slowing < MOST_SLOWING:
        slowing *= 2
    length_s = STRIP_S * slowing
    start_s = max(min(middle_s - length_s / 2, recording.duration_s - length_s), 0)
    return Example(title, detail, middle_s, start_s, length_s, recording.main_leads)


def _extremes(recording: Recording) -> Iterator[Example]:
    total, beats = recording.total, recording.beats
    usual = _around(recording, "Usual rhythm", "", _usual_s(recording))
    for first in range(0, len(recording.leads), LEADS_PER_STRIP):
        yield replace(usual, leads=recording.leads[first : first + LEADS_PER_STRIP])
    for title, end in (("Fastest rate", "max"), ("Slowest rate", "min")):
        if np.isfinite(at_s := total[f"hr_{end}_time_s"]):
            yield _around(recording, title, f"{total[f'hr_{end}_bpm']:.0f} bpm", at_s)
    if "pause" not in recording.episodes and beats["rr_ms"].notna().any():
        beat = beats.iloc[beats["rr_ms"].argmax()]
        middle_s = beat["time_s"] - beat["rr_ms"] / 2000
        yield _around(recording, "Longest RR interval", f"{beat['rr_ms']:,.0f} ms", middle_s)


def _usual_s(recording: Recording) -> float:
    """The middle of a step of the trend that is analysable, with the usual rhythm and rate."""
    trend = recording.trend
    departure = (trend["hr_mean_bpm"] - recording.total["hr_mean_bpm"]).abs().fillna(np.inf)
    is_unusual = (trend["af_burden_pct"] > 50) != (recording.total["af_burden_pct"] > 50)
    step = np.lexsort([departure, is_unusual, -trend["analysable_s"].round()])[0]
    return float(trend.index[step] + trend["duration_s"].iloc[step] / 2)


def _episodes(recording: Recording) -> Iterator[Example]:
    for name, episodes in recording.episodes.items():
        kind = recording.kind(name)
        (episode,) = notable(episodes, kind, 1)
        title = kind.title + f", the {superlative(kind)}" * (len(episodes) > 1)
        needed_s = episode.duration_s if name == "pause" else 0
        one = _around(recording, title, describe(episode), moment_of(episode, kind), needed_s)
        if pd.notna(episode.lead) and episode.lead not in one.leads:
            one = replace(one, leads=(*one.leads[:-1], episode.lead))
        yield replace(one, time_s=episode.start_s)


def _ectopic_beats(recording: Recording) -> Iterator[Example]:
    beats = recording.beats
    is_normal = (beats["label"] == "N").to_numpy()
    alone = np.append(False, is_normal[:-1]) & np.append(is_normal[1:], False)
    for label in "VS" if len(beats) else "":
        if len(found := beats[alone & (beats["label"] == label)]):
            at_s = found["time_s"].iloc[found["confidence"].fillna(0).argmax()]
            yield _around(recording, f"Isolated {label} beat", "", at_s)
