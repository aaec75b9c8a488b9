"""Making the static reports: a page per recording on the cluster, and then the index."""

import logging

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.pipeline.cohort.summary import summarize_store
from holtercloud.pipeline.outcome import Outcome, outcome_of
from holtercloud.pipeline.runtime.calls import drive_calls
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.memory import release_memory
from holtercloud.pipeline.runtime.run_record import recorded
from holtercloud.reports import pages
from holtercloud.reports.overview import About, Overview

log = logging.getLogger(__name__)


@documented
@uses_storage_options
def report(
    archive: Location,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Write the HTML reports that are missing or outdated: the cohort's, and one per recording.

    They start at `reports/index.html` in the archive. If the cohort table is older than the
    results, it is made again first.

    Parameters
    ----------
    {archive, workers, scheduler, storage_options}

    Returns
    -------
    Outcome
        The recordings whose pages were written, were current, or failed, with the reason.

    Examples
    --------
    >>> holtercloud.report("study").failed
    {}
    """
    store = layout.open_store(archive)
    with Cluster(workers, scheduler):
        return report_store(store)


def report_store(store: Store, *, here: bool = False) -> Outcome:
    """With `here`, no cluster is used."""
    with Cluster(), recorded(store, "report") as record:
        overview = Overview(store)
        if overview.summary is None or overview.unsummarized:
            log.info("Summarizing first")
            summarize_store(store, None, None)
            overview = Overview(store)
        paths, present = pages.current_paths(overview), set(store.sizes(pages.PAGES))
        calls = {
            name: (write_page, store, entry, overview.about.get(name, {}))
            for name, entry in overview.entries.items()
            if name in paths and paths[name] not in present
        }
        record.outcome = outcome_of(drive_calls("Reporting", calls, store, here=here), paths)
        present.update(paths[name] for name in record.outcome.done)
        pages.write_index(overview, present, record.outcome.failed)
    return record.outcome


def write_page(store: Store, entry: Entry, about: About) -> None:
    release_memory(entry)
    pages.write_page(store, entry, about)
