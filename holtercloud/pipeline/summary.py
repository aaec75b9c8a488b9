"""From the published measures of all recordings to the cohort."""

import json
import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from holtercloud._storage import Location
from holtercloud._version import __version__
from holtercloud.archive import catalog, cohort, layout, results
from holtercloud.archive.catalog import Entry
from holtercloud.archive.schema import cohort as schema
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.pipeline.cluster import Cluster
from holtercloud.pipeline.outcome import Outcome
from holtercloud.pipeline.run_record import recorded

log = logging.getLogger(__name__)


def summarize(
    archive: Location, *, workers: int | None = None, scheduler: str | None = None
) -> pd.DataFrame:
    """Write cohort.zarr and cohort.parquet, and give the table of the analysed recordings."""
    store = layout.open_store(archive)
    with Cluster(workers, scheduler) as cluster, recorded(store, "summarize") as record:
        _summarize(cluster, store)
        table = cohort.read_table(store)
        record.outcome = Outcome(done=tuple(table["recording"]))
    return table


def _summarize(cluster: Cluster, store: Store) -> None:
    everything = catalog.read_entries(store)
    entries = [entry for entry in everything.values() if entry.is_analysed]
    if not entries:
        raise ArchiveError(f"{store.url} has no analysed recordings: run `holtercloud analyze`")
    if left_out := len(everything) - len(entries):
        log.warning("%d recordings have no results, and are not in the cohort", left_out)
    rows = [_identity(entry) for entry in entries]
    if len({row["settings"] for row in rows}) > 1:
        log.warning("The recordings were analysed with different settings: see the settings column")
    key = layout.key_of(__version__, rows, [entry.measures.folder for entry in entries])
    if (published := cohort.current(store)) and published.folder == cohort.folder_of(key):
        cohort.refresh_copies(store)
        return
    summaries = _read_summaries(store, entries)
    leads = list(dict.fromkeys(lead for summary in summaries for lead in summary["leads"]))
    values = {"recording": [entry.id for entry in entries], "hour": range(24), "lead": leads}
    values |= {one.name: [row[one.name] for row in rows] for one in schema.IDENTITY}
    for variable in schema.MEASURES:
        column = [summary["values"][variable.name] for summary in summaries]
        if "lead" in variable.dims:
            column = [
                [dict(zip(summary["leads"], row, strict=True)).get(lead) for lead in leads]
                for summary, row in zip(summaries, column, strict=True)
            ]
        values[variable.name] = np.array(column, variable.dtype)
    variables = (*schema.COORDINATES, *schema.IDENTITY, *schema.MEASURES)
    cohort.publish(store, key, variables, values, {"software": __version__, "input": key})


def _identity(entry: Entry) -> dict[str, Any]:
    signal, analysis, measures = entry.signal, entry.analysis, entry.measures
    date, time = entry.start
    return {
        "subject": str(entry.metadata.get("subject") or entry.id),
        "start_date": date.isoformat() if date else "",
        "start_time": time.isoformat("seconds") if time else "",
        "age_years": signal.age_years,
        "sex": signal.sex or "",
        "rate_hz": signal.rate_hz,
        "software": analysis.software,
        "settings": layout.to_json(analysis.settings | {"measures": measures.settings}).decode(),
        "input": analysis.input,
        "beats_path": f"{analysis.folder}/{results.BEATS}",
    }


def _read_summaries(store: Store, entries: Sequence[Entry]) -> list[dict[str, Any]]:
    paths = [f"{entry.measures.folder}/{results.SUMMARY}" for entry in entries]
    found = store.read_many(paths)
    for path in paths:
        if path not in found:
            raise store.missing(path)
    return [json.loads(found[path]) for path in paths]
