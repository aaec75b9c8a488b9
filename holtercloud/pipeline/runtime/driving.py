"""Does the work on many recordings: here if it is little, and else on the cluster."""

from collections.abc import Sequence
from functools import partial

from holtercloud.archive.store import Store
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.work import Finished, Work, do_whole

LITTLE_S = 6.0  # of work, which is done before local workers could have started and helped


def drive(
    cluster: Cluster,
    title: str,
    works: Sequence[Work],
    store: Store | None,
    source: str | None = None,
    *,
    here: bool = False,
) -> Finished:
    """Do all the work. What fails, fails alone. With `here`, no cluster is used in any case.

    Workers must first show that they can read `store`, and the file at the URL `source`. Tasks run
    with the storage options that are in force here.
    """
    if works and not (here or (is_little(works) and cluster.is_optional)):
        from holtercloud.pipeline.runtime.driver import on_cluster

        return on_cluster(partial(cluster.client_for, store, source), title, works)
    finished = Finished()
    for work in works:
        (ending,) = do_whole([work])
        if ending.try_again:
            (ending,) = do_whole([work], last_try=True)
        finished.add(work.name, ending)
    return finished


def is_little(works: Sequence[Work]) -> bool:
    return all(work.cost_s for work in works) and sum(work.weight for work in works) <= LITTLE_S
