"""Results as files for other programs."""

import logging
from functools import partial
from pathlib import PurePosixPath, PureWindowsPath
from typing import Literal, get_args

import pandas as pd

from holtercloud._storage import Location, absolute_url
from holtercloud.archive import catalog, cohort, layout, results
from holtercloud.archive.catalog import Entry
from holtercloud.archive.integrity import Files
from holtercloud.archive.store import Store
from holtercloud.ecg.grid import Grid
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.pipeline import wfdb_marks
from holtercloud.pipeline.cluster import Cluster
from holtercloud.pipeline.driver import Step, Steps, Submit, Work, drive
from holtercloud.pipeline.outcome import Outcome, outcome_of

Format = Literal["wfdb", "csv", "parquet"]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

log = logging.getLogger(__name__)


def export(
    archive: Location,
    out: Location,
    *,
    format: Format = "wfdb",
    workers: int | None = None,
    scheduler: str | None = None,
) -> Outcome:
    """Write the results of every analysed recording below `out`.

    "wfdb" gives the annotation files `<id>.beats` and `<id>.waves`. "csv" and "parquet" give
    `<id>.beats.csv` or `.parquet`, and the cohort table.
    """
    if format not in get_args(Format):
        raise SettingsError(f"format: choose {', '.join(get_args(Format))}, not {format!r}")
    store, target = layout.open_store(archive), Store(absolute_url(out))
    works = [
        Work(entry.id, partial(_steps, store, entry, format, target))
        for entry in catalog.read_analysed(store)
    ]
    with Cluster(workers, scheduler) as cluster:
        finished = drive(cluster, "Exporting", works, store)
    if format != "wfdb":
        if (published := cohort.current(store)) is None:
            log.warning("There is no cohort table to export: run `holtercloud summarize`")
        else:
            path = f"{published.folder}/{layout.COHORT_PARQUET}"
            table = store.read(path) if format == "parquet" else to_csv(cohort.read_table(store))
            target.write(f"cohort.{format}", table)
    return outcome_of(finished)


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


def _steps(store: Store, entry: Entry, format: Format, target: Store, submit: Submit) -> Steps:
    for path in (PurePosixPath(entry.id), PureWindowsPath(entry.id)):
        if path.anchor or ".." in path.parts:
            raise ArchiveError(f"its id would place its files outside {target.url}")
    # The client writes, since the workers may not see its disk.
    files = yield Step(submit(_encode, store, entry, format), share=1.0)
    target.write_many({f"{entry.id}.{suffix}": content for suffix, content in files.items()})


def _encode(store: Store, entry: Entry, format: Format) -> Files:
    signal, analysis = entry.signal, entry.analysis
    assert signal is not None
    assert analysis is not None
    if format == "parquet":
        return {"beats.parquet": store.read(f"{analysis.folder}/{results.BEATS}")}
    beats = results.read_beats(store, analysis)
    if format == "csv":
        return {"beats.csv": to_csv(beats)}
    grid = Grid(signal.rate_hz, signal.samples)
    cells = results.read_results(store, analysis, ["analysable", "fibrillation"])
    return {
        "beats": wfdb_marks.beats_file(beats, cells, grid),
        "waves": wfdb_marks.waves_file(beats, grid),
    }
