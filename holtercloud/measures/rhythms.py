"""The rhythm at each moment, as far as the beats' labels and the episodes name it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.series import ROUNDING_MS, Floats, chains, ratio, running_total

FAST_BPM = 100.0  # from this rate, a run of ectopic beats is a tachycardia
ASYSTOLE_S = 3.0
PACED_BEATS = 3  # in a row
# By kind of episode, the rhythm when it is slow and when it is fast. A later one overrules.
_OF_EPISODES = {
    "v_trigeminy": ("v_trigeminy", "v_trigeminy"),
    "v_bigeminy": ("v_bigeminy", "v_bigeminy"),
    "s_run": ("ectopic_atrial", "svt"),
    "af": ("af", "af"),
    "v_run": ("idioventricular", "vt"),
}


def name_rhythms(analysed: Analysed, episodes: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of a table whose rows cover the recording without gap or overlap."""
    time_s = analysed.time_s.clip(0, analysed.duration_s)
    state = analysed.analysable + 2 * analysed.fibrillation
    turns_s = analysed.cell_edges_s[1:-1][np.diff(state) != 0]
    # A piece between two of these holds no beat, and is either analysable or not.
    seen_s = np.unique([0.0, *time_s, *turns_s, analysed.duration_s])
    midway_s = (time_s[1:] + time_s[:-1]) / 2
    edges_s = np.union1d(seen_s, midway_s)
    at_s = (edges_s[1:] + edges_s[:-1]) / 2

    # Each moment has the rhythm of the nearest beat, unless the signal says otherwise.
    nearest = np.searchsorted(midway_s, at_s)
    rhythm = np.append(_of_beats(analysed, episodes), "noise")[nearest]  # there may be no beat
    piece, is_beat = np.searchsorted(seen_s, at_s).clip(1) - 1, np.isin(seen_s, time_s)
    rhythm[~(is_beat[piece] | is_beat[piece + 1])] = "noise"  # a glimpse between two gaps
    rhythm[(np.diff(seen_s)[piece] >= ASYSTOLE_S - ROUNDING_MS / 1000) & (rhythm != "af")] = (
        "asystole"
    )
    cell = (at_s // analysed.cell_s).astype(int).clip(max=len(state) - 1)
    rhythm[~analysed.analysable[cell]] = "noise"
    rhythm[analysed.fibrillation[cell]] = "vf"

    first, last = chains(np.arange(len(rhythm)), rhythm[1:] == rhythm[:-1])
    start_s, end_s = edges_s[first], edges_s[last + 1]
    from_beats = ~np.isin(rhythm[first], ["asystole", "noise", "vf"])
    confidence = np.where(from_beats, _mean_confidence(analysed, start_s, end_s), np.nan)
    return {"start_s": start_s, "end_s": end_s, "rhythm": rhythm[first], "confidence": confidence}


def _of_beats(analysed: Analysed, episodes: Mapping[str, Any]) -> np.ndarray:
    time_s = analysed.time_s
    rhythm = np.full(len(time_s), "sinus", object)
    for kind, (slow, fast) in _OF_EPISODES.items():
        for row in np.flatnonzero(episodes["kind"] == kind):
            first = np.searchsorted(time_s, episodes["start_s"][row])
            stop = np.searchsorted(time_s, episodes["end_s"][row], "right")
            rhythm[first:stop] = fast if episodes["rate_bpm"][row] >= FAST_BPM else slow
    paced = np.flatnonzero(analysed.label == "/")
    for first, last in zip(*chains(paced, np.diff(paced) == 1), strict=True):
        if last - first + 1 >= PACED_BEATS:
            rhythm[first : last + 1] = "paced"
    return rhythm


def _mean_confidence(analysed: Analysed, start_s: Floats, end_s: Floats) -> Floats:
    """Of the labels of the beats in each span, its ends included."""
    confidence = analysed.beats["confidence"].to_numpy(float)
    first = np.searchsorted(analysed.time_s, start_s)
    stop = np.searchsorted(analysed.time_s, end_s, "right")
    total, count = running_total(np.nan_to_num(confidence)), running_total(np.isfinite(confidence))
    return ratio(total[stop] - total[first], count[stop] - count[first]).clip(0, 1)
