"""A recording under review: what the machine found, with a history of corrections laid over it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud.measures import registry
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.episodes import episode_table
from holtercloud.measures.finding import find
from holtercloud.measures.periods import Periods
from holtercloud.measures.rhythms import name_rhythms
from holtercloud.measures.runs import RunSettings
from holtercloud.measures.series import Ints, Mask
from holtercloud.measures.settings import MeasureSettings
from holtercloud.review import corrections, groups, queue
from holtercloud.review.overlay import Corrected, lay_over

_RHYTHM_EPISODES = {"pause", "v_run", "af", "vf"}  # their groups of measures need no amplitudes
_LIVE_GROUPS = [
    group for group in registry.GROUPS if _RHYTHM_EPISODES & {one.name for one in group.episodes}
]
LIVE_KINDS = {kind.name for group in _LIVE_GROUPS for kind in group.episodes}  # of `Sheet.episodes`


@dataclass(frozen=True)
class Found:
    """What the analysis found."""

    recording: str
    analysed: Analysed
    rate_hz: float
    signal: str  # its fingerprint
    settings: MeasureSettings

    @cached_property
    def groups(self) -> groups.Groups:
        """Cut on the machine's labels, so that a decision about one leaves the others whole."""
        return groups.group_beats(self.analysed)


@dataclass(frozen=True)
class Sheet:
    found: Found
    decided: pd.DataFrame  # the history, without states
    version: str = ""

    @cached_property
    def _states(self) -> npt.NDArray[np.object_]:
        if self.decided.empty:  # as for nearly all recordings, and pandas is slow about it
            return np.empty(0, object)
        return corrections.states(self.decided, self.found.signal)

    @cached_property
    def _in_force(self) -> Mask:
        return (self._states == "applied") & (self.decided["action"].to_numpy(object) != "undo")

    @cached_property
    def _corrected(self) -> Corrected:
        return lay_over(self.found.analysed, self.decided[self._in_force], self.found.rate_hz)

    @cached_property
    def applied(self) -> pd.DataFrame:
        """The corrections that act on the results."""
        if self.decided.empty:
            return self.decided
        return self.decided[self._in_force][self._corrected.met]

    @property
    def analysed(self) -> Analysed:
        return self._corrected.analysed

    @property
    def rows(self) -> Ints:
        """Of each beat in the machine's table, or −1 if it was inserted."""
        return self._corrected.rows

    @cached_property
    def beats(self) -> pd.DataFrame:
        return self.analysed.beats.assign(recording=self.found.recording)

    @property
    def p_waves(self) -> pd.DataFrame | None:
        return self.analysed.p_waves

    @property
    def analysable(self) -> Mask:
        return self.analysed.analysable

    @property
    def fibrillation(self) -> Mask:
        return self.analysed.fibrillation

    @property
    def cell_s(self) -> float:
        return self.analysed.cell_s

    @cached_property
    def rhythm_columns(self) -> dict[str, Any]:
        return name_rhythms(self.analysed, self.found.settings.part(RunSettings))

    @cached_property
    def rhythms(self) -> pd.DataFrame:
        return self._table(self.rhythm_columns)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """Those of rhythm, ectopy and pauses."""
        analysed, settings = self.analysed, self.found.settings
        whole = Periods([[(0.0, analysed.duration_s)]], analysed.duration_s)
        found = [find(one, analysed, whole, settings.part(one.settings)) for one in _LIVE_GROUPS]
        return self._table(episode_table([kind for one in found for kind in one.episodes]))

    @cached_property
    def counts(self) -> dict[str, int]:
        return {one: int((self.analysed.label == one).sum()) for one in corrections.LABELS}

    @cached_property
    def _open(self) -> Mask:
        """The machine's beats that are still there, and that nobody has decided on."""
        is_open = np.zeros(len(self.found.analysed.time_s), bool)
        is_open[self.rows[~self.analysed.beats["reviewed"].to_numpy(bool)]] = True
        return is_open

    @cached_property
    def reviewed_pct(self) -> float:
        """Of the beats that the machine or a reviewer has called V or S."""
        was = np.isin(self.found.analysed.label, ["V", "S"])
        added = np.isin(self.analysed.label, ["V", "S"]) & ~np.append(was, False)[self.rows]
        ectopic = was.sum() + added.sum()
        return float(100 * (1 - self._open[was].sum() / ectopic)) if ectopic else np.nan

    @cached_property
    def queue(self) -> pd.DataFrame:
        applied = self.applied
        named = applied if applied.empty else applied[applied["action"] == "rhythm"]
        items = [
            *queue.beat_items(self.found.groups, self.found.analysed.time_s, self._open),
            *queue.rhythm_items(self.analysed, self.rhythms, named, self.found.settings),
        ]
        return queue.ranked(self.found.recording, items)

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row per correction, with its `state`."""
        state = self._states.copy()
        state[np.flatnonzero(self._in_force)[~self._corrected.met]] = "unmatched"
        return self.decided.assign(state=pd.array(state, "str"))

    def last_step(self, reviewer: str) -> str | None:
        """What this reviewer's undo would take back."""
        return corrections.described(corrections.last_step(self.decided, reviewer)) or None

    def next_step(self, reviewer: str) -> str | None:
        """What this reviewer's redo would bring back."""
        undone = corrections.last_undo(self.decided, reviewer)["value"]
        return corrections.described(self.decided[self.decided["decision"].isin(undone)]) or None

    def _table(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        return pd.DataFrame({"recording": self.found.recording, **columns})
