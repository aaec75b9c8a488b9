"""Keeps deleting apart from writing, without locks from the object store.

Any number of runs may write at once. Each writes its lease before it looks for others', and so does
whoever deletes, so of two that start together at least one sees the other.

No two machines' clocks are compared. A lease's age is the difference between the times that the
storage gives to it and to one just written. Some shared disks take those times from the writer, so
a lease that looks expired must also go unrenewed while it is watched.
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

from holtercloud._waiting import Wait, spoken
from holtercloud.archive import layout
from holtercloud.archive.store import Store, UndeletedError
from holtercloud.errors import ArchiveError

RENEWAL_S = 30.0
EXPIRY_S = 600.0  # far beyond any passing outage
WATCH_S = 2.5 * RENEWAL_S
_PAUSE_S = 1.0
_OVER = 0.0
# Two could mix their chunks in cohort.zarr, or publish an older view over a newer one.
_ONE_AT_A_TIME = "summarize"

log = logging.getLogger(__name__)


class Lease(BaseModel):
    command: str
    deletes: bool
    machine: str
    process: int
    renewed: float  # seconds since 1970 by its writer's clock, or _OVER

    @property
    def is_over(self) -> bool:
        if self.machine == _machine() and not _is_running(self.process):
            return True
        return self.renewed == _OVER

    def excludes(self, other: "Lease") -> bool:
        return self.deletes or other.deletes or self.command == other.command == _ONE_AT_A_TIME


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


def spent_leases(store: Store) -> list[str]:
    """The paths of those that are known to be over, or cannot be read."""
    paths = [path for path in store.sizes(layout.LEASES) if path.endswith(".json")]
    return [path for path, lease in _read(store, paths).items() if not lease or lease.is_over]


@contextmanager
def leased(store: Store, command: str, *, deletes: bool = False) -> Iterator[None]:
    """A run waits for a deletion to end. A deletion refuses to start beside anything else."""
    process = psutil.Process().pid
    own = Lease(
        command=command, deletes=deletes, machine=_machine(), process=process, renewed=_OVER
    )
    wait = Wait("lease-timeout", "1h", ArchiveError)
    for attempt in itertools.count():
        with _held(store, own) as path:
            live, silent = _rivals(store, path, own)
            if not live and not silent:
                if not deletes:
                    layout.raise_format(store)
                yield
                return
        if not (live := live or _renewed_among(store, silent)):
            continue
        if deletes:
            raise ArchiveError(
                f"`{live[0].command}` is at work on {store.url}, so nothing was deleted. Try "
                f"again when it has ended, or {EXPIRY_S / 60:g} minutes after it was killed"
            )
        wait.go_on(f"`{live[0].command}` to end its work on {store.url}", "it is still at work")
        # At random, so that two do not step back in unison.
        time.sleep(random.uniform(0, min((2 + attempt) * _PAUSE_S, RENEWAL_S)))


def _rivals(store: Store, own_path: str, own: Lease) -> tuple[list[Lease], dict[str, Lease]]:
    """The leases in the way that are live, and by path those that look expired."""
    listing = store.listing(layout.LEASES)
    now = listing[own_path].modified if own_path in listing else None
    paths = [path for path in listing if path.endswith(".json") and path != own_path]
    live, silent = [], {}
    for path, lease in _read(store, paths).items():
        if lease and own.excludes(lease) and not lease.is_over:
            then = listing[path].modified
            age_s = time.time() - lease.renewed if now is None or then is None else now - then
            if age_s < EXPIRY_S:
                live.append(lease)
            else:
                silent[path] = lease
    return live, silent


def _renewed_among(store: Store, silent: dict[str, Lease]) -> list[Lease]:
    """Watch leases until one is renewed. If none is, mark them as over, to spare others this."""
    commands = ", ".join(sorted({f"`{lease.command}`" for lease in silent.values()}))
    log.info("%s looks abandoned; making sure takes up to %s", commands, spoken(WATCH_S))
    deadline = time.monotonic() + WATCH_S
    while silent and time.monotonic() < deadline:
        time.sleep(_PAUSE_S)
        found = {
            path: one for path, one in _read(store, list(silent)).items() if one and not one.is_over
        }
        if renewed := [lease for path, lease in found.items() if lease != silent[path]]:
            return renewed
        silent = found
    for path, lease in silent.items():
        _write(store, path, lease, _OVER)
    return []


def _read(store: Store, paths: list[str]) -> dict[str, Lease | None]:
    """A lease that cannot be read is None."""
    leases: dict[str, Lease | None] = {}
    for path, content in store.read_many(paths).items():
        try:
            leases[path] = Lease.model_validate_json(content)
        except ValidationError:
            leases[path] = None
    return leases


def _write(store: Store, path: str, lease: Lease, renewed: float) -> None:
    store.write(path, lease.model_copy(update={"renewed": renewed}).model_dump_json().encode())


@contextmanager
def _held(store: Store, lease: Lease) -> Iterator[str]:
    """Keep a lease alive, and give its path."""
    path, released = f"{layout.LEASES}/{uuid.uuid4().hex}.json", threading.Event()

    def renew() -> None:
        while not released.wait(RENEWAL_S):
            with suppress(ArchiveError):  # the run itself will meet the outage, if it lasts
                _write(store, path, lease, time.time())

    _write(store, path, lease, time.time())
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield path
    finally:
        released.set()
        renewer.join()
        with suppress(ArchiveError):
            try:
                store.delete([path])
            except UndeletedError as error:
                log.warning("%s", error)
                _write(store, path, lease, _OVER)  # so that it holds nobody up
