"""Each command that writes leaves a record in the archive of what it did."""

import datetime as dt
import json
import logging
import platform
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from holtercloud._version import __version__
from holtercloud.archive import layout
from holtercloud.archive.leases import leased
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.pipeline.outcome import Outcome
from holtercloud.pipeline.runtime.work import describe

_LIBRARIES = ("dask", "distributed", "numba", "numpy", "pandas", "xarray", "zarr")

log = logging.getLogger(__name__)


@dataclass
class RunRecord:
    outcome: Outcome = field(default_factory=Outcome)


@contextmanager
def recorded(store: Store, command: str, **arguments: Any) -> Iterator[RunRecord]:
    """Hold a lease on the archive while the command runs. A killed run's record stays "started"."""
    started, clock = dt.datetime.now(dt.UTC), time.monotonic()
    path = f"{layout.RUNS}/{started:%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:6]}.json"
    versions = {"holtercloud": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    record = RunRecord()

    def write(state: str, error: str | None = None) -> None:
        outcome = record.outcome
        content = {
            "command": command,
            "arguments": arguments,
            "state": state,
            "error": error,
            "started": started.isoformat(timespec="seconds"),
            "duration_s": None if state == "started" else round(time.monotonic() - clock, 3),
            "done": len(outcome.done),
            "unchanged": len(outcome.unchanged),
            "failed": len(outcome.failed),
            "failures": dict(outcome.failed),
            "versions": versions,
        }
        store.write(path, json.dumps(content, indent=1, default=str).encode())

    with leased(store, command):
        write("started")
        try:
            yield record
        except BaseException as error:
            with suppress(ArchiveError):  # the first error is the one to report
                if isinstance(error, Exception):
                    write("error", describe(error))
                else:
                    log.warning("Interrupted; what was finished is kept, and a rerun does the rest")
                    write("interrupted")
            raise
        write("finished")
