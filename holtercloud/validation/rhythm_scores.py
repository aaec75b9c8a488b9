"""Scoring of the rhythm timeline by episode and by duration, after ANSI/AAMI EC57."""

from collections.abc import Iterable

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud._rhythm_notes import NOTE_OF_RHYTHM
from holtercloud.ecg.types import Bool, Float64
from holtercloud.validation.ec57 import LEARNING_S, in_flutter

__all__ = ["score_rhythms", "summarize_rhythms"]

# WFDB's mark for second-degree block does not tell its type.
_SCORED_AS = {name: name.partition("_type_")[0] for name in NOTE_OF_RHYTHM}
_RHYTHM_OF_NOTE = {
    **{note: _SCORED_AS[name] for name, note in NOTE_OF_RHYTHM.items()},
    # Bradycardia, atrial bigeminy, pre-excitation, first-degree and sino-atrial block.
    **dict.fromkeys(("(NSR", "(SBR", "(AB", "(PREX", "(BI", "(SAB"), "sinus"),
    **{"(AF": "af", "(J": "junctional", "(VF": "vf", "(VFIB": "vf", "(PM": "paced"},
}
_RHYTHMS = tuple(dict.fromkeys(_SCORED_AS.values()))
_UNKNOWN = ""
_COUNTS = (
    *("reference_episodes", "episodes_hit", "found_episodes", "episodes_right"),
    *("reference_s", "found_s", "overlap_s"),
)
_FIGURES = {
    "episode_sensitivity_pct": ("episodes_hit", "reference_episodes"),
    "episode_predictivity_pct": ("episodes_right", "found_episodes"),
    "duration_sensitivity_pct": ("overlap_s", "reference_s"),
    "duration_predictivity_pct": ("overlap_s", "found_s"),
}


def marks_rhythms(marks: pd.DataFrame) -> bool:
    return bool(marks["note"].isin(_RHYTHM_OF_NOTE.keys()).any() or (marks["symbol"] == "[").any())


def score_rhythms(
    marks: pd.DataFrame, timeline: pd.DataFrame, rate_hz: float, *, learning_s: float = LEARNING_S
) -> pd.DataFrame:
    """One record's counts, a row per rhythm. Those of several records add up.

    `marks` has `sample`, `symbol` and `note`, in the order of time. Any overlap matches an episode.
    """
    mark_s, symbol = marks["sample"].to_numpy() / rate_hz, marks["symbol"].to_numpy(str)
    start_s, end_s = timeline["start_s"].to_numpy(float), float(timeline["end_s"].max())
    # A mark is no finer than a sample, and an overlap of less must not count as a match.
    start_s = np.rint(start_s * rate_hz) / rate_hz
    changes_s = mark_s[np.isin(symbol, ["+", "[", "]"])]
    edges_s = np.unique(np.clip([*start_s, *changes_s, learning_s, end_s], learning_s, end_s))
    at_s, length_s = edges_s[:-1], np.diff(edges_s)

    named = [_RHYTHM_OF_NOTE.get(note, _UNKNOWN) for note in marks["note"][symbol == "+"]]
    reference = _holding(mark_s[symbol == "+"], named, at_s)
    reference = np.where(in_flutter(at_s, mark_s, symbol), "vf", reference)
    found = _holding(start_s, [_SCORED_AS[name] for name in timeline["rhythm"]], at_s)
    rows = {}
    for rhythm in _RHYTHMS:
        # Brackets say where VF is, and so where it is not. EC57 excuses AF during flutter.
        scored = (reference != _UNKNOWN) | (rhythm == "vf")
        scored &= (reference != "flutter") | (rhythm != "af")
        true, test = reference == rhythm, found == rhythm
        both = true & test
        rows[rhythm] = (
            *(_episodes(true, true), _episodes(true, both)),
            *(_episodes(test, test & scored), _episodes(test, both)),
            *(length_s[within].sum() for within in (true, test & scored, both)),
        )
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(_COUNTS))


def summarize_rhythms(records: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The gross counts and figures of each rhythm that some record's reference names."""
    gross = pd.concat(records).groupby(level=0, sort=False).sum()
    gross = gross[gross["reference_episodes"] > 0]
    figures = {name: 100 * gross[part] / gross[whole] for name, (part, whole) in _FIGURES.items()}
    return gross.assign(**figures).rename_axis("rhythm")


def _holding(start_s: Float64, names: list[str], at_s: Float64) -> npt.NDArray[np.str_]:
    return np.array([_UNKNOWN, *names])[np.searchsorted(start_s, at_s, side="right")]


def _episodes(present: Bool, touched: Bool) -> int:
    """The runs of `present` that hold a touched piece."""
    return len(np.unique(np.cumsum(~present)[touched]))
