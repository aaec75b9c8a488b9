"""Feeds the cluster, with a bounded number of recordings in flight. No graph spans the cohort."""

import itertools
import logging
import queue
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from dask.utils import funcname
from distributed import Client, Future

from holtercloud._storage import Access, current_access
from holtercloud._waiting import Wait
from holtercloud.errors import ClusterError
from holtercloud.pipeline.runtime.dealing import Dealer
from holtercloud.pipeline.runtime.progress import Progress
from holtercloud.pipeline.runtime.work import (
    Ending,
    Finished,
    Step,
    Steps,
    Work,
    do_whole,
    fail,
    was_killed,
)
from holtercloud.pipeline.runtime.worker_check import connected, lost_scheduler

FLIGHTS_PER_THREAD = 2  # one at work, and one ready for when it ends
RESIZE_INTERVAL_S = 5.0  # how soon more workers get more work

_LOOK_S = 0.5
_NO_WORKER = "see the logs of the workers, or of the jobs that should start them"


def on_cluster(connect: Callable[[], Client], title: str, works: Sequence[Work]) -> Finished:
    finished = Finished()
    _wait_for_a_worker(connect)
    with Progress(title, len(works), sum(work.weight for work in works)) as progress:
        for suspect in _Driver(connect, progress, finished).run(works):
            _Driver(connect, progress, finished, last_try=True).run([suspect])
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


def _with_access(access: Access, function: Callable[..., Any], *arguments: Any) -> Any:
    with access.in_force():
        return function(*arguments)


@dataclass(eq=False)
class _Flight:
    """One piece of work that is spread in `steps`, or some that one task does whole."""

    works: list[Work]
    steps: Steps | None = None
    step: Step | None = None
    ending: Ending = field(default_factory=Ending)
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
        self._flights: set[_Flight] = set()
        # Dask's threads only put calls here, and this one makes them.
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._suspects: list[Work] = []
        self._measured, self._wait = -RESIZE_INTERVAL_S, _worker_wait()

    def run(self, works: Sequence[Work]) -> list[Work]:
        """Give the work that is to have a second try, alone."""
        dealer, orders = Dealer(works), itertools.count()
        try:
            while dealer or self._flights:
                self._watch_cluster()
                threads = max(self._threads, 1)
                while dealer and len(self._flights) < FLIGHTS_PER_THREAD * threads:
                    self._start(next(orders), dealer.deal(threads))
                if self._flights:
                    self._handle_next_event()
        finally:
            for flight in self._flights:
                if flight.steps is not None:
                    flight.steps.close()
                for future in (*flight.step.parts, flight.step.result) if flight.step else ():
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

    def _handle_next_event(self) -> None:
        try:
            event = self._events.get(timeout=RESIZE_INTERVAL_S)
        except queue.Empty:
            return
        event()

    def _start(self, order: int, dealt: Work | list[Work]) -> None:
        def submit(function: Callable[..., Any], *arguments: Any, urgent: bool = False) -> Future:
            # Earlier recordings go first, so that their partial results leave the workers' memory.
            priority = urgent - 2 * order
            key = f"{funcname(function)}-{uuid.uuid4()}"
            task = partial(_with_access, current_access(), function)
            return self._client.submit(task, *arguments, key=key, priority=priority)

        if isinstance(dealt, Work):
            self._flights.add(flight := _Flight([dealt], steps := dealt.steps(submit)))
            self._resume(flight, partial(next, steps))
        else:
            self._flights.add(flight := _Flight(dealt))
            # Bound beforehand, so that Dask does not search the batch for futures.
            self._await(flight, Step(submit(partial(do_whole, dealt))))

    def _await(self, flight: _Flight, step: Step) -> None:
        flight.step = step
        for part in step.parts:
            part.add_done_callback(lambda _: self._events.put(partial(self._credit, flight, step)))
        loop: Any = self._client.loop
        loop.add_callback(self._fetch, flight, step.result)

    async def _fetch(self, flight: _Flight, future: Future) -> None:
        """On the client's loop, so that a slow or lost worker holds up only its own results."""
        result, error = None, None
        try:
            result = await self._client.gather(future, asynchronous=True)
        except Exception as raised:
            error = raised
        self._events.put(partial(self._arrive, flight, result, error))

    def _arrive(self, flight: _Flight, result: Any, error: Exception | None) -> None:
        step, steps = flight.step, flight.steps
        assert step is not None
        if error is not None and (step.result.cancelled() or self._client.status != "running"):
            raise lost_scheduler() from error
        if steps is not None:
            self._credit(flight, step)
            self._resume(
                flight,
                partial(steps.send, result) if error is None else partial(steps.throw, error),
            )
        elif error is None:
            self._land(flight, result)
        elif was_killed(error):
            self._land(flight, [Ending(try_again=True)] * len(flight.works))
        else:
            raise error  # a failure could not be recorded

    def _resume(self, flight: _Flight, advance: Callable[[], Step | str]) -> None:
        assert flight.steps is not None
        try:
            step = advance()
            while isinstance(step, str):
                flight.ending.warnings.append(step)
                step = next(flight.steps)
        except StopIteration as stop:
            flight.ending.result = stop.value
        except Exception as error:
            if self._client.status != "running":
                raise lost_scheduler() from error
            fail(flight.works[0], flight.ending, error, self._last_try)
        else:
            self._await(flight, step)
            return
        self._land(flight, [flight.ending])

    def _land(self, flight: _Flight, endings: Sequence[Ending]) -> None:
        self._flights.remove(flight)
        flight.step = None
        for work, ending in zip(flight.works, endings, strict=True):
            self._finished.add(work.name, ending)
            if ending.try_again:
                self._suspects.append(work)
            done = int(not ending.try_again)
            self._progress.advance((done - flight.credited) * work.weight, finished=done)

    def _credit(self, flight: _Flight, step: Step) -> None:
        if flight.step is step:
            share = step.share / (len(step.parts) + 1)
            flight.credited += share
            self._progress.advance(share * flight.works[0].weight)
