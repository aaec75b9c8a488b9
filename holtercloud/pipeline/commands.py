"""The commands that build an archive: ingest, analyze, and all stages in turn."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from holtercloud._docstrings import documented, with_settings
from holtercloud._storage import (
    Location,
    StorageOptions,
    absolute_url,
    access_to,
    current_access,
    uses_storage_options,
)
from holtercloud.archive import catalog
from holtercloud.archive.layout import create_store, open_store
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.protocol import Source
from holtercloud.formats.tables.values import DateOrder, Decimal, Spelling
from holtercloud.pipeline.analyze.events import Events, assign_events, read_events
from holtercloud.pipeline.analyze.plugins import chosen_plugins
from holtercloud.pipeline.analyze.settings import Settings, load_settings
from holtercloud.pipeline.cohort.covariates import read_metadata
from holtercloud.pipeline.cohort.summary import summarize_store, with_failures
from holtercloud.pipeline.deliver.reporting import report_store
from holtercloud.pipeline.ingest.ingestion import Ingestion
from holtercloud.pipeline.outcome import Outcome
from holtercloud.pipeline.recordings import analyze_entries, ingest_sources
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.run_record import recorded

_READING = (
    *("layout", "encoding", "date_order", "decimal"),
    *("ecg_channels", "ecg_unit", "ecg_rate_hz", "ecg_time_column", "ecg_time_unit"),
)

log = logging.getLogger(__name__)


@documented
@uses_storage_options
def list_sources(
    source: Location,
    *,
    layout: Location | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    ecg_channels: str | Sequence[str] | None = None,
    ecg_unit: str | None = None,
    ecg_rate_hz: float | None = None,
    ecg_time_column: str | None = None,
    ecg_time_unit: str | None = None,
    source_options: StorageOptions | None = None,
) -> pd.DataFrame:
    """List the recordings that `ingest` would find, without storing anything.

    Parameters
    ----------
    {source, layout, encoding, date_order, decimal}
    {ecg_channels, ecg_unit, ecg_rate_hz, ecg_time_column, ecg_time_unit, source_options}

    Returns
    -------
    pandas.DataFrame
        A row per recording: its id in `recording`, `format`, `size_bytes`, `url`, and `problem`,
        where it is already plain that it cannot be read.

    Examples
    --------
    >>> holtercloud.list_sources("recordings")[["recording", "format"]]
      recording format
    0       100   wfdb
    1       101   wfdb
    """
    sources = _find(source, _reading(locals()))
    rows = [(one.id, one.format, one.size_bytes, one.url, one.problem) for one in sources]
    return pd.DataFrame(rows, columns=["recording", "format", "size_bytes", "url", "problem"])


@documented
@uses_storage_options
def ingest(
    source: Location,
    archive: Location,
    *,
    layout: Location | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    replace: bool = False,
    keep_identifiers: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    ecg_channels: str | Sequence[str] | None = None,
    ecg_unit: str | None = None,
    ecg_rate_hz: float | None = None,
    ecg_time_column: str | None = None,
    ecg_time_unit: str | None = None,
    source_options: StorageOptions | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Copy the recordings that are new or changed into the archive, which is made if need be.

    The samples are stored without loss. Nothing is analysed: `analyze` does that.

    Parameters
    ----------
    {source, archive, layout, encoding, date_order, decimal, replace, keep_identifiers}
    {workers, scheduler, ecg_channels, ecg_unit, ecg_rate_hz, ecg_time_column, ecg_time_unit}
    {source_options, storage_options}

    Returns
    -------
    Outcome
        The recordings that were copied, that needed nothing, and that failed, with the reason.

    Examples
    --------
    >>> holtercloud.ingest("recordings", "new-study")
    Outcome(done=('100', '101'), unchanged=(), failed={})
    """
    reading, at_source = _reading(locals()), access_to(source, source_options)
    cluster = Cluster(workers, scheduler)
    with at_source.in_force():
        sources = _find(source, reading)
    store = create_store(archive)
    with cluster, at_source.in_force():
        return _ingest(source, sources, store, replace, keep_identifiers, None)


@with_settings(Settings)
@documented
@uses_storage_options
def analyze(
    archive: Location,
    *,
    config: Location | None = None,
    events: Location | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
    **settings: Any,
) -> Outcome:
    """Find, delineate, label and measure the beats of every recording that lacks these results.

    Results that were made with other settings are replaced, with a warning. The cohort table
    follows at the next `summarize`.

    Parameters
    ----------
    {archive, config, events, encoding, date_order, decimal, workers, scheduler, storage_options}
    **settings
        The keywords under Settings, below. They hold for this call only, unless you `pin` them.

    Returns
    -------
    Outcome
        The recordings that were analysed, that needed nothing, and that failed, with the reason.

    Examples
    --------
    >>> print(holtercloud.analyze("study"))
    2 up to date
    >>> print(holtercloud.analyze("study", measures={"pause_s": 3}))
    2 done
    """
    # A mistake in the settings is named before one in the archive's place.
    chosen = load_settings(config, settings, Store(absolute_url(archive)))
    store = open_store(archive)
    chosen_plugins(chosen.measures)  # a broken one is one error here, and not each recording's
    listed = read_events(events, Spelling(encoding, date_order, decimal))
    with (
        Cluster(workers, scheduler) as cluster,
        recorded(store, "analyze", settings=chosen.model_dump(mode="json")) as record,
    ):
        entries = {name: one for name, one in catalog.read_entries(store).items() if one.signal}
        if not entries:
            raise ArchiveError(f"{store.url} holds no recordings: run `holtercloud ingest`")
        entries |= assign_events(store, listed, entries)
        record.outcome = analyze_entries(cluster, store, entries, chosen)
    return record.outcome


@with_settings(Settings)
@documented
@uses_storage_options
def run(
    source: Location,
    archive: Location,
    *,
    layout: Location | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    replace: bool = False,
    keep_identifiers: bool = False,
    config: Location | None = None,
    events: Location | None = None,
    metadata: Location | None = None,
    by: str | Sequence[str] | None = None,
    report: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    ecg_channels: str | Sequence[str] | None = None,
    ecg_unit: str | None = None,
    ecg_rate_hz: float | None = None,
    ecg_time_column: str | None = None,
    ecg_time_unit: str | None = None,
    source_options: StorageOptions | None = None,
    storage_options: StorageOptions | None = None,
    **settings: Any,
) -> Outcome:
    """Ingest and analyse the recordings of `source`, and summarize and report the whole archive.

    It is `ingest`, `analyze`, `summarize` and `report` in one. The archive is made if need be, a
    rerun does only what is new, changed, failed or outdated, and a bad file fails alone. Read the
    results with `open_archive`.

    Parameters
    ----------
    {source, archive, layout, encoding, date_order, decimal, replace, keep_identifiers}
    {config, events, metadata, by}
    report : bool
        Whether to write the HTML reports.
    {workers, scheduler, ecg_channels, ecg_unit, ecg_rate_hz, ecg_time_column, ecg_time_unit}
    {source_options, storage_options}
    **settings
        The keywords under Settings, below. They hold for this call only, unless you `pin` them.

    Returns
    -------
    Outcome
        The recordings that were done, that needed nothing, and that failed, with the reason. A
        recording's failure raises no error, so look at `failed`.

    Examples
    --------
    >>> holtercloud.run("recordings", "new-study", metadata="subjects.csv", by="arm", mains_hz=50)
    Outcome(done=('100', '101'), unchanged=(), failed={})
    >>> holtercloud.open_archive("new-study").cohort_table()[["recording", "arm", "pauses"]]
      recording      arm  pauses
    0       100     drug       1
    1       101  placebo       0
    """
    reading, at_source = _reading(locals()), access_to(source, source_options)
    pins = Store(absolute_url(archive))  # which need not exist yet
    with (current_access() | at_source).in_force():  # these files may lie beside either
        chosen = load_settings(config, settings, pins)
        chosen_plugins(chosen.measures)
        spelling = Spelling(encoding, date_order, decimal)
        listed, rows = read_events(events, spelling), read_metadata(metadata, spelling)
    with Cluster(workers, scheduler):
        with at_source.in_force():
            sources = _find(source, reading)
        store = create_store(archive)
        with at_source.in_force():
            outcome = _ingest(source, sources, store, replace, keep_identifiers, chosen, listed)
        if outcome.done or outcome.unchanged:
            outcome = with_failures(outcome, summarize_store(store, rows, by).attrs["failed"])
            if report:
                outcome = with_failures(outcome, report_store(store).failed)
    return outcome


def _reading(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that say how to read its source."""
    return {name: arguments[name] for name in _READING}


def _find(source: Location, reading: Mapping[str, Any]) -> list[Source]:
    found = find_sources(source, **reading)
    for note in found.notes:
        log.warning("%s", note)
    return found.sources


def _ingest(
    source: Location,
    sources: list[Source],
    store: Store,
    replace: bool,
    keep_identifiers: bool,
    settings: Settings | None,
    events: Events | None = None,
) -> Outcome:
    url = absolute_url(source)
    arguments = {"source": url, "replace": replace, "keep_identifiers": keep_identifiers}
    if settings is not None:
        arguments["settings"] = settings.model_dump(mode="json")
    command = "ingest" if settings is None else "run"
    with Cluster() as cluster, recorded(store, command, **arguments) as record:
        if removed := catalog.removed_among(store, (one.id for one in sources)):
            log.warning("Passing over %d recordings that were removed", len(removed))
        sources = [one for one in sources if one.id not in removed]
        catalog.expect(store, url, (one.id for one in sources))
        assign_events(store, events, (one.id for one in sources))
        ingestions = [Ingestion(store, one, replace, keep_identifiers) for one in sources]
        record.outcome = ingest_sources(cluster, store, ingestions, settings)
    return record.outcome
