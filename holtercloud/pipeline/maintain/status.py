"""Where each recording stands, from the archive alone."""

import pandas as pd

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import catalog, layout
from holtercloud.archive.catalog import Entry


@documented
@uses_storage_options
def status(archive: Location, *, storage_options: StorageOptions | None = None) -> pd.DataFrame:
    """Say where each recording stands: done, pending, or failed and why.

    Parameters
    ----------
    {archive, storage_options}

    Returns
    -------
    pandas.DataFrame
        A row per `recording`: its `state` ("done", "pending" or "failed"), and a list of its
        `warnings`. Unless it is done, `stage` says what it waits for or failed in, and `reason`
        why it failed.

    Examples
    --------
    >>> holtercloud.status("study")[["recording", "state"]]
      recording state
    0       100  done
    1       101  done
    """
    rows = map(_row, catalog.read_known(layout.open_store(archive)).values())
    return pd.DataFrame(list(rows), columns=["recording", "state", "stage", "reason", "warnings"])


def _row(entry: Entry) -> tuple[str, str, str | None, str | None, list[str]]:
    warnings = list(entry.warnings)
    if entry.failure is not None:
        return entry.id, "failed", entry.failure.stage, entry.failure.reason, warnings
    if entry.is_analysed and entry.lags:
        return entry.id, "pending", "correct", None, warnings
    if entry.is_analysed:
        return entry.id, "done", None, None, warnings
    return entry.id, "pending", "analyze" if entry.signal else "ingest", None, warnings
