"""Finds, before any work starts, a worker that could not do it or would do it differently."""

from collections.abc import Callable

from distributed import Client

from holtercloud._version import __version__
from holtercloud.archive.store import Store
from holtercloud.errors import ClusterError


def check_workers(client: Client, store: Store | None) -> None:
    answers = client.run(_checker(), __version__, store and store.url)
    if problems := {worker: problem for worker, problem in answers.items() if problem}:
        worker, problem = min(problems.items())
        raise ClusterError(
            f"{len(problems)} of {len(answers)} workers cannot do the work; {worker} {problem}"
        )


def _checker() -> Callable[[str, str | None], str | None]:
    # A nested function is sent by value, so it runs even where holtercloud is not installed.
    def check(version: str, url: str | None) -> str | None:
        try:
            import holtercloud
        except ImportError:
            return "does not have holtercloud installed"
        if holtercloud.__version__ != version:
            return f"has holtercloud {holtercloud.__version__}, and the client has {version}"
        try:
            if url is not None:
                holtercloud.open_archive(url)
        except holtercloud.HoltercloudError as error:
            return f"has no access to the archive: {error}"
        return None

    return check
