"""What a command did."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from holtercloud.pipeline.runtime.work import Finished


@dataclass(frozen=True)
class Outcome:
    """What a command did with each recording. Printed, it gives the three counts.

    Attributes
    ----------
    done : tuple of str
        The ids of the recordings that it worked on.
    unchanged : tuple of str
        Those that needed nothing.
    failed : dict
        For each id that failed, the reason.

    Examples
    --------
    >>> outcome = holtercloud.analyze("study")
    >>> outcome.unchanged, outcome.failed, outcome.exit_status
    (('100', '101'), {}, 0)
    """

    done: tuple[str, ...] = ()
    unchanged: tuple[str, ...] = ()
    failed: Mapping[str, str] = field(default_factory=dict)

    @property
    def exit_status(self) -> int:
        """0 if nothing failed, 1 if some recordings did, and 2 if all did."""
        if not self.failed:
            return 0
        return 1 if self.done or self.unchanged else 2

    def __str__(self) -> str:
        counts = {"done": self.done, "up to date": self.unchanged, "failed": self.failed}
        return ", ".join(f"{len(ids)} {state}" for state, ids in counts.items() if ids) or "0 done"


def outcome_of(finished: Finished, recordings: Iterable[str] = ()) -> Outcome:
    """Those of `recordings` that had no work count as unchanged."""
    unchanged = set(recordings) - finished.results.keys() - finished.failures.keys()
    return Outcome(
        tuple(sorted(finished.results)),
        tuple(sorted(unchanged)),
        dict(sorted(finished.failures.items())),
    )
