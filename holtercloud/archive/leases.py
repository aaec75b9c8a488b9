"""Keeps deleting apart from writing, without locks from the object store.

Any number of runs may write at once. Each writes its lease before it looks for others', and so does
whoever deletes, so of two that start together at least one sees the other.
"""

import itertools
import logging
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil
from pydantic import BaseModel, ValidationError

from holtercloud.archive import layout
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

RENEWAL_S = 30.0
EXPIRY_S = 600.0  # far beyond any passing outage, or difference between clocks
_WAIT_S = 1.0
# Two could mix their chunks in cohort.zarr, or publish an older view over a newer one.
_ONE_AT_A_TIME = "summarize"

log = logging.getLogger(__name__)


class Lease(BaseModel):
    command: str
    deletes: bool
    machine: str
    process: int
    renewed: float  # seconds since 1970

    @property
    def is_live(self) -> bool:
        if self.machine == _machine() and not _is_running(self.process):
            return False
        return time.time() - self.renewed < EXPIRY_S


def _is_running(process: int) -> bool:
    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.AccessDenied:
        return True
    except psutil.NoSuchProcess:
        return False


def _machine() -> str:
    """Tells apart even containers that share a host name, whose process ids mean other things."""
    first_process = 0.0
    with suppress(psutil.Error):
        first_process = psutil.Process(1).create_time()
    return layout.key_of(socket.gethostname(), first_process)


def read_leases(store: Store) -> dict[str, Lease | None]:
    """By path. A lease that cannot be read is None."""
    leases: dict[str, Lease | None] = {}
    paths = [path for path in store.sizes(layout.LEASES) if path.endswith(".json")]
    for path, content in store.read_many(paths).items():
        try:
            leases[path] = Lease.model_validate_json(content)
        except ValidationError:
            leases[path] = None
    return leases


@contextmanager
def leased(store: Store, command: str, *, deletes: bool = False) -> Iterator[None]:
    """A run waits for a deletion to end. A deletion refuses to start beside anything else."""
    for attempt in itertools.count():
        with _held(store, command, deletes) as others:
            if not (rivals := [other for other in others if _excludes(other, command, deletes)]):
                yield
                return
        if deletes:
            raise ArchiveError(
                f"`{rivals[0].command}` is at work on {store.url}, so nothing was deleted. Try "
                f"again when it has ended, or {EXPIRY_S / 60:g} minutes after it was killed"
            )
        if not attempt:
            log.info("Waiting for `%s` to end", rivals[0].command)
        time.sleep(random.uniform(0, 2 * _WAIT_S))  # so that two do not step back in unison


def _excludes(other: Lease, command: str, deletes: bool) -> bool:
    return deletes or other.deletes or command == other.command == _ONE_AT_A_TIME


@contextmanager
def _held(store: Store, command: str, deletes: bool) -> Iterator[list[Lease]]:
    """Keep a lease alive, and give the other live ones."""
    path, released = f"{layout.LEASES}/{uuid.uuid4().hex}.json", threading.Event()

    def write() -> None:
        lease = Lease(
            command=command,
            deletes=deletes,
            machine=_machine(),
            process=psutil.Process().pid,
            renewed=time.time(),
        )
        store.write(path, lease.model_dump_json().encode())

    def renew() -> None:
        while not released.wait(RENEWAL_S):
            with suppress(ArchiveError):  # the run itself will meet the outage, if it lasts
                write()

    write()
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        found = read_leases(store).items()
        yield [lease for other, lease in found if other != path and lease and lease.is_live]
    finally:
        released.set()
        renewer.join()
        with suppress(ArchiveError):
            store.delete([path])
