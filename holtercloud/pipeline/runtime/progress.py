"""Progress: a bar on a terminal, a line that changes in a notebook, and log lines elsewhere."""

import datetime as dt
import logging
import sys
import time
from typing import Self

from rich import progress as bars
from rich.console import Console

LOG_INTERVAL_S = 15.0
_NOTEBOOK_INTERVAL_S = 1.0
# Recordings finish minutes apart on a small machine, so the rate needs a long memory.
_RATE_MEMORY_S = 600.0

log = logging.getLogger(__name__)


class Progress:
    """Follows `count` items, of `total` work in all."""

    def __init__(self, title: str, count: int, total: float) -> None:
        self._title, self._count, self._total = title, count, total
        self._finished, self._done = 0, 0.0
        self._started = self._logged = time.monotonic()
        self._in_notebook = "ipykernel" in sys.modules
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
            self._tell()
        else:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
        elif self._in_notebook:
            self._tell(end="\n")

    def advance(self, work: float, finished: int = 0) -> None:
        self._done += work
        self._finished += finished
        self._bar.update(self._task, completed=self._done, finished=self._finished)
        interval_s = _NOTEBOOK_INTERVAL_S if self._in_notebook else LOG_INTERVAL_S
        if self._bar.disable and time.monotonic() - self._logged >= interval_s:
            self._tell()

    def _tell(self, end: str = "") -> None:
        self._logged = time.monotonic()
        line = f"{self._title}: {self._finished} of {self._count}"
        if self._done and not end:
            left_s = (self._logged - self._started) * max(self._total / self._done - 1, 0)
            line += f", about {dt.timedelta(seconds=round(left_s))} left"
        if self._in_notebook:
            print(f"\r{line:<70}", end=end, file=sys.stderr, flush=True)
        else:
            log.info("%s", line)
