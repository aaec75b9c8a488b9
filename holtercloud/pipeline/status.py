"""Where each recording stands, from the archive alone."""

import pandas as pd

from holtercloud._storage import Location
from holtercloud.archive import catalog, layout
from holtercloud.archive.catalog import Entry

STATES = ("done", "pending", "failed")


def status(archive: Location) -> pd.DataFrame:
    """A row per recording: its `state` (done, pending or failed), and `warnings`.

    Unless it is done, `stage` says what it waits for or failed in, and `reason` why it failed.
    """
    store = layout.open_store(archive)
    expected = {name for names in catalog.read_expected(store).values() for name in names}
    entries = {name: Entry(id=name) for name in expected} | catalog.read_entries(store)
    rows = [_row(entries[name]) for name in sorted(entries)]
    return pd.DataFrame(rows, columns=["recording", "state", "stage", "reason", "warnings"])


def _row(entry: Entry) -> tuple[str, str, str | None, str | None, list[str]]:
    warnings = list(entry.warnings)
    if entry.failure is not None:
        return entry.id, "failed", entry.failure.stage, entry.failure.reason, warnings
    if entry.is_analysed:
        return entry.id, "done", None, None, warnings
    return entry.id, "pending", "analyze" if entry.signal else "ingest", None, warnings
