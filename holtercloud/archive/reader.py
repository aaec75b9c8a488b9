"""Reading an archive from Python."""

import difflib
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

import dask.dataframe
import pandas as pd
import xarray as xr

from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import (
    audits,
    catalog,
    cohort,
    derived,
    layout,
    results,
    sheets,
    tables,
    zarr_io,
)
from holtercloud.archive.catalog import Entry, StoredResult, StoredSignal
from holtercloud.archive.cycle_classes import cycle_classes
from holtercloud.archive.lazy_signal import lazy_signal
from holtercloud.archive.schema import analysis as schema
from holtercloud.archive.schema.measures import EPISODES, RHYTHMS
from holtercloud.archive.signal import SignalReader
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_timeline
from holtercloud.ecg.grid import Grid
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.leads.transform import Transform

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Literal["recordings", "days", "events", "groups", "curves"]
AuditRows = Literal["findings", "items"]

_RECORDINGS_PER_PARTITION = 100  # of episodes or rhythms, which are few


@uses_storage_options
def open_archive(url: Location, *, storage_options: StorageOptions | None = None) -> "Archive":
    """Open the archive in a folder or at a URL such as s3://bucket/study, for reading.

    `storage_options` go to fsspec, such as `{"anon": True}` or `{"profile": "study"}`.
    """
    return Archive(layout.open_store(url))


class Archive:
    """An archive, as `open_archive` gives it. Each call reads what is published at that moment."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def __repr__(self) -> str:
        return f"<holtercloud archive at {self.url}>"

    def _repr_html_(self) -> str:
        from holtercloud.reports.notebook import archive_html

        return archive_html(self._store)

    @property
    def url(self) -> str:
        return self._store.url

    def recordings(self) -> list[str]:
        """The ids of all recordings that have been ingested."""
        return [entry.id for entry in catalog.read_entries(self._store).values() if entry.signal]

    def cohort(self) -> xr.Dataset:
        """The last summary, over the dimensions recording, hour and lead."""
        _warn(cohort.lag(self._store))
        return cohort.read_dataset(self._store)

    def cohort_table(self, rows: Rows = "recordings") -> pd.DataFrame:
        """A table of the last summary, by default with a row per analysed recording.

        "days" has the calendar days of recordings longer than a day, "events" the windows before
        and after each event, "groups" the statistics by group, and "curves" those by clock hour.
        """
        if rows not in get_args(Rows):
            raise SettingsError(f"rows: choose {', '.join(get_args(Rows))}, not {rows!r}")
        _warn(cohort.lag(self._store))
        return cohort.read_table(self._store, rows)

    def signal(self, recording: str) -> xr.DataArray:
        """The ECG in mV, lazy, over lead and time in seconds. A missing sample is NaN."""
        entry = self._entry(recording, with_lag=False)
        stored = self._signal(entry)
        name = f"ecg-{layout.key_of(self.url, stored.folder, stored.fingerprint)}"
        return _with_start(lazy_signal(SignalReader(self._store, stored.folder), name), entry)

    def derived_signal(self, recording: str, transform: Transform | None = None) -> xr.DataArray:
        """Like `signal`, for the leads of `transform`: by default the one of `derive_apply`."""
        entry = self._entry(recording)
        self._signal(entry)
        transform = derived.chosen_transform(self._store, entry, transform)
        return _with_start(derived.lazy_leads(self._store, entry, transform), entry)

    def derived_results(self, recording: str, transform: Transform | None = None) -> xr.Dataset:
        """The ST levels and trends, averaged beats and families of `results`, in derived leads."""
        transform = derived.chosen_transform(self._store, self._entry(recording), transform)
        return derived.derived_results(self.results(recording), transform)

    def enhancement(self, recording: str) -> xr.Dataset:
        """The coefficients, ratios and gains that `enhance` found, by target and criterion."""
        return derived.read_enhancement(self._store, self._entry(recording))

    def emphasis(self, recording: str) -> xr.DataArray:
        """Like `signal`, for the emphasizing leads, named as in "emphasis-0-magnitude".

        The first is that of the largest atypical family and the first criterion.
        """
        transform = derived.emphasizing_transform(self.enhancement(recording))
        return self.derived_signal(recording, transform)

    def annotations(self, recording: str) -> pd.DataFrame:
        """The reference annotations that came with the recording."""
        return results.read_annotations(self._store, self._signal(self._entry(recording)))

    def beats(self, recording: str, *, corrected: bool = True) -> pd.DataFrame:
        """A row per beat, with its time, label, family and waves.

        `label` follows the corrections, and `label_auto` is the machine's. Without `corrected` the
        table is the machine's own, which also has the beats that a reviewer has taken out.
        """
        entry = self._entry(recording, with_lag=corrected)
        analysis = self._analysis(entry)
        return results.read_beats(self._store, entry.beats_home if corrected else analysis)

    def episodes(self, recording: str) -> pd.DataFrame:
        """A row per episode of any kind, with its start, end and rate."""
        return results.read_episodes(self._store, self._measures(self._entry(recording)))

    def rhythms(self, recording: str) -> pd.DataFrame:
        """The timeline: a row per rhythm, from `start_s` to `end_s`, without gap or overlap."""
        entry = self._entry(recording)
        self._measures(entry)
        _warn_of_older_timelines([entry])
        return read_timeline(self._store, entry)

    def p_waves(self, recording: str) -> pd.DataFrame:
        """A row per P wave. `beat` is the row of `beats` that it conducts to, or -1."""
        entry = self._entry(recording)
        self._analysis(entry)
        found = results.read_p_waves(self._store, entry.beats_home)
        if found is None:
            warnings.warn(
                f"{recording}: the version that analysed it stored no P waves; "
                "run `holtercloud analyze`",
                stacklevel=2,
            )
        return tables.empty_frame(schema.P_WAVES) if found is None else found

    def cycle_classes(self, recording: str) -> xr.Dataset:
        """The kinds of whole cycle: beats with one QRS `family` and one `p_family`, most first.

        Along `cycle_class` are the number of `beats`, their commonest `label`, their median
        `rr_ms`, `pr_ms`, `qrs_ms` and `qt_ms`, and `prototype_mv`, the median of up to 32 of them.
        `p_family` is -1 without a conducted P wave of known shape. `class_of_beat` has each row
        of `beats`, with -1 for a beat whose shape is unknown.
        """
        beats, stored = self.beats(recording), self._signal(self._entry(recording))
        read, grid = SignalReader(self._store, stored.folder), Grid(stored.rate_hz, stored.samples)
        return cycle_classes(beats, self.p_waves(recording), read.millivolts, grid, stored.leads)

    def results(self, recording: str) -> xr.Dataset:
        """Quality, amplitudes, families, averaged beats, and the measures by period, lazily."""
        entry = self._entry(recording)
        folder = self._analysis(entry).folder
        paths = [f"{entry.results_home.folder}/{results.RESULTS}", f"{folder}/{results.AVERAGES}"]
        if entry.measures is not None:
            paths.append(f"{entry.measures.folder}/{results.MEASURES}")
        groups = [zarr_io.open_dataset(self._store, path) for path in paths]
        merged = xr.merge(groups, join="exact", compat="no_conflicts", combine_attrs="override")
        for dim in ("cell", "knot"):
            seconds = pd.RangeIndex(merged.sizes[dim]).to_numpy() * merged.attrs[f"{dim}_s"]
            described = {"units": "s", "long_name": f"time of the {dim}"}
            merged = merged.assign_coords({dim: (dim, seconds, described)})
        return merged

    def all_beats(self, columns: Sequence[str] | None = None) -> dask.dataframe.DataFrame:
        """The beats of all analysed recordings, with a partition per recording."""
        analyses = [entry.beats_home for entry in self._analysed()]
        empty = tables.empty_frame(schema.BEATS)
        beats = dask.dataframe.from_map(partial(_partition, self._store), analyses, meta=empty)
        return beats if columns is None else beats[list(columns)]

    def all_episodes(self) -> dask.dataframe.DataFrame:
        """The episodes of all analysed recordings."""
        measures = [entry.measures for entry in self._analysed()]
        batches, empty = _batches(measures), tables.empty_frame(EPISODES).astype({"beats": float})
        return dask.dataframe.from_map(partial(_episodes, self._store), batches, meta=empty)

    def all_rhythms(self) -> dask.dataframe.DataFrame:
        """The timelines of all analysed recordings."""
        entries = self._analysed()
        _warn_of_older_timelines(entries)
        batches, empty = _batches(entries), tables.empty_frame(RHYTHMS)
        return dask.dataframe.from_map(partial(_rhythms, self._store), batches, meta=empty)

    def corrections(self, id: str | None = None) -> pd.DataFrame:
        """Every correction that was ever stored, oldest first in each recording.

        Parameters
        ----------
        id
            One recording. By default, all.

        Returns
        -------
        pandas.DataFrame
            A row per correction: `recording`, `decision` (what `correct` takes as `undo`),
            `made_at` in UTC, `reviewer`, `action`, `time_s`, `end_s`, `value`, `note` and `state`.
            The state is "applied", "undone", "unmatched" (it meets no beat), "other_signal" (the
            signal has been replaced since) or "waiting" (the recording is yet to be analysed).

        Examples
        --------
        >>> history = holtercloud.open_archive("study").corrections()  # doctest: +SKIP
        >>> history[~history["state"].isin(["applied", "undone"])]  # doctest: +SKIP
        """
        entries = catalog.read_entries(self._store).values() if id is None else [self._entry(id)]
        return sheets.read_histories(self._store, entries)

    def review_queue(self, id: str | None = None) -> pd.DataFrame:
        """The open decisions, with the highest priority first. What was decided is not among them.

        Parameters
        ----------
        id
            One recording. By default, all that are analysed.

        Returns
        -------
        pandas.DataFrame
            A row per group of beats or episode: `recording`, `rank` (from 1 in each recording),
            `priority` (doubt times effect, comparable across recordings), `kind` ("beats" or
            "rhythm"), the present `label` or rhythm, `times_s` (the group's beats), `start_s`,
            `end_s`, `reason`, and `finding`, which is the label or "pause".

        Examples
        --------
        >>> first = holtercloud.open_archive("study").review_queue("100").iloc[0]  # doctest: +SKIP
        >>> rows = {"id": "100", "action": "label", "time_s": first["times_s"]}  # doctest: +SKIP
        >>> table = pd.DataFrame(rows).assign(value="V", reviewer="AB")  # doctest: +SKIP
        >>> holtercloud.correct("study", table)  # doctest: +SKIP
        """
        entries = catalog.read_analysed(self._store) if id is None else [self._entry(id)]
        return sheets.read_queues(self._store, entries)

    def audit(self, rows: AuditRows = "findings") -> pd.DataFrame:
        """How right the findings are, by the verdicts on the sample that `draw_audit` drew last.

        Parameters
        ----------
        rows
            "findings", or "items" for the sample itself, with what the judge has `seen` in each.

        Returns
        -------
        pandas.DataFrame
            A row per `finding`: how many were `found` in the cohort, `drawn`, `judged`, `right` and
            `unsure`, in how many `recordings`, and the positive predictivity `ppv_pct` with its 95%
            interval, `ci_low_pct` to `ci_high_pct`. The interval allows for the likeness of one
            subject's findings, and is missing unless two subjects have some.

        Examples
        --------
        >>> holtercloud.open_archive("study").audit()[["title", "ppv_pct"]]  # doctest: +SKIP
        """
        if rows not in get_args(AuditRows):
            raise SettingsError(f"rows: choose {' or '.join(get_args(AuditRows))}, not {rows!r}")
        if (newest := audits.read_newest(self._store)) is None:
            raise ArchiveError(f"{self.url} has no audit yet: run `holtercloud audit --draw 100`")
        _warn(newest.outdated(catalog.read_entries(self._store).values()))
        return newest.results if rows == "findings" else newest.items

    def map(
        self,
        function: Callable[["Archive", str], Any],
        *,
        recordings: str | Sequence[str] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """Run your own function on each recording, on the cluster. Nothing is stored.

        Parameters
        ----------
        function
            Called as `function(archive, recording)`. It gives a dict, Series, dataclass or named
            tuple, whose items become columns. Anything else goes into the column "value".
        recordings
            The ids to take. By default, all that have been ingested.
        workers, scheduler
            As in `run`. By default, your Dask client, or else a local worker per core.

        Returns
        -------
        pandas.DataFrame
            A row per recording: "recording", your columns, and "failure". Where the function
            raised an error, that has the reason and the other columns are missing.

        Examples
        --------
        >>> def longest_rr(archive, recording):
        ...     return {"longest_s": archive.beats(recording)["time_s"].diff().max()}
        >>> holtercloud.open_archive("study").map(longest_rr)  # doctest: +SKIP
        """
        from holtercloud.pipeline.mapping import map_recordings

        return map_recordings(self._store, function, recordings, workers, scheduler)

    def plot_strip(
        self,
        recording: str,
        start_s: float = 0.0,
        duration_s: float = 10.0,
        *,
        leads: str | Sequence[str] | None = None,
    ) -> "Figure":
        """Up to a minute on ECG paper, with the beats' labels. The x of its axes is in seconds."""
        from holtercloud.reports.notebook import plot_strip

        return plot_strip(self._store, self._plotted(recording), start_s, duration_s, leads)

    def plot_trends(self, recording: str) -> "Figure":
        """The heart rate, the timing diagrams, QT and ST. The x of its axes is in seconds."""
        from holtercloud.reports.notebook import plot_trends

        return plot_trends(self._store, self._plotted(recording))

    def _plotted(self, recording: str) -> Entry:
        entry = self._entry(recording)
        _warn(catalog.lag_of(self._store, [entry.id] * entry.lags), 4)
        return entry

    def _analysed(self) -> list[Entry]:
        entries = catalog.read_analysed(self._store)
        _warn(catalog.lag_of(self._store, [entry.id for entry in entries if entry.lags]), 4)
        return entries

    def _entry(self, recording: str, *, with_lag: bool = True) -> Entry:
        # MIT-BIH's ids look like numbers, and get typed as such.
        recording = str(recording)
        read = catalog.read_entry if with_lag else catalog.read_published
        if (entry := read(self._store, recording)) is not None:
            return entry
        close = difflib.get_close_matches(recording, self.recordings(), n=1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise ArchiveError(f"{self.url} has no recording {recording!r}{hint}")

    def _signal(self, entry: Entry) -> StoredSignal:
        if entry.signal is None:
            raise ArchiveError(f"{entry.id} was not ingested: {_why(entry, 'ingest')}")
        return entry.signal

    def _measures(self, entry: Entry) -> StoredResult:
        self._analysis(entry)
        if entry.measures is None:
            raise ArchiveError(f"{entry.id} was not measured: {_why(entry, 'analyze')}")
        return entry.measures

    def _analysis(self, entry: Entry) -> StoredResult:
        if entry.analysis is None:
            raise ArchiveError(f"{entry.id} was not analysed: {_why(entry, 'analyze')}")
        if entry.analysis.input != entry.analysis_input(entry.analysis.settings["beats_from"]):
            warnings.warn(
                f"{entry.id}: these results are of an earlier version of the recording; "
                "run `holtercloud analyze`",
                stacklevel=3,
            )
        _warn(catalog.lag_of(self._store, [entry.id] * entry.lags), 4)
        return entry.analysis


def _warn(message: str | None, stacklevel: int = 3) -> None:
    if message:
        warnings.warn(message, stacklevel=stacklevel)


def _with_start(signal: xr.DataArray, entry: Entry) -> xr.DataArray:
    start = zip(("start_date", "start_time"), entry.start, strict=True)
    return signal.assign_attrs({name: part.isoformat() for name, part in start if part})


def _why(entry: Entry, command: str) -> str:
    return entry.failure.reason if entry.failure else f"run `holtercloud {command}`"


def _warn_of_older_timelines(entries: Sequence[Entry]) -> None:
    older = [one.id for one in entries if one.measures and not results.rhythms_path(one.measures)]
    if older:
        others = f" and {len(older) - 1} more" * (len(older) > 1)
        warnings.warn(
            f"{older[0]}{others}: analysed by a version that did not read the atria, so flutter, "
            "AV block, junctional rhythm and short AF are not named; run `holtercloud analyze`",
            stacklevel=3,
        )


def _batches(items: Sequence[Any]) -> list[Sequence[Any]]:
    starts = range(0, len(items), _RECORDINGS_PER_PARTITION)
    return [items[first : first + _RECORDINGS_PER_PARTITION] for first in starts]


def _rhythms(store: Store, batch: Sequence[Entry]) -> pd.DataFrame:
    rhythms = pd.concat([read_timeline(store, entry) for entry in batch], ignore_index=True)
    rhythms.attrs = {}
    return rhythms


def _partition(
    store: Store, analysis: StoredResult, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    beats = results.read_beats(store, analysis, columns)
    beats.attrs = {}
    return beats


def _episodes(store: Store, batch: Sequence[StoredResult]) -> pd.DataFrame:
    episodes = pd.concat([results.read_episodes(store, one) for one in batch], ignore_index=True)
    episodes.attrs = {}
    # With an unknown count the column is float, and all partitions must be alike.
    return episodes.astype({"beats": float})
