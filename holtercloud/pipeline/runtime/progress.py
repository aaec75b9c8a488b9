"""Progress: a bar with the time remaining on a terminal, and plain log lines elsewhere."""

import datetime as dt
import logging
import sys
import time
from typing import Self

from rich import progress as bars
from rich.console import Console

LOG_INTERVAL_S = 15.0
# Recordings finish minutes apart on a small machine, so the rate needs a long memory.
_RATE_MEMORY_S = 600.0

log = logging.getLogger(__name__)


class Progress:
    """Follows `count` items, of `total` work in all."""

    def __init__(self, title: str, count: int, total: float) -> None:
        self._title, self._count, self._total = title, count, total
        self._finished, self._done = 0, 0.0
        self._started = self._logged = time.monotonic()
        self._bar = bars.Progress(
            bars.TextColumn(title),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TextColumn(f"{{task.fields[finished]}}/{count}"),
            bars.TimeRemainingColumn(),
            bars.TextColumn("left"),
            console=Console(stderr=True),
            speed_estimate_period=_RATE_MEMORY_S,
            transient=True,
            disable=not sys.stderr.isatty(),
        )
        self._task = self._bar.add_task(title, total=total, finished=0)

    def __enter__(self) -> Self:
        if self._bar.disable:
            log.info("%s: 0 of %d", self._title, self._count)
        else:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def advance(self, work: float, finished: int = 0) -> None:
        self._done += work
        self._finished += finished
        self._bar.update(self._task, completed=self._done, finished=self._finished)
        now = time.monotonic()
        if self._bar.disable and self._done and now - self._logged >= LOG_INTERVAL_S:
            self._logged = now
            left_s = (now - self._started) * max(self._total / self._done - 1, 0)
            log.info(
                "%s: %d of %d, about %s left",
                *(self._title, self._finished, self._count, dt.timedelta(seconds=round(left_s))),
            )
