"""Finds, before any work starts, a worker that could not do it or would do it differently."""

import asyncio
import pickle
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from holtercloud._plugins import plugin_versions
from holtercloud._storage import current_access
from holtercloud._version import __version__
from holtercloud.archive.layout import open_store
from holtercloud.archive.store import Store
from holtercloud.errors import ClusterError, HoltercloudError
from holtercloud.formats.files import require_file

if TYPE_CHECKING:
    from distributed import Client


def check_workers(
    client: "Client", store: Store | None, source: str | None, checked: set[str]
) -> None:
    """Ask the workers that are not in `checked`, and add those that pass."""
    with connected(client):
        if not (new := sorted(client.nthreads().keys() - checked)):
            return
        # As bytes, which a worker can receive even if it lacks their classes.
        needs = pickle.dumps((store, source, current_access(), _plugins()))
        # A worker that dies meanwhile gives no answer, and needs none.
        answers = client.run(_checker(), __version__, needs, workers=new, on_error="ignore")
    problems = {worker: problem for worker, problem in answers.items() if problem}
    checked.update(answers.keys() - problems.keys())
    if problems:
        worker, problem = min(problems.items())
        raise ClusterError(
            f"{len(problems)} of {len(problems) + len(checked)} workers cannot do the work; "
            f"{worker} {problem}"
        )


@contextmanager
def connected(client: "Client") -> Iterator["Client"]:
    """Name the loss of the scheduler, whatever error Dask meets it with."""
    if client.status != "running":
        raise lost_scheduler()
    try:
        yield client
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise lost_scheduler() from error
        raise


def lost_scheduler() -> ClusterError:
    return ClusterError(
        "lost the Dask scheduler; what was finished is kept, and a rerun does the rest"
    )


def why_unreadable(url: str) -> str | None:
    try:
        require_file(url).read(0, 1)
    except HoltercloudError as error:
        return str(error)
    return None


def _plugins() -> list[str]:
    """One that is broken is reported by the commands that use it, and stops no others."""
    with suppress(HoltercloudError):
        return plugin_versions()
    return []


def why_unfit(needs: bytes) -> str | None:
    store, source, access, plugins = pickle.loads(needs)
    try:
        if plugins and (lacking := sorted(set(plugins) - set(plugin_versions()))):
            return f"lacks the plugin {lacking[0]}, which the client has"
    except HoltercloudError as error:
        return f"lacks plugins that the client has: {error}"
    try:
        if store is not None:
            with store.access.in_force():
                open_store(store.url)
    except HoltercloudError as error:
        return f"has no access to the archive: {error}"
    with access.in_force():
        if source is not None and (reason := why_unreadable(source)):
            return f"has no access to the source: {access.redacted(reason)}"
    return None


def _checker() -> Callable[..., Awaitable[str | None]]:
    # Nested functions are sent by value, so they run even where holtercloud is not installed.
    def check(version: str, needs: bytes) -> str | None:
        try:
            import holtercloud

            if holtercloud.__version__ != version:
                return f"has holtercloud {holtercloud.__version__}, and the client has {version}"
            from holtercloud.pipeline.runtime.worker_check import why_unfit
        except ImportError as error:
            return f"cannot import holtercloud: {error}"
        return why_unfit(needs)

    async def check_aside(version: str, needs: bytes) -> str | None:
        # Slow storage must not hold up the worker's heartbeat.
        return await asyncio.to_thread(check, version, needs)

    return check_aside
