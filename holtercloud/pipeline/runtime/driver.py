"""Feeds the cluster, with a bounded number of recordings in flight.

The work on a recording is a generator. It submits tasks, yields a Step, and is resumed with the
step's result or error. So a recording's graph can depend on what its earlier tasks found, and no
graph ever spans the cohort.
"""

import logging
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from dask.utils import funcname
from distributed import Client, Future, KilledWorker

from holtercloud._storage import Access, current_access
from holtercloud._waiting import REMINDER_S, Wait
from holtercloud.archive.integrity import LostObjectError
from holtercloud.archive.store import Store
from holtercloud.errors import ClusterError, HoltercloudError
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.progress import Progress
from holtercloud.pipeline.runtime.worker_check import connected, lost_scheduler

RECORDINGS_PER_THREAD = 2  # one at work, and one ready for when it ends
RESIZE_INTERVAL_S = 5.0  # how soon more workers get more work

_LOOK_S = 0.5
_NO_WORKER = "see the logs of the workers, or of the jobs that should start them"

Submit = Callable[..., Future]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Step:
    result: Future
    parts: Sequence[Future] = ()  # the tasks that lead to it, for the progress bar
    share: float = 0.0  # of the recording's work


Steps = Generator[Step, Any, Any]


@dataclass(frozen=True)
class Work:
    name: str
    steps: Callable[[Submit], Steps]
    weight: float = 1.0
    # Called once it is certain that the work has failed, with the reason.
    on_failure: Callable[[str], object] | None = None


@dataclass(frozen=True)
class Finished:
    results: dict[str, Any] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


def one_task(name: str, function: Callable[..., Any], *arguments: Any) -> Work:
    def steps(submit: Submit) -> Steps:
        return (yield Step(submit(function, *arguments), share=1.0))

    return Work(name, steps)


def drive(
    cluster: Cluster,
    title: str,
    works: Sequence[Work],
    store: Store | None,
    source: str | None = None,
) -> Finished:
    """Do all the work. What fails, fails alone.

    Workers must first show that they can read `store`, and the file at the URL `source`. Tasks run
    with the storage options that are in force here.
    """
    finished = Finished()
    if works:
        connect = partial(cluster.client_for, store, source)
        _wait_for_a_worker(connect)
        with Progress(title, len(works), sum(work.weight for work in works)) as progress:
            suspects = _Driver(connect, progress, finished).run(works)
            # A task that kills its worker takes that worker's other tasks with it, and an object
            # that the store lost can be written again.
            for work in suspects:
                _Driver(connect, progress, finished, last_try=True).run([work])
    return finished


def _wait_for_a_worker(connect: Callable[[], Client]) -> None:
    wait, bait = _worker_wait(), None
    while True:
        with connected(connect()) as client:
            if client.nthreads():
                return
            # Only a cluster that has work asks for workers, if it adapts.
            bait = bait or client.submit(int, pure=False)
        wait.go_on("the cluster's first worker", _NO_WORKER)
        time.sleep(_LOOK_S)


def _worker_wait() -> Wait:
    return Wait("worker-timeout", "12h", ClusterError)  # a batch queue can take hours


def describe(error: BaseException) -> str:
    if isinstance(error, HoltercloudError):
        return current_access().redacted(str(error))
    if isinstance(error, KilledWorker):
        return "its worker died on every try, perhaps for lack of memory"
    return current_access().redacted(f"unexpected {type(error).__name__}: {error}")


def _with_access(access: Access, function: Callable[..., Any], *arguments: Any) -> Any:
    with access.in_force():
        return function(*arguments)


@dataclass
class _Flight:
    work: Work
    steps: Steps
    waiting: dict[Any, Future] = field(default_factory=dict)
    step: Step | None = None
    credited: float = 0.0


class _Driver:
    def __init__(
        self,
        connect: Callable[[], Client],
        progress: Progress,
        finished: Finished,
        last_try: bool = False,
    ) -> None:
        self._connect, self._client, self._threads = connect, connect(), 0
        self._progress, self._finished = progress, finished
        self._last_try = last_try
        self._flights: dict[str, _Flight] = {}
        self._events: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._suspects: list[Work] = []
        self._measured, self._wait = -RESIZE_INTERVAL_S, _worker_wait()

    def run(self, works: Sequence[Work]) -> list[Work]:
        pending = deque(enumerate(works))
        try:
            while pending or self._flights:
                self._watch_cluster()
                capacity = RECORDINGS_PER_THREAD * max(self._threads, 1)
                while pending and len(self._flights) < capacity:
                    self._start(*pending.popleft())
                if self._flights:
                    self._handle_next_event()
        finally:
            for flight in self._flights.values():
                flight.steps.close()
                for future in flight.waiting.values():
                    future.release()
        return self._suspects

    def _watch_cluster(self) -> None:
        if self._client.status != "running":
            raise lost_scheduler()
        if time.monotonic() - self._measured < RESIZE_INTERVAL_S:
            return
        with connected(self._connect()) as client:  # this checks the workers that have joined
            threads = sum(client.nthreads().values())
        if threads:
            self._wait.end()
            self._progress.advance(0)  # a long task is not to look like a hang
        else:
            self._wait.go_on("a worker, as the cluster has none left", _NO_WORKER, logging.WARNING)
        self._threads, self._measured = threads, time.monotonic()

    def _start(self, order: int, work: Work) -> None:
        def submit(function: Callable[..., Any], *arguments: Any, urgent: bool = False) -> Future:
            # Earlier recordings go first, so that their partial results leave the workers' memory.
            priority = urgent - 2 * order
            key = f"{funcname(function)}-{uuid.uuid4()}"
            task = partial(_with_access, current_access(), function)
            return self._client.submit(task, *arguments, key=key, priority=priority)

        flight = self._flights[work.name] = _Flight(work, work.steps(submit))
        self._resume(flight, partial(next, flight.steps))

    def _handle_next_event(self) -> None:
        try:
            name, key = self._events.get(timeout=RESIZE_INTERVAL_S)
        except queue.Empty:
            return
        flight = self._flights.get(name)
        if flight is None or flight.step is None or flight.waiting.pop(key, None) is None:
            return
        step = flight.step
        self._credit(flight, step.share / (len(step.parts) + 1))
        if key != step.result.key:
            return
        self._resume(flight, self._continuation(flight.steps, step.result))

    def _continuation(self, steps: Steps, future: Future) -> Callable[[], Step]:
        """A result that left with its worker is made again, for which there may be no worker."""
        patience_s = REMINDER_S
        while True:
            try:
                return partial(steps.send, future.result(timeout=patience_s))
            except Exception as error:
                if future.cancelled() or self._client.status != "running":
                    raise lost_scheduler() from error
                if future.status == "error" or not isinstance(error, TimeoutError):
                    return partial(steps.throw, error)
            self._watch_cluster()
            if self._threads:  # then it is the transfer that is slow
                patience_s *= 2

    def _resume(self, flight: _Flight, advance: Callable[[], Step]) -> None:
        name = flight.work.name
        try:
            flight.step = advance()
        except StopIteration as stop:
            self._finished.results[name] = stop.value
            self._land(flight)
        except Exception as error:
            self._fail(flight, error)
        else:
            futures = (*flight.step.parts, flight.step.result)
            flight.waiting = {future.key: future for future in futures}
            for future in futures:
                future.add_done_callback(lambda done: self._events.put((name, done.key)))

    def _fail(self, flight: _Flight, error: Exception) -> None:
        work = flight.work
        if self._client.status != "running":
            raise lost_scheduler() from error
        if isinstance(error, KilledWorker | LostObjectError) and not self._last_try:
            self._progress.advance(-flight.credited * work.weight)
            self._suspects.append(self._flights.pop(work.name).work)
            return
        reason = self._finished.failures[work.name] = describe(error)
        log.error("%s failed: %s", work.name, reason, extra={"fields": {"recording": work.name}})
        log.debug("The traceback of %s", work.name, exc_info=error)
        if work.on_failure is not None:
            work.on_failure(reason)
        self._land(flight)

    def _land(self, flight: _Flight) -> None:
        del self._flights[flight.work.name]
        self._progress.advance((1 - flight.credited) * flight.work.weight, finished=1)

    def _credit(self, flight: _Flight, share: float) -> None:
        flight.credited += share
        self._progress.advance(share * flight.work.weight)
