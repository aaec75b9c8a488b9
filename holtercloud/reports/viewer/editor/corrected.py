"""A stored recording with the decisions that its stored results may not follow yet."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from holtercloud.ecg.types import Bool
from holtercloud.reports.recording import Recording
from holtercloud.review.sheet import LIVE_KINDS, Sheet

_SHARED = ("reader", "results", "averages", "measures", "leads", "faults", "flags")


class CorrectedRecording(Recording):
    def __init__(self, stored: Recording, sheet: Sheet) -> None:
        super().__init__(stored.store, stored.entry)
        self._stored, self.sheet = stored, sheet
        # Read once, and not after each decision.
        vars(self).update({name: getattr(stored, name) for name in _SHARED})

    @cached_property
    def total(self) -> dict[str, float]:
        """Less the counts of the sheet's episodes, which figures then count themselves."""
        counts = {self.kind(name).count for name in LIVE_KINDS}
        return {name: value for name, value in self._stored.total.items() if name not in counts}

    def _read_beats(self, columns: Sequence[str]) -> pd.DataFrame:
        return self.sheet.beats[list(columns)].copy()

    def _read_episodes(self) -> pd.DataFrame:
        stored = self._stored.episodes
        others = [rows for kind, rows in stored.items() if kind not in LIVE_KINDS]
        return pd.concat([self.sheet.episodes, *others], ignore_index=True)

    def _read_rhythms(self) -> pd.DataFrame:
        return self.sheet.rhythms.copy()

    def _read_p_waves(self) -> pd.DataFrame | None:
        return None if self.sheet.p_waves is None else self.sheet.p_waves.copy()

    def _cells(self, name: str, default: bool) -> Bool:
        return {"analysable": self.sheet.analysable, "fibrillation": self.sheet.fibrillation}[name]
