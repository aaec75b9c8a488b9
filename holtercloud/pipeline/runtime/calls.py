"""Work of one call for each recording, which may be done before a cluster would have started."""

import logging
from collections.abc import Mapping, Sized
from typing import Any

from holtercloud.archive.store import Store
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driver import Finished, describe, drive, one_task

FEW = 4  # recordings

log = logging.getLogger(__name__)


def is_few(recordings: Sized) -> bool:
    return len(recordings) <= FEW


def drive_calls(
    title: str, calls: Mapping[str, tuple[Any, ...]], store: Store, *, here: bool
) -> Finished:
    """Each call is a function and its arguments. With `here` they run in this process."""
    if not here:
        with Cluster() as cluster:
            return drive(cluster, title, [one_task(name, *calls[name]) for name in calls], store)
    finished = Finished()
    for name, (function, *arguments) in calls.items():
        try:
            finished.results[name] = function(*arguments)
        except Exception as error:  # what fails, fails alone
            log.debug("The traceback of %s", name, exc_info=error)
            finished.failures[name] = reason = describe(error)
            log.error("%s failed: %s", name, reason, extra={"fields": {"recording": name}})
    return finished
