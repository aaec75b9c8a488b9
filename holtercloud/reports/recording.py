"""One recording's stored results, each read when it is first needed."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.archive import results, zarr_io
from holtercloud.archive.catalog import Entry, StoredResult
from holtercloud.archive.schema.plugins import StoredPlugin, plugins_of
from holtercloud.archive.signal import SignalReader
from holtercloud.archive.store import Store
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.types import Bool, Float32, Float64
from holtercloud.errors import ArchiveError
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


class Recording:
    """Without current results it has a signal, no beats, and no time that is known to be noise."""

    def __init__(self, store: Store, entry: Entry) -> None:
        if entry.signal is None:
            raise ArchiveError(f"{entry.id} was not ingested: see `holtercloud status`")
        self.store, self.entry, self.signal = store, entry, entry.signal
        self.grid = Grid(entry.signal.rate_hz, entry.signal.samples)
        self.duration_s = self.grid.samples / self.grid.rate_hz
        self.clock = Clock(*entry.start, self.duration_s)
        self.times = Times(entry.start[1])
        self.is_analysed = entry.is_analysed

    @property
    def analysis(self) -> StoredResult:
        return self._current(self.entry.analysis)

    @property
    def measured(self) -> StoredResult:
        return self._current(self.entry.measures)

    def _current(self, stored: StoredResult | None) -> StoredResult:
        if stored is None or not self.is_analysed:
            raise ArchiveError(f"{self.entry.id} has no current results: run `holtercloud analyze`")
        return stored

    @cached_property
    def reader(self) -> SignalReader:
        return SignalReader(self.store, self.signal.folder)

    @cached_property
    def results(self) -> xr.Dataset:
        return zarr_io.open_dataset(self.store, f"{self.analysis.folder}/{results.RESULTS}")

    @cached_property
    def averages(self) -> xr.Dataset:
        return zarr_io.open_dataset(self.store, f"{self.analysis.folder}/{results.AVERAGES}")

    @cached_property
    def measures(self) -> xr.Dataset:
        return zarr_io.open_dataset(self.store, f"{self.measured.folder}/{results.MEASURES}")

    def load(self, array: xr.DataArray) -> Any:
        """The values of a variable, or of a part of it, with an error that names lost data."""
        with zarr_io.reading(self.store, self.analysis.folder.rpartition("/")[0]):
            return array.values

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
    def flags(self) -> list[str]:
        summary = self.store.read(f"{self.measured.folder}/{results.SUMMARY}")
        return list(json.loads(summary)["flags"])

    @cached_property
    def beats(self) -> pd.DataFrame:
        if not self.is_analysed:
            return pd.DataFrame(columns=_BEAT_COLUMNS, dtype=float)
        beats = results.read_beats(self.store, self.analysis, _BEAT_COLUMNS)
        beats.attrs = {}  # pandas would copy them at every step
        beats["label"] = beats["label"].astype("category")
        return beats

    @cached_property
    def episodes(self) -> dict[str, pd.DataFrame]:
        """By kind, the gravest kind first."""
        if not self.is_analysed:
            return {}
        table = results.read_episodes(self.store, self.measured)
        table.attrs = {}
        found = {str(kind): rows for kind, rows in table.groupby("kind")}
        return dict(sorted(found.items(), key=lambda item: -self.kind(item[0]).gravity))

    @cached_property
    def groups(self) -> Sequence[MeasureGroup | StoredPlugin]:
        return (*GROUPS, *plugins_of(self.entry.measures))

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

    @cached_property
    def prototypes_mv(self) -> Float32:
        """(family, analysed lead, sample)"""
        return np.asarray(self.load(self.averages["prototype_mv"]), np.float32)

    def times_of(self, label: str) -> Float64:
        return self.beats["time_s"].to_numpy()[(self.beats["label"] == label).to_numpy()]

    def beats_within(self, start_s: float, stop_s: float) -> pd.DataFrame:
        first, last = np.searchsorted(self.beats["time_s"].to_numpy(), [start_s, stop_s])
        return self.beats.iloc[first:last]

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
