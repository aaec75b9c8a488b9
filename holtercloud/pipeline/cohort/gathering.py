"""Gathers the recordings' measures into arrays: in batches, and only those that are new."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from holtercloud._version import __version__
from holtercloud.archive import cohort, integrity, layout, results
from holtercloud.archive.catalog import Stored
from holtercloud.archive.schema import cohort as schema
from holtercloud.archive.schema.plugins import StoredPlugin, plugins_in
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import one_task

BATCH = 500  # recordings; one batch is read sooner than a cluster starts
ROW_TABLES = ("days", "events")

Plugins = tuple[StoredPlugin, ...]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Gathered:
    recordings: list[str]
    leads: list[str]
    values: dict[str, np.ndarray]  # the QUALITY variables and the measures
    tables: dict[str, pd.DataFrame]  # the ROW_TABLES
    failures: dict[str, str] = field(default_factory=dict)


def gather(
    cluster: Cluster, store: Store, measures: Mapping[str, Stored], plugins: Plugins
) -> Gathered:
    """In the order of `measures`, without the recordings whose measures cannot be read."""
    parts = _unchanged(store, measures, plugins) if len(measures) > BATCH else []
    known = {name for part in parts for name in part.recordings}
    new = [item for item in measures.items() if item[0] not in known]
    if len(new) <= BATCH:
        parts.append(_read_batch(store, dict(new), plugins))
    else:
        works = [
            one_task(
                f"the batch from {new[first][0]}",
                _read_batch,
                store,
                dict(new[first:][:BATCH]),
                plugins,
            )
            for first in range(0, len(new), BATCH)
        ]
        finished = drive(cluster, "Summarizing", works, store)
        for name, reason in finished.failures.items():
            raise ArchiveError(f"{store.url} was not summarized, since {name} failed: {reason}")
        parts += finished.results.values()
    return _join(parts, list(measures), schema.Measures.with_plugins(plugins))


def _unchanged(store: Store, measures: Mapping[str, Stored], plugins: Plugins) -> list[Gathered]:
    """What the published cohort already holds of these measures."""
    if cohort.current(store) is None:
        return []
    try:
        dataset = cohort.read_dataset(store)
        tables = {name: cohort.read_table(store, name) for name in ROW_TABLES}
    except ArchiveError as error:
        log.warning("Reading all recordings again, since %s", error)
        return []
    if plugins_in(dataset.attrs) != plugins:
        return []
    names = [
        one.name for one in (*schema.QUALITY, *schema.Measures.with_plugins(plugins).variables)
    ]
    if dataset.attrs["software"] != __version__ or not set(names) <= dataset.keys():
        return []
    paths = [f"{stored.folder}/{results.EPISODES}" for stored in measures.values()]
    dataset = dataset.isel(recording=pd.Index(dataset["episodes_path"].values).isin(paths))
    recordings = dataset["recording"].values.tolist()
    return [
        Gathered(
            recordings,
            dataset["lead"].values.tolist(),
            {name: dataset[name].values for name in names},
            {name: table[table["recording"].isin(recordings)] for name, table in tables.items()},
        )
    ]


def _read_batch(store: Store, measures: Mapping[str, Stored], plugins: Plugins) -> Gathered:
    wanted = (integrity.CHECKSUMS, results.SUMMARY)
    found = store.read_many(f"{one.folder}/{name}" for one in measures.values() for name in wanted)
    summaries, failures = {}, {}
    for name, stored in measures.items():
        listing, content = (found.pop(f"{stored.folder}/{one}", b"") for one in wanted)
        is_listed = layout.sha256(listing) == stored.checksum
        if is_listed and json.loads(listing)[results.SUMMARY] == layout.sha256(content):
            summaries[name] = _without_other_versions(json.loads(content), plugins)
        else:
            failures[name] = (
                f"{store.url_of(stored.folder)} is damaged: run `holtercloud verify --requeue`"
            )
    leads = sorted({lead for summary in summaries.values() for lead in summary["leads"]})
    declared = schema.Measures.with_plugins(plugins)
    values = _blank(declared, len(summaries), len(leads))
    for row, summary in enumerate(summaries.values()):
        columns = [leads.index(lead) for lead in summary["leads"]]
        values["quality_ok"][row] = not summary["flags"]
        values["quality_flags"][row] = ",".join(summary["flags"])
        for one in declared.variables:
            # Another version may have measured the recording, and not have had this measure.
            place = (row, ..., columns) if "lead" in one.dims else row
            value = np.array(summary["values"].get(one.name), float)
            values[one.name][place] = value.T if "lead" in one.dims else value
    tables = {table: _rows(declared, table, summaries) for table in ROW_TABLES}
    return Gathered(list(summaries), leads, values, tables, failures)


def _without_other_versions(summary: dict[str, Any], plugins: Plugins) -> dict[str, Any]:
    """Drop what a plugin's version other than the cohort's has measured."""
    own = {plugin.origin for plugin in plugins_in(summary)}
    for name in (name for plugin in plugins if plugin.origin not in own for name in plugin.names):
        for part in ("values", *ROW_TABLES):
            summary[part].pop(name, None)
    return summary


def _rows(declared: schema.Measures, table: str, summaries: Mapping[str, Any]) -> pd.DataFrame:
    rows = [
        {"recording": name, **dict(zip(summary[table], row, strict=True))}
        for name, summary in summaries.items()
        for row in zip(*summary[table].values(), strict=True)
    ]
    types = {one.name: object if one.dtype == "str" else float for one in declared.tables[table]}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _blank(declared: schema.Measures, recordings: int, leads: int) -> dict[str, np.ndarray]:
    sizes = {"recording": recordings, "hour": 24, "lead": leads}
    values = {
        one.name: np.full([sizes[dim] for dim in one.dims], np.nan, cohort.in_zarr(one).dtype)
        for one in declared.variables
    }
    flags = np.full(recordings, "", object)
    return values | {"quality_ok": np.zeros(recordings, bool), "quality_flags": flags}


def _join(parts: Sequence[Gathered], order: Sequence[str], declared: schema.Measures) -> Gathered:
    failures = {name: reason for part in parts for name, reason in part.failures.items()}
    recordings = pd.Index([name for name in order if name not in failures])
    present = [np.isfinite(part.values["lead_usable_s"]).any(axis=0) for part in parts]
    leads = sorted(
        {
            lead
            for part, had in zip(parts, present, strict=True)
            for lead in compress(part.leads, had)
        }
    )
    values = _blank(declared, len(recordings), len(leads))
    for part, had in zip(parts, present, strict=True):
        rows = recordings.get_indexer(part.recordings)
        columns = [leads.index(lead) for lead in compress(part.leads, had)]
        for one in (*schema.QUALITY, *declared.variables):
            if "lead" in one.dims:
                widened = values[one.name][rows]
                widened[..., columns] = part.values[one.name][..., had]
                values[one.name][rows] = widened
            else:
                values[one.name][rows] = part.values[one.name]
    tables = {
        name: pd.concat([part.tables[name] for part in parts]).sort_values(
            "recording", kind="stable"
        )
        for name in ROW_TABLES
    }
    return Gathered(list(recordings), leads, values, tables, failures)
