"""Chooses whether a recording is spread over the workers, or is done whole by one of them."""

from collections import deque
from collections.abc import Sequence

from holtercloud.pipeline.runtime.work import Work

TURNS = 3  # a worker should have this many recordings to do, or the last would leave others idle
SPREAD_THREADS = 32  # the most that the small tasks of spread recordings are worth keeping busy
BATCH_S = 10.0  # of work in one task, beside which the scheduler's milliseconds do not count
TASK_S = 0.004  # what a task costs the client and the scheduler
BATCH_WORKS = 32  # the most that a dying worker has in one hand


class Dealer:
    def __init__(self, works: Sequence[Work]) -> None:
        self._pending = deque(works)
        self._total = self._left = sum(work.weight for work in works)

    def __bool__(self) -> bool:
        return bool(self._pending)

    def deal(self, threads: int) -> Work | list[Work]:
        """One piece of work to spread, or some for one task to do whole."""
        most_s = self._total / (TURNS * min(threads, SPREAD_THREADS))

        def next_fits(room_s: float) -> bool:
            cost_s = self._pending[0].cost_s if self._pending else None
            return cost_s is not None and cost_s <= room_s

        if not next_fits(most_s):
            return self._take()
        # Batches shrink towards the end, so that all workers finish together. But one lasts until
        # the scheduler has served all the others.
        room_s = min(BATCH_S, max(self._left / (TURNS * threads), threads * TASK_S))
        batch = [self._take()]
        while len(batch) < BATCH_WORKS and next_fits(room_s := room_s - batch[-1].weight):
            batch.append(self._take())
        return batch

    def _take(self) -> Work:
        self._left -= self._pending[0].weight
        return self._pending.popleft()
