"""What a correction says, and which of a recording's corrections are in force.

A history is a table with a row per correction, oldest first. The rows that were stored together are
one decision. Nothing is ever taken out: a row `undo` names an earlier decision, which may itself be
an undo.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud.measures import rhythm_names
from holtercloud.measures.series import Mask

LABELS = ("N", "S", "V", "F", "Q", "/")
RHYTHMS = rhythm_names.NAMES
ACTIONS = ("label", "insert", "delete", "rhythm", "undo")
MATCH_S = 0.15  # a correction meets the nearest beat within this, as in EC57
SAID = ["action", "time_s", "end_s", "value"]
_END_SLACK_S = 1.0  # a span's end may have been rounded up


@dataclass(frozen=True)
class Correction:
    """One action on a span, on a beat, or on each of several beats."""

    action: str
    time_s: npt.ArrayLike = math.nan
    value: str | None = None
    end_s: float | None = None

    def checked(self, duration_s: float) -> "Correction":
        """The same in its stored spelling. A ValueError says what is wrong with it."""
        action, value = _spelt(self.action), (self.value or "").strip()
        if action not in ACTIONS:
            raise ValueError(_choose("action", ACTIONS, self.action))
        if action == "undo":
            if not value:
                raise ValueError("undo needs the decision to undo as its value")
            return Correction(action, value=value)
        time_s = np.atleast_1d(np.asarray(self.time_s, float))
        if not time_s.size or np.isnan(time_s).any():
            raise ValueError(f"{action} needs time_s, in seconds from the start of the recording")
        if (outside := time_s[(time_s < 0) | (time_s > duration_s)]).size:
            raise ValueError(_outside("time_s", outside[0], duration_s))
        if action == "rhythm":
            return _checked_span(time_s.item(), self.end_s, value, duration_s)
        if self.end_s is not None and (np.abs(self.end_s - time_s) > MATCH_S).any():
            raise ValueError(
                f"{action} is about one beat, so leave end_s empty; a span takes rhythm"
            )
        if action == "delete":
            return Correction(action, time_s)
        if value.upper() not in LABELS:
            raise ValueError(_choose(f"value of {action}", LABELS, value))
        return Correction(action, time_s, value.upper())


def _checked_span(start_s: float, end_s: float | None, value: str, duration_s: float) -> Correction:
    if _spelt(value) not in RHYTHMS:
        raise ValueError(_choose("value of rhythm", RHYTHMS, value))
    if end_s is None or not end_s > start_s:
        raise ValueError("rhythm needs an end_s that is later than time_s")
    if end_s > duration_s + _END_SLACK_S:
        raise ValueError(_outside("end_s", end_s, duration_s))
    return Correction("rhythm", start_s, _spelt(value), float(end_s))


def _spelt(name: str | None) -> str:
    return "_".join((name or "").lower().split())


def _choose(what: str, choices: Iterable[str], given: str | None) -> str:
    found = f"not {given!r}" if given else "and is empty"
    return f"the {what} must be one of {' '.join(choices)}, {found}"


def _outside(name: str, time_s: float, duration_s: float) -> str:
    return f"{name} is {time_s:.10g}, outside the recording's 0 to {duration_s:.10g} s"


def as_rows(corrections: Iterable[Correction]) -> pd.DataFrame:
    """The columns `SAID`, with a row for each beat. The index counts the corrections."""
    listed = list(corrections)
    times_s = [np.atleast_1d(np.asarray(one.time_s, float)) for one in listed]
    rows = pd.DataFrame(
        {
            "action": pd.array([one.action for one in listed], "str"),
            "end_s": np.array([one.end_s for one in listed], float),
            "value": pd.array([one.value for one in listed], "str"),
        }
    )
    rows = rows.loc[rows.index.repeat(list(map(len, times_s)))]
    return rows.assign(time_s=np.concatenate([[], *times_s]))[SAID]


def undone(history: pd.DataFrame) -> Mask:
    """The rows of decisions that an undo in force has taken back."""
    taken_back: set[str] = set()
    undos = history[history["action"] == "undo"]
    for decision, target in zip(undos["decision"][::-1], undos["value"][::-1], strict=True):
        if decision not in taken_back:
            taken_back.add(target)
    return history["decision"].isin(taken_back).to_numpy()


def states(history: pd.DataFrame, signal: str) -> npt.NDArray[np.object_]:
    """Of each row, as far as can be told without the beats. `signal` is the present fingerprint."""
    state = np.full(len(history), "applied", object)
    state[(history["signal"] != signal) & (history["action"] != "undo")] = "other_signal"
    state[undone(history)] = "undone"
    return state


def last_step(history: pd.DataFrame, reviewer: str) -> pd.DataFrame:
    """The rows of the decision that this reviewer's undo would take back. There may be none."""
    own = history[(history["reviewer"] == reviewer) & (history["action"] != "undo")]
    own = own[~undone(history)[own.index]]
    return own[own["decision"].isin(own["decision"].iloc[-1:])]


def last_undo(history: pd.DataFrame, reviewer: str) -> pd.DataFrame:
    """The row of the undo that this reviewer's redo would take back. A new decision ends that."""
    own, is_undo = history["reviewer"] == reviewer, history["action"] == "undo"
    since = history.index > max(history.index[own & ~is_undo][-1:], default=-1)
    of_a_step = history["value"].isin(history["decision"][~is_undo].unique())
    return history[own & is_undo & since & of_a_step & ~undone(history)].iloc[-1:]


def described(rows: pd.DataFrame) -> str:
    """A decision in a few words, such as "label 12 beats V"."""
    parts = []
    for (action, value), same in rows.fillna({"value": ""}).groupby(
        ["action", "value"], sort=False
    ):
        if action == "rhythm":
            parts.append(f"name {(same['end_s'] - same['time_s']).sum():,.0f} s {value}")
        else:
            parts.append(f"{action} {len(same):,} beat{'s' * (len(same) > 1)} {value}".strip())
    return ", ".join(parts)
