"""What figures need of one recording, wherever its signal and its results are."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.archive.schema.analysis import P_WAVES
from holtercloud.archive.schema.measures import RHYTHMS
from holtercloud.archive.schema.plugins import StoredPlugin
from holtercloud.archive.tables import empty_frame
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.types import Bool, Float32, Float64
from holtercloud.measures.clock import Clock
from holtercloud.measures.declarations import EpisodeKind, MeasureGroup
from holtercloud.measures.registry import GROUPS
from holtercloud.reports.wording import Times

WAVE_BOUNDS = {
    "P": ("p_onset_ms", "p_offset_ms"),
    "QRS": ("qrs_onset_ms", "qrs_offset_ms"),
    "T": ("t_onset_ms", "t_offset_ms"),
}
_BEAT_COLUMNS = [
    *("time_s", "rr_ms", "label", "confidence", "pr_ms", "qrs_ms", "qt_ms"),
    *(name for bounds in WAVE_BOUNDS.values() for name in bounds),
]
# Between them, these show the inferior, septal and lateral walls.
_TELLING_LEADS = ("II", "V1", "V5")


class Shown(ABC):
    """Without current results it has a signal, no beats, and no time that is known to be noise."""

    def __init__(
        self,
        name: str,
        grid: Grid,
        clock: Clock,
        recorded_leads: tuple[str, ...],
        plugins: Sequence[StoredPlugin],
        *,
        is_analysed: bool,
    ) -> None:
        self.name, self.grid, self.recorded_leads = name, grid, recorded_leads
        self.clock, self.duration_s, self.times = clock, clock.duration_s, Times(clock.time)
        self.groups: Sequence[MeasureGroup | StoredPlugin] = (*GROUPS, *plugins)
        self.is_analysed = is_analysed

    @property
    @abstractmethod
    def results(self) -> xr.Dataset: ...

    @property
    @abstractmethod
    def measures(self) -> xr.Dataset: ...

    @property
    @abstractmethod
    def limits(self) -> Mapping[str, Any]:
        """The settings of the measures."""

    @abstractmethod
    def millivolts(self, span: Span) -> Float32:
        """(recorded lead, sample)"""

    @abstractmethod
    def load(self, array: xr.DataArray) -> Any:
        """The values of a variable, or of a part of it."""

    @abstractmethod
    def _read_beats(self, columns: Sequence[str]) -> pd.DataFrame: ...

    @abstractmethod
    def _read_episodes(self) -> pd.DataFrame: ...

    @abstractmethod
    def _read_rhythms(self) -> pd.DataFrame: ...

    @abstractmethod
    def _read_p_waves(self) -> pd.DataFrame | None: ...

    def table(self, periods: str) -> pd.DataFrame:
        """A row per period of a kind, such as "hourly", by its start."""
        array = self.measures[periods]
        starts_s, names = (array[dim].values for dim in array.dims)
        return pd.DataFrame(self.load(array), starts_s, names)

    @cached_property
    def total(self) -> dict[str, float]:
        total = self.measures["total"]
        return dict(zip(total["measure"].values, self.load(total), strict=True))

    @cached_property
    def lead_totals(self) -> pd.DataFrame:
        """A row per lead."""
        return self.table("total_leads")

    @cached_property
    def trend(self) -> pd.DataFrame:
        return self.table("trend")

    @cached_property
    def beats(self) -> pd.DataFrame:
        if not self.is_analysed:
            return pd.DataFrame(columns=_BEAT_COLUMNS, dtype=float)
        beats = self._read_beats(_BEAT_COLUMNS)
        beats.attrs = {}  # pandas would copy them at every step
        beats["label"] = beats["label"].astype("category")
        return beats

    @cached_property
    def episodes(self) -> dict[str, pd.DataFrame]:
        """By kind, the gravest kind first."""
        if not self.is_analysed:
            return {}
        table = self._read_episodes()
        table.attrs = {}
        found = {str(kind): rows for kind, rows in table.groupby("kind")}
        return dict(sorted(found.items(), key=lambda item: -self.kind(item[0]).gravity))

    @cached_property
    def rhythms(self) -> pd.DataFrame:
        """The timeline."""
        table = self._read_rhythms() if self.is_analysed else empty_frame(RHYTHMS)
        table.attrs = {}
        return table

    @cached_property
    def p_waves(self) -> pd.DataFrame:
        table = self._read_p_waves() if self.is_analysed else None
        table = empty_frame(P_WAVES) if table is None else table
        table.attrs = {}
        return table

    def kind(self, name: str) -> EpisodeKind:
        """A later version may have found a kind that this one does not know."""
        kinds = (kind for group in self.groups for kind in group.episodes if kind.name == name)
        return next(kinds, EpisodeKind(name, name, name))

    @cached_property
    def leads(self) -> tuple[str, ...]:
        """Those that were analysed."""
        return tuple(self.results["lead"].values.tolist()) if self.is_analysed else ()

    @cached_property
    def main_leads(self) -> tuple[str, ...]:
        """The few that stand for all, where there is no room for more."""
        telling = [name for name in _TELLING_LEADS if name in self.leads]
        chosen = list(dict.fromkeys([*telling, *self.leads]))[: len(_TELLING_LEADS)]
        return tuple(name for name in self.leads if name in chosen)

    @cached_property
    def fibrillation(self) -> Bool:
        return self._cells("fibrillation", False)

    @cached_property
    def noise(self) -> Bool:
        """The cells that are not analysable, for any other reason than fibrillation."""
        return ~self._cells("analysable", True) & ~self.fibrillation

    def _cells(self, name: str, default: bool) -> Bool:
        if not self.is_analysed:
            return np.full(self.grid.cells, default)
        return np.asarray(self.load(self.results[name]))

    @cached_property
    def faults(self) -> np.ndarray:
        """(analysed lead, cell)"""
        if not self.leads:
            return np.zeros((0, self.grid.cells), np.uint8)
        return np.asarray(self.load(self.results["faults"]))

    def times_of(self, label: str) -> Float64:
        return self.beats["time_s"].to_numpy()[(self.beats["label"] == label).to_numpy()]

    def beats_within(self, start_s: float, stop_s: float) -> pd.DataFrame:
        first, last = np.searchsorted(self.beats["time_s"].to_numpy(), [start_s, stop_s])
        return self.beats.iloc[first:last]

    def rhythms_within(self, start_s: float, stop_s: float) -> pd.DataFrame:
        first = np.searchsorted(self.rhythms["end_s"].to_numpy(), start_s, "right")
        return self.rhythms.iloc[
            first : np.searchsorted(self.rhythms["start_s"].to_numpy(), stop_s)
        ]

    def p_waves_within(self, start_s: float, stop_s: float) -> pd.DataFrame:
        first, last = np.searchsorted(self.p_waves["time_s"].to_numpy(), [start_s, stop_s])
        return self.p_waves.iloc[first:last]

    def span(self, start_s: float, length_s: float) -> Span:
        ends = np.rint(np.array([start_s, start_s + length_s]) * self.grid.rate_hz)
        return Span(*np.clip(ends, 0, self.grid.samples).astype(int).tolist())

    def stretches(self, cells: Bool, span: Span) -> list[tuple[float, float]]:
        """The start and end in seconds of each run of true cells, as far as it touches `span`."""
        size = self.grid.cell_samples
        first, last = span.start // size, -(-span.stop // size)
        edges = first + np.flatnonzero(np.diff(cells[first:last], prepend=False, append=False))
        edges_s = np.minimum(edges * self.grid.cell_s, self.duration_s).tolist()
        return list(zip(edges_s[::2], edges_s[1::2], strict=True))


def resting_level(signal_mv: Float32) -> Float32:
    """Each lead's median, or 0 for one without a sample: where to centre it on the paper."""
    known = [lead[np.isfinite(lead)] for lead in signal_mv]
    return np.array([np.median(lead) if lead.size else 0 for lead in known], np.float32)
