"""From the published measures of all recordings to the cohort."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud._version import __version__
from holtercloud.archive import catalog, cohort, layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.schema import cohort as schema
from holtercloud.archive.schema.plugins import as_attributes
from holtercloud.archive.store import Store
from holtercloud.archive.study import Study, forget, read_study, write_study
from holtercloud.archive.variables import build_dataset
from holtercloud.errors import ArchiveError
from holtercloud.formats.tables.values import DateOrder, Decimal, Spelling
from holtercloud.pipeline.cohort import covariates, group_tables
from holtercloud.pipeline.cohort.covariates import Metadata
from holtercloud.pipeline.cohort.gathering import ROW_TABLES, gather
from holtercloud.pipeline.cohort.plugins import cohort_plugins
from holtercloud.pipeline.outcome import Outcome
from holtercloud.pipeline.review.catching_up import catch_up
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.run_record import recorded

log = logging.getLogger(__name__)


@documented
@uses_storage_options
def summarize(
    archive: Location,
    *,
    metadata: Location | None = None,
    by: str | Sequence[str] | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> pd.DataFrame:
    """Gather the measures of all analysed recordings into the cohort's tables.

    It writes cohort.parquet and cohort.zarr in the archive, and the statistics of each group.

    Parameters
    ----------
    {archive, metadata, by, encoding, date_order, decimal, workers, scheduler, storage_options}

    Returns
    -------
    pandas.DataFrame
        A row per recording, as `Archive.cohort_table` gives it. In its `attrs`, "unmatched" has
        the ids of the metadata that match no recording, and "failed" the recordings that were left
        out, such as for damaged measures, with the reason.

    Examples
    --------
    >>> table = holtercloud.summarize("study", metadata="subjects.csv", by="arm")
    >>> table[["recording", "arm", "af_episodes"]]
      recording      arm  af_episodes
    0       100     drug            0
    1       101  placebo            1
    """
    store = layout.open_store(archive)
    rows = covariates.read_metadata(metadata, Spelling(encoding, date_order, decimal))
    with Cluster(workers, scheduler):
        return summarize_store(store, rows, by)


def summarize_store(
    store: Store, metadata: Metadata | None, by: str | Sequence[str] | None
) -> pd.DataFrame:
    with Cluster() as cluster, recorded(store, "summarize") as record:
        entries, lagging = _analysed(store)
        study = _with_metadata(store, read_study(store), metadata)
        failed = lagging | _summarize(cluster, store, entries, study, by)
        table = cohort.read_table(store)
        record.outcome = Outcome(done=tuple(table["recording"]), failed=failed)
    unmatched = covariates.report_matches(study.metadata, record.outcome.done)
    table.attrs |= {"unmatched": unmatched, "failed": failed}
    return table


def with_failures(outcome: Outcome, failed: Mapping[str, str]) -> Outcome:
    done, unchanged = (
        tuple(name for name in names if name not in failed)
        for names in (outcome.done, outcome.unchanged)
    )
    return Outcome(done, unchanged, {**outcome.failed, **failed})


def _analysed(store: Store) -> tuple[list[Entry], dict[str, str]]:
    """Those that follow their corrections, and why others could not be made to."""
    everything = catalog.read_entries(store)
    if (caught_up := catch_up(store, everything.values())).done:
        everything = catalog.read_entries(store)
    current = (entry for name, entry in everything.items() if name not in caught_up.failed)
    entries = catalog.analysed_among(store, current)
    if left_out := len(everything) - len(entries):
        log.warning("%d recordings have no results, and are not in the cohort", left_out)
    return entries, dict(caught_up.failed)


def _with_metadata(store: Store, study: Study, metadata: Metadata | None) -> Study:
    if metadata is None:
        return study
    if removed := catalog.removed_among(store, metadata):
        log.warning("Passing over the metadata of %d recordings that were removed", len(removed))
    metadata = {name: row for name, row in metadata.items() if name not in removed}
    covariates.warn_of_losses(study.metadata, metadata)
    return study.model_copy(update={"metadata": metadata})


def _summarize(
    cluster: Cluster,
    store: Store,
    entries: Sequence[Entry],
    study: Study,
    by: str | Sequence[str] | None,
) -> dict[str, str]:
    """Give the recordings that failed."""
    plugins = cohort_plugins(entries)
    variables = schema.Measures.with_plugins(plugins).variables
    taken = {one.name for one in variables}
    declared, columns = covariates.describe_recordings(entries, study.metadata, taken)
    if len(set(columns["settings"])) > 1:
        log.warning("The recordings were analysed with different settings: see the settings column")
    if by is None:
        if gone := [name for name in study.by if name not in columns]:
            log.warning("The groups by %s are gone, with their metadata", ", ".join(gone))
        by = [name for name in study.by if name in columns]
    by = group_tables.parse_by(by)
    group_tables.check_by(by, columns)
    write_study(store, study.model_copy(update={"by": by}))

    key = layout.key_of(__version__, list(columns.items()), by, sorted(taken))
    if (published := cohort.current(store)) and published.folder == cohort.folder_of(key):
        cohort.refresh_copies(store)
        return {}
    measures = {one.id: one.measures for one in entries if one.measures}
    gathered = gather(cluster, store, measures, plugins)
    for name, reason in gathered.failures.items():
        log.error("%s failed: %s", name, reason, extra={"fields": {"recording": name}})
    if not gathered.recordings:
        raise ArchiveError(f"{store.url}: the measures of all recordings are damaged")
    if gathered.failures:
        key = layout.key_of(key, sorted(gathered.failures))  # so that the next run tries again
    kept = np.array([entry.id not in gathered.failures for entry in entries])
    values = {name: np.array(column, object)[kept] for name, column in columns.items()}
    values |= gathered.values
    coordinates = {"recording": gathered.recordings, "hour": range(24), "lead": gathered.leads}
    measured = map(cohort.in_zarr, (*schema.QUALITY, *variables))
    dataset = build_dataset(
        [*schema.COORDINATES, *schema.IDENTITY, *declared, *measured],
        coordinates | values,
        {"software": __version__, "by": list(by), **as_attributes(plugins)},
    )
    _publish(store, key, dataset, gathered.tables)
    return gathered.failures


def _publish(
    store: Store, key: str, dataset: xr.Dataset, tables: Mapping[str, pd.DataFrame]
) -> None:
    dataset = dataset.assign_attrs(input=key)
    cohort.publish(
        store, key, dataset, {**tables, **group_tables.group_tables(dataset, dataset.attrs["by"])}
    )


def drop_recording(store: Store, recording: str) -> None:
    """Publish the current summary again without one recording, or withdraw it if that is all."""
    forget(store, recording)
    if (published := cohort.current(store)) is None:
        return
    dataset = cohort.read_dataset(store)
    others = dataset["recording"].values != recording
    if not others.any():
        cohort.withdraw(store)
    elif not others.all():
        dataset = dataset.isel(recording=others)
        dataset = dataset.isel(lead=dataset["lead_usable_s"].notnull().any("recording").values)
        tables = {name: cohort.read_table(store, name) for name in ROW_TABLES}
        tables = {name: table[table["recording"] != recording] for name, table in tables.items()}
        _publish(
            store,
            layout.key_of(published.folder, recording),
            cohort.redeclared(store, dataset),
            tables,
        )
