"""Which stretches of a recording its report shows, and which episodes it lists."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from holtercloud.measures.declarations import EpisodeKind
from holtercloud.measures.rhythm_names import AV_BLOCKS
from holtercloud.reports import wording
from holtercloud.reports.shown import Shown

STRIP_S = 7.0  # at 25 mm/s, with the calibration pulse, this is the width of the page
MOST_SLOWING = 8  # for a pause that is longer than a strip
LEAD_IN_S = 2.0
SHARED_WITHIN_S = 0.5  # every finding has that much room on each side
LEADS_PER_STRIP = 6  # more would not fit on a page
# The rhythms that the strip of a kind of episode shows already.
_SHOWN_BY = {"vt": "v_tachycardia", "svt": "s_tachycardia", "vf": "suspected_vf"}
_SHOWN_BY |= {name: name for name in ("af", "v_bigeminy", "v_trigeminy")}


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


def examples(recording: Shown) -> list[list[Example]]:
    """By strip. Findings whose strips would be nearly the same share the first one's."""
    strips: list[list[Example]] = []
    if recording.leads:
        finders = (_extremes, _rhythms, _episodes, _ectopic_beats, _blocked_atrial_beat)
        for one in (one for find in finders for one in find(recording)):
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
    recording: Shown, title: str, detail: str, middle_s: float, needed_s: float = 0
) -> Example:
    slowing = 1
    while needed_s + 1 > STRIP_S * slowing and slowing < MOST_SLOWING:
        slowing *= 2
    length_s = STRIP_S * slowing
    start_s = max(min(middle_s - length_s / 2, recording.duration_s - length_s), 0)
    return Example(title, detail, middle_s, start_s, length_s, recording.main_leads)


def _extremes(recording: Shown) -> Iterator[Example]:
    total, beats = recording.total, recording.beats
    usual_s = _usual_s(recording)
    name = _rhythm_at(recording, usual_s)
    usual = _around(recording, "Usual rhythm", wording.RHYTHM_TITLES.get(name, name), usual_s)
    for first in range(0, len(recording.leads), LEADS_PER_STRIP):
        yield replace(usual, leads=recording.leads[first : first + LEADS_PER_STRIP])
    for title, end in (("Fastest rate", "max"), ("Slowest rate", "min")):
        if np.isfinite(at_s := total[f"hr_{end}_time_s"]):
            yield _around(recording, title, f"{total[f'hr_{end}_bpm']:.0f} bpm", at_s)
    if "pause" not in recording.episodes and beats["rr_ms"].notna().any():
        beat = beats.iloc[beats["rr_ms"].argmax()]
        middle_s = beat["time_s"] - beat["rr_ms"] / 2000
        yield _around(recording, "Longest RR interval", f"{beat['rr_ms']:,.0f} ms", middle_s)


def _usual_s(recording: Shown) -> float:
    """The middle of a step of the trend that is analysable, with the usual rhythm and rate."""
    trend = recording.trend
    departure = (trend["hr_mean_bpm"] - recording.total["hr_mean_bpm"]).abs().fillna(np.inf)
    middle_s, rows = (trend.index + trend["duration_s"] / 2).to_numpy(), recording.rhythms
    times_s = (rows["end_s"] - rows["start_s"]).where(rows["rhythm"] != "noise", 0)
    is_unusual = _rhythm_at(recording, middle_s) != times_s.groupby(rows["rhythm"]).sum().idxmax()
    return float(middle_s[np.lexsort([departure, is_unusual, -trend["analysable_s"].round()])[0]])


def _rhythm_at(recording: Shown, time_s: Any) -> Any:
    rows = recording.rhythms
    return rows["rhythm"].to_numpy()[np.searchsorted(rows["start_s"][1:], time_s, "right")]


def _rhythms(recording: Shown) -> Iterator[Example]:
    """The longest stretch of each that no other strip shows."""
    rows = recording.rhythms.assign(duration_s=lambda rows: rows["end_s"] - rows["start_s"])
    found, usual = dict(list(rows.groupby("rhythm"))), _rhythm_at(recording, _usual_s(recording))
    for name, title in wording.RHYTHM_TITLES.items():
        is_shown = _SHOWN_BY.get(name) in recording.episodes or name == usual == "sinus"
        if name not in found or name == "noise" or is_shown:
            continue
        kind = EpisodeKind(name, name, title, gradual=name in ("sinus", "asystole"))
        (row,) = notable(found[name], kind, 1)
        middle_s, waves = moment_of(row, kind), recording.p_waves_within(row.start_s, row.end_s)
        blocked_s = waves.loc[waves["beat"] < 0, "time_s"].to_numpy()
        if name in AV_BLOCKS and len(blocked_s):
            middle_s = blocked_s[len(blocked_s) // 2]
        title += ", the longest stretch" * (len(found[name]) > 1)
        needed_s = row.duration_s if name == "asystole" else 0
        one = _around(recording, title, wording.duration(row.duration_s), middle_s, needed_s)
        yield replace(one, time_s=row.start_s)


def _blocked_atrial_beat(recording: Shown) -> Iterator[Example]:
    waves, beats = recording.p_waves, recording.beats
    waves = waves[waves["early"] & (waves["beat"] < 0)]
    following = np.searchsorted(beats["time_s"], waves["time_s"])
    is_normal = np.pad((beats["label"] == "N").to_numpy(), 1)
    waves = waves[is_normal[following] & is_normal[following + 1]]
    if len(waves) and recording.total.get("blocked_early_p_waves", 0) > 0:
        at_s = waves["time_s"].iloc[waves["confidence"].fillna(0).argmax()]
        yield _around(recording, "Blocked atrial beat", "", at_s)


def _episodes(recording: Shown) -> Iterator[Example]:
    for name, episodes in recording.episodes.items():
        kind = recording.kind(name)
        (episode,) = notable(episodes, kind, 1)
        title = kind.title + f", the {superlative(kind)}" * (len(episodes) > 1)
        needed_s = episode.duration_s if name == "pause" else 0
        one = _around(recording, title, describe(episode), moment_of(episode, kind), needed_s)
        if pd.notna(episode.lead) and episode.lead not in one.leads:
            one = replace(one, leads=(*one.leads[:-1], episode.lead))
        yield replace(one, time_s=episode.start_s)


def _ectopic_beats(recording: Shown) -> Iterator[Example]:
    beats = recording.beats
    is_normal = (beats["label"] == "N").to_numpy()
    alone = np.append(False, is_normal[:-1]) & np.append(is_normal[1:], False)
    for label in "VS" if len(beats) else "":
        if len(found := beats[alone & (beats["label"] == label)]):
            at_s = found["time_s"].iloc[found["confidence"].fillna(0).argmax()]
            yield _around(recording, f"Isolated {label} beat", "", at_s)
