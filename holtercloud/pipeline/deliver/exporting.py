"""Results as files for other programs."""

import logging
from functools import partial
from pathlib import PurePosixPath, PureWindowsPath
from typing import Literal, get_args

import pandas as pd

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, absolute_url, uses_storage_options
from holtercloud.archive import catalog, cohort, layout, results, tables
from holtercloud.archive.catalog import Entry
from holtercloud.archive.integrity import Files
from holtercloud.archive.schema.cohort import TABLES
from holtercloud.archive.schema.measures import RHYTHMS
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_timeline
from holtercloud.ecg.grid import Grid
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.formats.wfdb import marks
from holtercloud.pipeline.deliver import lead_records
from holtercloud.pipeline.outcome import Outcome, outcome_of
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import Step, Steps, Submit, Work

Format = Literal["wfdb", "csv", "parquet"]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

log = logging.getLogger(__name__)


@documented
@uses_storage_options
def export(
    archive: Location,
    out: Location,
    *,
    format: Format = "wfdb",
    signals: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Write the results of every analysed recording as files for other programs.

    Parameters
    ----------
    {archive}
    out : path or URL
        The folder to write into. Files of the same names are replaced.
    format : "wfdb", "csv" or "parquet"
        "wfdb" gives the annotation files `<id>.beats` (with the rhythm marks), `<id>.waves` and
        `<id>.pwave`. The others give `<id>.beats`, `<id>.episodes`, `<id>.rhythms` and
        `<id>.p_waves` with that extension, and the cohort's tables.
    signals : bool
        For "wfdb": add the records `<id>_derived` and `<id>_emphasis`, where a recording has such
        leads. The workers write these, so they must see `out`.
    {workers, scheduler, storage_options}

    Returns
    -------
    Outcome
        The recordings that were written, and those that failed, with the reason.

    Examples
    --------
    >>> print(holtercloud.export("study", "tables", format="csv"))
    2 done
    >>> beats = pd.read_csv("tables/100.beats.csv")
    """
    if format not in get_args(Format):
        raise SettingsError(f"format: choose {', '.join(get_args(Format))}, not {format!r}")
    if signals and format != "wfdb":
        raise SettingsError(f"signals are exported as wfdb, not as {format}")
    store, target = layout.open_store(archive), Store(absolute_url(out))
    works = [
        Work(entry.id, partial(_steps, store, entry, format, signals, target))
        for entry in catalog.read_current(store)
    ]
    if format != "wfdb" and (lag := cohort.lag(store)):
        raise ArchiveError(lag)
    with Cluster(workers, scheduler) as cluster:
        finished = drive(cluster, "Exporting", works, store)
    if format != "wfdb":
        _export_cohort(store, format, target)
    return outcome_of(finished)


def _export_cohort(store: Store, format: Format, target: Store) -> None:
    if (published := cohort.current(store)) is None:
        log.warning("There is no cohort table to export: run `holtercloud summarize`")
        return
    for name in (cohort.RECORDINGS, *TABLES):
        file, table = cohort.table_file(name), cohort.read_table(store, name)
        if not table.empty:
            is_csv = format == "csv"
            content = to_csv(table) if is_csv else store.read(f"{published.folder}/{file}")
            target.write(f"{PurePosixPath(file).stem}.{format}", content)


def to_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def as_text(value: object) -> object:
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
        )

    texts = {
        name: column.map(as_text) for name, column in table.items() if column.dtype.kind == "O"
    }
    return str(table.assign(**texts).rename(columns=as_text).to_csv(index=False)).encode()


def _steps(
    store: Store, entry: Entry, format: Format, signals: bool, target: Store, submit: Submit
) -> Steps:
    for path in (PurePosixPath(entry.id), PureWindowsPath(entry.id)):
        if path.anchor or ".." in path.parts:
            raise ArchiveError(f"its id would place its files outside {target.url}")
    # The client writes, since the workers may not see its disk.
    files = yield Step(submit(_encode, store, entry, format), share=1.0)
    target.write_many({f"{entry.id}.{suffix}": content for suffix, content in files.items()})
    if signals:
        yield Step(submit(lead_records.write_leads, store, entry, target))


def _encode(store: Store, entry: Entry, format: Format) -> Files:
    signal, measures = entry.signal, entry.measures
    assert signal is not None
    assert measures is not None
    rhythms, p_waves = read_timeline(store, entry), results.read_p_waves(store, entry.beats_home)
    if format == "parquet":
        files = {
            results.BEATS: store.read(f"{entry.beats_home.folder}/{results.BEATS}"),
            results.EPISODES: store.read(f"{measures.folder}/{results.EPISODES}"),
            results.RHYTHMS: tables.encode_table(rhythms, RHYTHMS, rhythms.attrs),
        }
        # Without stored P waves there is no file, since an empty one would say that there are none.
        if p_waves is not None:
            files[results.P_WAVES] = store.read(f"{entry.beats_home.folder}/{results.P_WAVES}")
        return files
    beats = results.read_beats(store, entry.beats_home)
    if format == "csv":
        episodes = results.read_episodes(store, measures)
        named = {"beats": beats, "episodes": episodes, "rhythms": rhythms, "p_waves": p_waves}
        return {f"{name}.csv": to_csv(one) for name, one in named.items() if one is not None}
    grid = Grid(signal.rate_hz, signal.samples)
    cells = results.read_results(store, entry.results_home, ["analysable", "fibrillation"])
    files = {
        "beats": marks.beats_file(beats, rhythms, cells, grid),
        "waves": marks.waves_file(beats, grid),
    }
    return files if p_waves is None else files | {"pwave": marks.p_waves_file(p_waves, grid)}
