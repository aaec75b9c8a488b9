"""One recording's stored results, each read when it is first needed."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.archive import results, zarr_io
from holtercloud.archive.catalog import Entry, StoredResult
from holtercloud.archive.schema.plugins import plugins_of
from holtercloud.archive.signal import SignalReader
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_timeline
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.types import Float32
from holtercloud.errors import ArchiveError
from holtercloud.measures.clock import Clock
from holtercloud.reports.shown import Shown


class Recording(Shown):
    def __init__(self, store: Store, entry: Entry) -> None:
        if entry.signal is None:
            raise ArchiveError(f"{entry.id} was not ingested: see `holtercloud status`")
        self.store, self.entry, self.signal = store, entry, entry.signal
        grid, plugins = Grid(self.signal.rate_hz, self.signal.samples), plugins_of(entry.measures)
        clock = Clock(*entry.start, grid.samples / grid.rate_hz)
        super().__init__(
            entry.id, grid, clock, self.signal.leads, plugins, is_analysed=entry.is_analysed
        )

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
        home = self._current(self.entry.results_home if self.is_analysed else None)
        return zarr_io.open_dataset(self.store, f"{home.folder}/{results.RESULTS}")

    @cached_property
    def averages(self) -> xr.Dataset:
        return zarr_io.open_dataset(self.store, f"{self.analysis.folder}/{results.AVERAGES}")

    @cached_property
    def measures(self) -> xr.Dataset:
        return zarr_io.open_dataset(self.store, f"{self.measured.folder}/{results.MEASURES}")

    def load(self, array: xr.DataArray) -> Any:
        """With an error that names lost data."""
        with zarr_io.reading(self.store, self.analysis.folder.rpartition("/")[0]):
            return array.values

    @property
    def limits(self) -> Mapping[str, Any]:
        return self.measured.settings

    def millivolts(self, span: Span) -> Float32:
        return self.reader.millivolts(span)

    def _read_beats(self, columns: Sequence[str]) -> pd.DataFrame:
        return results.read_beats(self.store, self.entry.beats_home, columns)

    def _read_episodes(self) -> pd.DataFrame:
        return results.read_episodes(self.store, self.measured)

    def _read_rhythms(self) -> pd.DataFrame:
        return read_timeline(self.store, self.entry)

    def _read_p_waves(self) -> pd.DataFrame | None:
        return results.read_p_waves(self.store, self.entry.beats_home)

    @cached_property
    def flags(self) -> list[str]:
        summary = self.store.read(f"{self.measured.folder}/{results.SUMMARY}")
        return list(json.loads(summary)["flags"])

    @cached_property
    def prototypes_mv(self) -> Float32:
        """(family, analysed lead, sample)"""
        return np.asarray(self.load(self.averages["prototype_mv"]), np.float32)
