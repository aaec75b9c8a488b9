"""Reading an archive from Python."""

import difflib
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

import dask.dataframe
import pandas as pd
import xarray as xr

from holtercloud._docstrings import documented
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


@documented
@uses_storage_options
def open_archive(url: Location, *, storage_options: StorageOptions | None = None) -> "Archive":
    """Open an archive, to read its results.

    Parameters
    ----------
    url : path or URL
        The archive: a folder, or a URL such as "s3://bucket/study".
    {storage_options}

    Returns
    -------
    Archive
        Its methods give the tables, the signals and the plots.

    Examples
    --------
    >>> study = holtercloud.open_archive("study")
    >>> study.recordings()
    ['100', '101']
    """
    return Archive(layout.open_store(url))


class Archive:
    """An archive, as `open_archive` gives it. Each call reads what is published at that moment.

    Times are in seconds from a recording's start. A missing value means unknown, and not 0.
    docs/reference/variables.md explains every column. In the methods' examples, `study` is this:

    Examples
    --------
    >>> study = holtercloud.open_archive("study")
    >>> study.cohort_table()[["recording", "duration_s", "pauses", "af_episodes"]]
      recording  duration_s  pauses  af_episodes
    0       100       120.0       1            0
    1       101       120.0       0            1
    """

    def __init__(self, store: Store) -> None:
        self._store = store

    def __repr__(self) -> str:
        return f"<holtercloud archive at {self.url}>"

    def _repr_html_(self) -> str:
        from holtercloud.reports.notebook import archive_html

        return archive_html(self._store)

    @property
    def url(self) -> str:
        """The archive's absolute path, or its URL."""
        return self._store.url

    def recordings(self) -> list[str]:
        """List the recordings that have been ingested, whether or not they are analysed.

        Returns
        -------
        list of str
            Their ids.

        Examples
        --------
        >>> study.recordings()
        ['100', '101']
        """
        return [entry.id for entry in catalog.read_entries(self._store).values() if entry.signal]

    def cohort(self) -> xr.Dataset:
        """Read the last summary as arrays, with the measures by clock hour and by lead.

        Returns
        -------
        xarray.Dataset
            The columns of `cohort_table` along `recording`. Those such as `hourly_hr_mean_bpm` also
            have the dimension `hour`, from 0 to 23, and those such as `st_mv` have `lead`.

        Examples
        --------
        >>> study.cohort()["hourly_hr_mean_bpm"].sizes
        Frozen({'recording': 2, 'hour': 24})
        """
        _warn(cohort.lag(self._store))
        return cohort.read_dataset(self._store)

    def cohort_table(self, rows: Rows = "recordings") -> pd.DataFrame:
        """Read a table of the last summary, which `run` or `summarize` made.

        Parameters
        ----------
        rows : str
            What each row is:

            - "recordings": an analysed recording.
            - "days": a calendar day of a recording that is longer than 24 hours.
            - "events": the window before an event, or the one after it.
            - "groups": a measure in a group, or in the whole cohort.
            - "curves": the same at one clock `hour`.

        Returns
        -------
        pandas.DataFrame
            By default `recording`, `subject`, your covariates, `quality_ok`, and a column per
            measure, such as `hr_mean_bpm`, `beats_v`, `af_burden_pct`, `sdnn_ms` and `qtcf_ms`.
            Groups and curves have `by`, `group`, `measure`, `n` subjects, `median`, `q1`, `q3`, and
            `mean` with its 95% interval from `ci_low` to `ci_high`. They leave out recordings that
            have a quality flag.

        Examples
        --------
        >>> study.cohort_table()[["recording", "arm", "quality_ok"]]
          recording      arm  quality_ok
        0       100     drug        True
        1       101  placebo        True
        >>> rates = study.cohort_table("groups").query("measure == 'hr_mean_bpm'")
        """
        if rows not in get_args(Rows):
            raise SettingsError(f"rows: choose {', '.join(get_args(Rows))}, not {rows!r}")
        _warn(cohort.lag(self._store))
        return cohort.read_table(self._store, rows)

    @documented
    def signal(self, recording: str) -> xr.DataArray:
        """Open a recording's ECG, as it was recorded. Only what you then use is read.

        Parameters
        ----------
        {recording}

        Returns
        -------
        xarray.DataArray
            In mV, over `lead` and `time` in seconds. A missing sample is NaN. Its `attrs` have
            `rate_hz`, and `start_date` and `start_time` where they are known.

        Examples
        --------
        >>> ecg = study.signal("100")
        >>> ecg["lead"].values.tolist(), ecg.attrs["rate_hz"]
        (['I', 'II', 'V2', 'V5'], 250.0)
        >>> strip_mv = ecg.sel(lead="II", time=slice(55, 65)).values
        """
        entry = self._entry(recording, with_lag=False)
        stored = self._signal(entry)
        name = f"ecg-{layout.key_of(self.url, stored.folder, stored.fingerprint)}"
        return _with_start(lazy_signal(SignalReader(self._store, stored.folder), name), entry)

    @documented
    def derived_signal(self, recording: str, transform: Transform | None = None) -> xr.DataArray:
        """Open the leads that a transform derives from a recording's own. They are estimates.

        Parameters
        ----------
        {recording}
        transform : leads.Transform, optional
            As `read_transform` gives it. By default, the one that `derive_apply` stored.

        Returns
        -------
        xarray.DataArray
            As `signal` gives it. A sample is NaN where an input that it uses is.

        Examples
        --------
        >>> study.derived_signal("100", holtercloud.read_transform("i-ii-v2-v5")).sizes["lead"]
        12
        """
        entry = self._entry(recording)
        self._signal(entry)
        transform = derived.chosen_transform(self._store, entry, transform)
        return _with_start(derived.lazy_leads(self._store, entry, transform), entry)

    @documented
    def derived_results(self, recording: str, transform: Transform | None = None) -> xr.Dataset:
        """Read the ST levels and trends, averaged beats and families' shapes in derived leads.

        Parameters
        ----------
        {recording}
        transform : leads.Transform, optional
            As `read_transform` gives it. By default, the one that `derive_apply` stored. Its
            inputs must be among the analysed leads.

        Returns
        -------
        xarray.Dataset
            Like `results`, but of its variables by `lead` only those that are linear in the signal,
            such as `st_mv`, `trend_leads` and `average_mv`. Wave amplitudes are not derived.

        Examples
        --------
        >>> derived = study.derived_results("100", holtercloud.read_transform("i-ii-v2-v5"))
        >>> st_mv = derived["trend_leads"].sel(lead="V4", lead_measure="st_mv")
        """
        transform = derived.chosen_transform(self._store, self._entry(recording), transform)
        return derived.derived_results(self.results(recording), transform)

    @documented
    def enhancement(self, recording: str) -> xr.Dataset:
        """Read what `enhance` found for a recording.

        Parameters
        ----------
        {recording}

        Returns
        -------
        xarray.Dataset
            By `target` (an atypical family) and `criterion`: the `coefficients` of each `lead`, the
            `ratio` of atypical to typical size, and its `gain` over the best single lead.
            `held_out_ratio` and `held_out_gain` are the same on beats that were not fitted.

        Examples
        --------
        >>> outcome = holtercloud.enhance("study", recordings="100")
        >>> study.enhancement("100")["coefficients"].dims
        ('target', 'criterion', 'lead')
        """
        return derived.read_enhancement(self._store, self._entry(recording))

    @documented
    def emphasis(self, recording: str) -> xr.DataArray:
        """Open the emphasizing leads that `enhance` found for a recording.

        Parameters
        ----------
        {recording}

        Returns
        -------
        xarray.DataArray
            As `signal` gives it, with a lead per target and criterion. The first is that of the
            largest atypical family and the first criterion.

        Examples
        --------
        >>> outcome = holtercloud.enhance("study", recordings="100")
        >>> print(study.emphasis("100")["lead"].values[0])
        emphasis-0-magnitude
        """
        transform = derived.emphasizing_transform(self.enhancement(recording))
        return self.derived_signal(recording, transform)

    @documented
    def annotations(self, recording: str) -> pd.DataFrame:
        """Read the reference annotations that came with a recording, and are not holtercloud's.

        Parameters
        ----------
        {recording}

        Returns
        -------
        pandas.DataFrame
            A row per annotation: `annotator` (its file's extension), `sample`, WFDB's `symbol`,
            `subtype`, `channel`, `number`, and `note`, which has a rhythm such as "(AFIB".

        Examples
        --------
        >>> study.annotations("100")["annotator"].unique().tolist()
        ['atr']
        """
        return results.read_annotations(self._store, self._signal(self._entry(recording)))

    @documented
    def beats(self, recording: str, *, corrected: bool = True) -> pd.DataFrame:
        """Read a recording's beats, with their times, labels and waves.

        Parameters
        ----------
        {recording}
        corrected : bool
            Whether to follow the corrections. Without this the table is the machine's own, which
            also has the beats that a reviewer has taken out.

        Returns
        -------
        pandas.DataFrame
            A row per beat: `time_s`, `sample`, `rr_ms` since the beat before, `label` (N normal,
            S supraventricular, V ventricular, F fusion, / paced, Q unknown), the machine's
            `label_auto`, `confidence` from 0 to 1, the `family` of its shape, `in_af`, `pr_ms`,
            `qrs_ms`, `qt_ms`, and the waves' onsets, peaks and offsets in ms from `time_s`.

        Examples
        --------
        >>> study.beats("100")["label"].value_counts().to_dict()
        {'N': 128, 'V': 8}
        """
        entry = self._entry(recording, with_lag=corrected)
        analysis = self._analysis(entry)
        return results.read_beats(self._store, entry.beats_home if corrected else analysis)

    @documented
    def episodes(self, recording: str) -> pd.DataFrame:
        """Read a recording's episodes: pauses, runs, spells of AF, ST changes and so on.

        Parameters
        ----------
        {recording}

        Returns
        -------
        pandas.DataFrame
            A row per episode: `kind`, such as "pause", "v_run" or "af", `start_s`, `end_s`,
            `duration_s`, `beats` and `rate_bpm`, and for ST its `lead` and `deviation_mv`. Episodes
            of different kinds may overlap.

        Examples
        --------
        >>> study.episodes("100")[["kind", "duration_s"]].round(1)
            kind  duration_s
        0  pause         3.5
        """
        return results.read_episodes(self._store, self._measures(self._entry(recording)))

    @documented
    def rhythms(self, recording: str) -> pd.DataFrame:
        """Read a recording's timeline, which names one rhythm for each moment.

        Parameters
        ----------
        {recording}

        Returns
        -------
        pandas.DataFrame
            Rows from `start_s` to `end_s`, without gap or overlap: the `rhythm`, such as "sinus",
            "af", "vt" or "noise", and its `confidence` from 0 to 1.

        Examples
        --------
        >>> study.rhythms("101")["rhythm"].tolist()
        ['sinus', 'af', 'sinus']
        """
        entry = self._entry(recording)
        self._measures(entry)
        _warn_of_older_timelines([entry])
        return read_timeline(self._store, entry)

    @documented
    def p_waves(self, recording: str) -> pd.DataFrame:
        """Read a recording's P waves, whether or not they are conducted.

        Parameters
        ----------
        {recording}

        Returns
        -------
        pandas.DataFrame
            A row per P wave: the `time_s` of its peak, `confidence`, the `family` of its shape,
            whether it is `early`, and `beat`, the row of `beats` that it conducts to, or -1.

        Examples
        --------
        >>> not_conducted = study.p_waves("100").query("beat < 0")
        """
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

    @documented
    def cycle_classes(self, recording: str) -> xr.Dataset:
        """Sort a recording's beats into kinds of whole cycle, by their QRS and P shapes.

        Parameters
        ----------
        {recording}

        Returns
        -------
        xarray.Dataset
            Along `cycle_class`, the largest first: its QRS `family` and `p_family`, the number of
            `beats`, their commonest `label`, their median `rr_ms`, `pr_ms`, `qrs_ms` and `qt_ms`,
            and `prototype_mv`, the median of up to 32 of them. `p_family` is -1 without a conducted
            P wave of known shape. `class_of_beat` has each row of `beats`, with -1 for a beat whose
            shape is unknown.

        Examples
        --------
        >>> study.cycle_classes("100")["label"].values.tolist()
        ['N', 'V']
        """
        beats, stored = self.beats(recording), self._signal(self._entry(recording))
        read, grid = SignalReader(self._store, stored.folder), Grid(stored.rate_hz, stored.samples)
        return cycle_classes(beats, self.p_waves(recording), read.millivolts, grid, stored.leads)

    @documented
    def results(self, recording: str) -> xr.Dataset:
        """Open a recording's measures by period, amplitudes, quality and averaged beats.

        Parameters
        ----------
        {recording}

        Returns
        -------
        xarray.Dataset
            Read as you use it. It has:

            - Each `measure` for the `total`, and `hourly`, `daily`, by `day_night` and as a `trend`
              by the minute. Twins such as `trend_leads` have the measures of each lead.
            - Amplitudes by `beat` and `lead`, such as `r_mv`, `t_mv` and `st_mv`.
            - Quality by `cell`, which is a second, such as `analysable` and `noise_mv`.
            - The averaged normal beats, `average_mv`, and each family's shape, `prototype_mv`.

        Examples
        --------
        >>> results = study.results("100")
        >>> hourly_table = results["hourly"].to_pandas()
        >>> results["trend"].sel(measure="hr_mean_bpm").sizes
        Frozen({'trend_s': 2})
        """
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
        """Open the beats of all analysed recordings as one table, which may exceed the memory.

        Parameters
        ----------
        columns : list of str, optional
            The columns to read. By default, all of those of `beats`, and `recording`.

        Returns
        -------
        dask.dataframe.DataFrame
            With a partition per recording. Filter or aggregate it, and then call `compute()`.

        Examples
        --------
        >>> beats = study.all_beats(["recording", "label"])
        >>> len(beats[beats["label"] == "V"].compute())
        8
        """
        analyses = [entry.beats_home for entry in self._analysed()]
        empty = tables.empty_frame(schema.BEATS)
        beats = dask.dataframe.from_map(partial(_partition, self._store), analyses, meta=empty)
        return beats if columns is None else beats[list(columns)]

    def all_episodes(self) -> dask.dataframe.DataFrame:
        """Open the episodes of all analysed recordings as one table.

        Returns
        -------
        dask.dataframe.DataFrame
            With `recording` and the columns of `episodes`. `compute()` gives it in pandas.

        Examples
        --------
        >>> episodes = study.all_episodes().compute()
        >>> episodes.loc[episodes["kind"] == "af", "recording"].tolist()
        ['101']
        """
        measures = [entry.measures for entry in self._analysed()]
        batches, empty = _batches(measures), tables.empty_frame(EPISODES).astype({"beats": float})
        return dask.dataframe.from_map(partial(_episodes, self._store), batches, meta=empty)

    def all_rhythms(self) -> dask.dataframe.DataFrame:
        """Open the timelines of all analysed recordings as one table.

        Returns
        -------
        dask.dataframe.DataFrame
            With `recording` and the columns of `rhythms`. `compute()` gives it in pandas.

        Examples
        --------
        >>> rhythms = study.all_rhythms().compute()
        >>> rhythms.loc[rhythms["rhythm"] == "af", "recording"].tolist()
        ['101']
        """
        entries = self._analysed()
        _warn_of_older_timelines(entries)
        batches, empty = _batches(entries), tables.empty_frame(RHYTHMS)
        return dask.dataframe.from_map(partial(_rhythms, self._store), batches, meta=empty)

    def corrections(self, id: str | None = None) -> pd.DataFrame:
        """Every correction that was ever stored, oldest first in each recording.

        Parameters
        ----------
        id : str, optional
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
        >>> history = study.corrections()
        >>> not_in_force = history[~history["state"].isin(["applied", "undone"])]
        """
        entries = catalog.read_entries(self._store).values() if id is None else [self._entry(id)]
        return sheets.read_histories(self._store, entries)

    def review_queue(self, id: str | None = None) -> pd.DataFrame:
        """The open decisions, with the highest priority first. What was decided is not among them.

        Parameters
        ----------
        id : str, optional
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
        >>> first = study.review_queue("100").query("kind == 'beats'").iloc[0]
        >>> rows = {"id": "100", "action": "label", "time_s": first["times_s"], "value": "V"}
        >>> print(holtercloud.correct("study", pd.DataFrame(rows), reviewer="AB"))
        1 done
        """
        entries = catalog.read_analysed(self._store) if id is None else [self._entry(id)]
        return sheets.read_queues(self._store, entries)

    def audit(self, rows: AuditRows = "findings") -> pd.DataFrame:
        """How right the findings are, by the verdicts on the sample that `draw_audit` drew last.

        Parameters
        ----------
        rows : str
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
        >>> sample = holtercloud.draw_audit("study", 5)  # and then judge it in the editor
        >>> accuracy = study.audit()[["title", "judged", "ppv_pct", "ci_low_pct", "ci_high_pct"]]
        """
        if rows not in get_args(AuditRows):
            raise SettingsError(f"rows: choose {' or '.join(get_args(AuditRows))}, not {rows!r}")
        if (newest := audits.read_newest(self._store)) is None:
            raise ArchiveError(f"{self.url} has no audit yet: run `holtercloud audit --draw 100`")
        _warn(newest.outdated(catalog.read_entries(self._store).values()))
        return newest.results if rows == "findings" else newest.items

    @documented
    def map(
        self,
        function: Callable[["Archive", str], Any],
        *,
        recordings: str | Sequence[str] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """Run your own function on each recording, in parallel. Nothing is stored.

        Parameters
        ----------
        function : callable
            Called as `function(archive, recording)`. It gives a dict, Series, dataclass or named
            tuple, whose items become columns. Anything else goes into the column "value".
        recordings : str or list of str, optional
            The ids to take. By default, all that have been ingested.
        {workers, scheduler}

        Returns
        -------
        pandas.DataFrame
            A row per recording: "recording", your columns, and "failure". Where the function
            raised an error, that has the reason and the other columns are missing.

        Examples
        --------
        >>> def longest_rr(archive, recording):
        ...     return {"longest_s": archive.beats(recording)["time_s"].diff().max()}
        >>> study.map(longest_rr).columns.tolist()
        ['recording', 'longest_s', 'failure']
        """
        from holtercloud.pipeline.mapping import map_recordings

        return map_recordings(self._store, function, recordings, workers, scheduler)

    @documented
    def plot_strip(
        self,
        recording: str,
        start_s: float = 0.0,
        duration_s: float = 10.0,
        *,
        leads: str | Sequence[str] | None = None,
    ) -> "Figure":
        """Draw a strip of a recording on ECG paper, with the beats' labels.

        Parameters
        ----------
        {recording}
        start_s : float
            Where it starts, in seconds from the recording's start.
        duration_s : float
            Its length in seconds, up to 60.
        leads : str or list of str, optional
            The leads to draw. By default, all.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. The x of its axes is in seconds.

        Examples
        --------
        >>> study.plot_strip("100", start_s=55, leads=["II", "V5"]).savefig("strip.png")
        """
        from holtercloud.reports.notebook import plot_strip

        return plot_strip(self._store, self._plotted(recording), start_s, duration_s, leads)

    @documented
    def plot_trends(self, recording: str) -> "Figure":
        """Draw a recording's heart rate, its rhythms, when each kind of episode occurs, QT and ST.

        Parameters
        ----------
        {recording}

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. The x of its axes is in seconds.

        Examples
        --------
        >>> study.plot_trends("101").savefig("trends.png")
        """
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
