"""Work of one short call for each recording."""

from collections.abc import Mapping, Sized
from typing import Any

from holtercloud.archive.store import Store
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import Finished, one_task

FEW = 4  # recordings
CALL_S = 0.5  # about what a day's page or measures take


def is_few(recordings: Sized) -> bool:
    return len(recordings) <= FEW


def drive_calls(
    title: str, calls: Mapping[str, tuple[Any, ...]], store: Store, *, here: bool
) -> Finished:
    """Each call is a function and its arguments. With `here` they run in this process."""
    works = [one_task(name, *call, cost_s=CALL_S) for name, call in calls.items()]
    with Cluster() as cluster:
        return drive(cluster, title, works, store, here=here)
