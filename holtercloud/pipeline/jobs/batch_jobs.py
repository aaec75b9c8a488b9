"""Keeps as many jobs in a batch queue, such as Slurm's, as there is work for.

Dask's own adapting counts workers where the queue counts jobs. With several workers to a job, it
cancels a job that has waited for 3 s, and never replaces one whose workers have retired.
"""

import asyncio
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Status

from holtercloud.errors import ClusterError

# Dask sizes a cluster by the work that it sees, and it sees only two recordings per thread. With
# its usual target of 5 s, a cohort of short recordings would never get a second worker.
TARGET_DURATION = "10ms"
INTERVAL_S = 1.0
# A place in the queue is worth keeping through the lull between two stages.
LULL_S = 60.0
RESUBMISSION_S = 60.0  # after a refusal, such as for a limit on a user's jobs

log = logging.getLogger(__name__)


class BatchJobs:
    """Between `least` and `most` workers, in whole jobs of a dask-jobqueue cluster."""

    def __init__(self, cluster: Any, least: int, most: int) -> None:
        self._cluster, self._least, self._most = cluster, least, most
        self._size = cluster._dummy_job.worker_processes
        self._grace_s = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self._names = (f"{cluster.name}-job{number}" for number in itertools.count())
        self._last_seen: dict[str, float] = {}  # when a job last had a worker
        self._needs: deque[int] = deque(maxlen=round(LULL_S / INTERVAL_S))
        self._refused = -math.inf
        self._is_stopped = False

    @contextmanager
    def kept(self) -> Iterator[None]:
        loop = self._cluster.loop.asyncio_loop
        self._keeping = asyncio.run_coroutine_threadsafe(self._keep(), loop)
        try:
            yield
        finally:
            # Not cancelled: a job whose submission is cut short could not be taken back.
            self._is_stopped = True
            self._keeping.exception()
            # dask-jobqueue leaves the files with the workers' key to the garbage collector.
            for part in ("ca_file", "cert", "key"):
                if file := getattr(self._cluster, f"_job_{part}", None):
                    file.close()

    def check(self) -> None:
        """Raise whatever has ended the keeping."""
        if self._keeping.done():
            self._keeping.result()

    async def _keep(self) -> None:
        while not self._is_stopped:
            await self._end(self._spent())
            self._needs.append(self._cluster.scheduler.adaptive_target(TARGET_DURATION))
            workers = min(max(self._least, *self._needs), self._most)
            surplus = len(self._cluster.worker_spec) - math.ceil(workers / self._size)
            if surplus > 0:
                await self._end(self._dispensable()[:surplus])
            elif surplus < 0 and time.monotonic() - self._refused >= RESUBMISSION_S:
                await self._submit()
                continue
            await asyncio.sleep(INTERVAL_S)

    def _workers_of(self, job: str) -> list[Any]:
        workers = self._cluster.scheduler.workers.values()
        return [one for one in workers if job in (one.name, str(one.name).rpartition("-")[0])]

    def _spent(self) -> list[str]:
        """The jobs whose workers came and went, and were not restarted by their nannies."""
        now = time.monotonic()
        self._last_seen |= {job: now for job in self._cluster.worker_spec if self._workers_of(job)}
        return [
            job
            for job, seen in self._last_seen.items()
            if now - seen > self._grace_s or job not in self._cluster.workers
        ]

    def _dispensable(self) -> list[str]:
        """Those still in the queue, last first, and then the idle ones."""
        jobs = list(reversed(self._cluster.worker_spec))
        idle = [job for job in jobs if not any(one.processing for one in self._workers_of(job))]
        return sorted(idle, key=lambda job: job in self._last_seen)

    async def _submit(self) -> None:
        job = next(self._names)
        self._cluster.worker_spec[job] = self._cluster.new_spec
        try:
            await self._cluster
        except (OSError, RuntimeError, ValueError) as error:
            cause = str(error).rpartition("stderr:")[2].strip() or " ".join(str(error).split())
        else:
            log.info("Submitted the job %s for workers", self._cluster.workers[job].job_id)
            return
        self._refused = time.monotonic()
        if job in self._cluster.workers:
            self._cluster.workers[job].status = Status.failed  # or closing the cluster fails on it
        await self._end([job])
        if not self._cluster.worker_spec:
            raise ClusterError(f"cannot submit a job for workers: {cause}")
        log.warning("Cannot submit one more job for workers: %s", cause)

    async def _end(self, jobs: list[str]) -> None:
        if workers := [one.address for job in jobs for one in self._workers_of(job)]:
            await self._cluster.scheduler.retire_workers(workers, close_workers=True)
        for job in jobs:
            del self._cluster.worker_spec[job]
            self._last_seen.pop(job, None)
        if jobs:
            await self._cluster  # which cancels them
