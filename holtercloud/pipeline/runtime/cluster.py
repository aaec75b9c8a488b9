"""The connection to Dask: the caller's client, a given scheduler, or an embedded cluster.

Dask's `distributed` is imported only on connecting, which a little work never does.
"""

import logging
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Self
from urllib.parse import urlsplit

from holtercloud._storage import Access, current_access
from holtercloud.archive.store import Store
from holtercloud.errors import SettingsError
from holtercloud.pipeline.runtime.worker_check import check_workers

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"

log = logging.getLogger(__name__)


class Cluster:
    """Connects on first use, so that a run with nothing to do starts no process.

    Without arguments, it is the cluster of the command or job that encloses it, if there is one.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        *,
        connect: Callable[[], AbstractContextManager["Client"]] | None = None,
        check: Callable[[], None] = lambda: None,  # raises if the cluster can get no workers
    ) -> None:
        if workers is not None and scheduler is not None:
            raise SettingsError("give either a number of workers or a scheduler, not both")
        if workers is not None and workers < 1:
            raise SettingsError(f"workers: at least 1 is needed, not {workers}")
        if workers is not None or scheduler is not None:
            connect = partial(_client, workers, scheduler)
        self._connect, self._check, self._has_warned = connect, check, False
        self._outer = _enclosing.get(None) if connect is None else None
        self._client: Client | None = None
        self._checked: dict[object, set[str]] = defaultdict(set)
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.callback(_enclosing.reset, _enclosing.set(self))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def is_optional(self) -> bool:
        """Whether nobody has asked for workers, and none are running."""
        if self._outer is not None:
            return self._outer.is_optional
        return self._connect is None and self._client is None and _callers_client() is None

    def is_local(self, store: Store) -> bool:
        if self.is_optional:
            return True
        from distributed import LocalCluster

        return isinstance(self.client_for(store).cluster, LocalCluster)

    def client_for(self, store: Store | None, source: str | None = None) -> "Client":
        """Connect, and make sure that each new worker can read this archive and source file."""
        if self._outer is not None:
            return self._outer.client_for(store, source)
        if self._client is None:
            self._client = self._stack.enter_context((self._connect or _client)())
        self._check()
        self._warn_of_bare_secrets(self._client, store)
        check_workers(self._client, store, source, self._checked[store, source])
        return self._client

    def _warn_of_bare_secrets(self, client: "Client", store: Store | None) -> None:
        access = current_access() | (store.access if store else Access())
        if self._has_warned or not access.holds_secrets or client.scheduler is None:
            return
        address = urlsplit(client.scheduler.address)
        if address.scheme in ("tcp", "ws") and address.hostname not in (LOOPBACK, "localhost"):
            self._has_warned = True
            log.warning(
                "The storage options hold a secret, which goes to the workers unencrypted. Use "
                "TLS, or name a profile or an environment variable in its place"
            )


_enclosing: ContextVar[Cluster] = ContextVar("cluster")


def _callers_client() -> "Client | None":
    with suppress(KeyError, ValueError):
        client: Client = sys.modules["distributed"].default_client()
        return client
    return None


def _client(
    workers: int | None = None, scheduler: str | None = None
) -> AbstractContextManager["Client"]:
    from holtercloud.pipeline.runtime import clients

    if scheduler is not None:
        return clients.remote_client(scheduler)
    if workers is None and (client := _callers_client()) is not None:
        return nullcontext(client)
    return clients.embedded_client(workers)
