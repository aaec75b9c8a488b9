"""The work on one recording, and doing it whole in one place.

The work is a generator. It submits tasks, yields a Step, and is resumed with the step's result or
error. So a recording's graph can depend on what its earlier tasks found, and the same code runs
spread over a cluster or in one process. A text that it yields is a warning.
"""

import logging
import traceback
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from holtercloud._storage import current_access
from holtercloud.archive.integrity import LostObjectError
from holtercloud.errors import HoltercloudError

Submit = Callable[..., Any]  # gives a future, or the result itself

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Step:
    result: Any
    parts: Sequence[Any] = ()  # the tasks that lead to it, for the progress bar
    share: float = 0.0  # of the recording's work


Steps = Generator[Step | str, Any, Any]


@dataclass(frozen=True, slots=True)
class Work:
    name: str
    steps: Callable[[Submit], Steps]
    # Roughly, on one core. Work that states it may be done whole, in any process.
    cost_s: float | None = None
    # Called once it is certain that the work has failed, with the reason.
    on_failure: Callable[[str], object] | None = None

    @property
    def weight(self) -> float:
        return self.cost_s or 1.0


@dataclass
class Ending:
    """How a piece of work ended."""

    result: Any = None
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None
    trace: str = ""
    try_again: bool = False


@dataclass(frozen=True)
class Finished:
    results: dict[str, Any] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, ending: Ending) -> None:
        for warning in ending.warnings:
            log.warning("%s: %s", name, warning)
        if ending.failure is not None:
            self.failures[name] = ending.failure
            log.error("%s failed: %s", name, ending.failure, extra={"fields": {"recording": name}})
            log.debug("The traceback of %s\n%s", name, ending.trace)
        elif not ending.try_again:
            self.results[name] = ending.result


def one_task(
    name: str, function: Callable[..., Any], *arguments: Any, cost_s: float | None = None
) -> Work:
    return Work(name, partial(_one_step, function, arguments), cost_s)


def _one_step(function: Callable[..., Any], arguments: Sequence[Any], submit: Submit) -> Steps:
    return (yield Step(submit(function, *arguments), share=1.0))


def at_once(function: Callable[..., Any], *arguments: Any, urgent: bool = False) -> Any:
    """A `Submit` that needs no cluster."""
    return function(*arguments)


def do_whole(works: Sequence[Work], last_try: bool = False) -> list[Ending]:
    """One after the other, in this thread. What fails, fails alone."""
    return [_whole(work, last_try) for work in works]


def _whole(work: Work, last_try: bool) -> Ending:
    ending, steps, result = Ending(), work.steps(at_once), None
    try:
        while True:
            if isinstance(step := steps.send(result), str):
                ending.warnings.append(step)
            result = None if isinstance(step, str) else step.result
    except StopIteration as stop:
        ending.result = stop.value
    except Exception as error:
        fail(work, ending, error, last_try)
    return ending


def fail(work: Work, ending: Ending, error: Exception, last_try: bool) -> None:
    """A task that kills its worker takes others with it, and a lost object can be written again."""
    ending.try_again = not last_try and (isinstance(error, LostObjectError) or was_killed(error))
    if not ending.try_again:
        ending.failure = describe(error)
        ending.trace = current_access().redacted("".join(traceback.format_exception(error)))
        if work.on_failure is not None:
            work.on_failure(ending.failure)


def was_killed(error: BaseException) -> bool:
    return type(error).__name__ == "KilledWorker"  # by name, so that Dask need not be imported


def describe(error: BaseException) -> str:
    if isinstance(error, HoltercloudError):
        return current_access().redacted(str(error))
    if was_killed(error):
        return "its worker died on every try, perhaps for lack of memory"
    return current_access().redacted(f"unexpected {type(error).__name__}: {error}")
