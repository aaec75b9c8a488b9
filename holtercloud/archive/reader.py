"""Reading an archive from Python."""

import difflib
import warnings
from collections.abc import Sequence
from functools import partial

import dask.dataframe
import pandas as pd
import xarray as xr

from holtercloud._storage import Location
from holtercloud.archive import catalog, cohort, layout, results, tables, zarr_io
from holtercloud.archive.catalog import Entry, StoredResult, StoredSignal
from holtercloud.archive.lazy_signal import lazy_signal
from holtercloud.archive.schema import analysis as schema
from holtercloud.archive.signal import SignalReader
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError


def open_archive(url: Location) -> "Archive":
    """Open the archive in a folder or at a URL such as s3://bucket/study, for reading."""
    return Archive(layout.open_store(url))


class Archive:
    """An archive, as `open_archive` gives it. Each call reads what is published at that moment."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def __repr__(self) -> str:
        return f"<holtercloud archive at {self.url}>"

    @property
    def url(self) -> str:
        return self._store.url

    def recordings(self) -> list[str]:
        """The ids of all recordings that have been ingested."""
        return [entry.id for entry in catalog.read_entries(self._store).values() if entry.signal]

    def cohort(self) -> xr.Dataset:
        """The last summary, over the dimensions recording, hour and lead."""
        return cohort.read_dataset(self._store)

    def cohort_table(self) -> pd.DataFrame:
        """The last summary, with a row per analysed recording."""
        return cohort.read_table(self._store)

    def signal(self, recording: str) -> xr.DataArray:
        """The ECG in mV, lazy, over lead and time in seconds. A missing sample is NaN."""
        entry = self._entry(recording)
        stored = self._signal(entry)
        name = f"ecg-{layout.key_of(self.url, stored.folder, stored.fingerprint)}"
        signal = lazy_signal(SignalReader(self._store, stored.folder), name)
        start = zip(("start_date", "start_time"), entry.start, strict=True)
        return signal.assign_attrs({name: part.isoformat() for name, part in start if part})

    def annotations(self, recording: str) -> pd.DataFrame:
        """The reference annotations that came with the recording."""
        return results.read_annotations(self._store, self._signal(self._entry(recording)))

    def beats(self, recording: str) -> pd.DataFrame:
        """A row per beat, with its time, label, family and waves."""
        return results.read_beats(self._store, self._analysis(self._entry(recording)))

    def results(self, recording: str) -> xr.Dataset:
        """Quality, the isoelectric curve, amplitudes, families and averaged beats, lazily."""
        folder = self._analysis(self._entry(recording)).folder
        groups = [
            zarr_io.open_dataset(self._store, f"{folder}/{name}")
            for name in (results.RESULTS, results.AVERAGES)
        ]
        merged = xr.merge(groups, join="exact", compat="no_conflicts", combine_attrs="override")
        for dim in ("cell", "knot"):
            seconds = pd.RangeIndex(merged.sizes[dim]).to_numpy() * merged.attrs[f"{dim}_s"]
            described = {"units": "s", "long_name": f"time of the {dim}"}
            merged = merged.assign_coords({dim: (dim, seconds, described)})
        return merged

    def all_beats(self, columns: Sequence[str] | None = None) -> dask.dataframe.DataFrame:
        """The beats of all analysed recordings, with a partition per recording."""
        analyses = [entry.analysis for entry in catalog.read_analysed(self._store)]
        empty = tables.schema_of(schema.BEATS).empty_table().to_pandas()
        beats = dask.dataframe.from_map(partial(_partition, self._store), analyses, meta=empty)
        return beats if columns is None else beats[list(columns)]

    def _entry(self, recording: str) -> Entry:
        # MIT-BIH's ids look like numbers, and get typed as such.
        recording = str(recording)
        if (entry := catalog.read_entry(self._store, recording)) is not None:
            return entry
        close = difflib.get_close_matches(recording, self.recordings(), n=1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise ArchiveError(f"{self.url} has no recording {recording!r}{hint}")

    def _signal(self, entry: Entry) -> StoredSignal:
        if entry.signal is None:
            raise ArchiveError(f"{entry.id} was not ingested: {_why(entry, 'ingest')}")
        return entry.signal

    def _analysis(self, entry: Entry) -> StoredResult:
        if entry.analysis is None:
            raise ArchiveError(f"{entry.id} was not analysed: {_why(entry, 'analyze')}")
        if entry.analysis.input != entry.analysis_input(entry.analysis.settings["beats_from"]):
            warnings.warn(
                f"{entry.id}: these results are of an earlier version of the recording; "
                "run `holtercloud analyze`",
                stacklevel=3,
            )
        return entry.analysis


def _why(entry: Entry, command: str) -> str:
    return entry.failure.reason if entry.failure else f"run `holtercloud {command}`"


def _partition(
    store: Store, analysis: StoredResult, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    beats = results.read_beats(store, analysis, columns)
    beats.attrs = {}
    return beats
