"""Beat-by-beat scoring after ANSI/AAMI EC57."""

import math
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt

from holtercloud.ecg.types import Bool, Float64, Int64
from holtercloud.errors import SettingsError
from holtercloud.validation.beat_classes import CLASSES, NOT_A_BEAT, class_indices

__all__ = ["LABELS", "LEARNING_S", "MATCH_S", "Confusion", "match", "score_beats"]

MATCH_S = 0.15  # the standard's match window
LEARNING_S = 300.0  # the standard leaves this much of each record unscored
LABELS = (*CLASSES, "none")
_N, _S, _V, _F, _Q, _NONE = range(len(LABELS))


def _percent(part: int, whole: int) -> float:
    return 100.0 * float(part) / float(whole) if whole else math.nan


@dataclass(frozen=True, eq=False)
class Confusion:
    """Beats by reference class (rows) and test class (columns), in the order of `LABELS`.

    Matrices add up: `sum(matrices, Confusion())` gives the gross figures of a database. A figure
    without cases is NaN.
    """

    counts: Int64 = field(default_factory=lambda: np.zeros((len(LABELS), len(LABELS)), np.int64))

    def __add__(self, other: "Confusion") -> "Confusion":
        return Confusion(self.counts + other.counts)

    @property
    def matched(self) -> int:
        return int(self.counts[:_NONE, :_NONE].sum())

    @property
    def missed(self) -> int:
        return int(self.counts[:, _NONE].sum())

    @property
    def extra(self) -> int:
        return int(self.counts[_NONE].sum())

    @property
    def qrs_sensitivity_pct(self) -> float:
        return _percent(self.matched, self.matched + self.missed)

    @property
    def qrs_predictivity_pct(self) -> float:
        return _percent(self.matched, self.matched + self.extra)

    @property
    def v_sensitivity_pct(self) -> float:
        return _percent(self.counts[_V, _V], self.counts[_V].sum())

    @property
    def v_predictivity_pct(self) -> float:
        """A V on a reference fusion or unclassifiable beat counts neither way."""
        return _percent(self.counts[_V, _V], int(self.counts[[_N, _S, _V, _NONE], _V].sum()))

    @property
    def s_sensitivity_pct(self) -> float:
        return _percent(self.counts[_S, _S], self.counts[_S].sum())

    @property
    def s_predictivity_pct(self) -> float:
        """An S on a reference unclassifiable beat counts neither way."""
        return _percent(self.counts[_S, _S], int(self.counts[[_N, _S, _V, _F, _NONE], _S].sum()))

    def figures(self) -> dict[str, float]:
        """The counts and percentages by name, as a row for a table."""
        names = [
            f"{kind}_{figure}_pct"
            for kind in ("qrs", "v", "s")
            for figure in ("sensitivity", "predictivity")
        ]
        return {name: getattr(self, name) for name in ("matched", "missed", "extra", *names)}


def match(reference: npt.ArrayLike, test: npt.ArrayLike, tolerance: float) -> Int64:
    """For each reference position, the index of its test position, or −1. Both must ascend.

    The earlier of two positions takes the later one, unless its own successor lies at least as
    close to it and has no better partner coming. This is the pairing of WFDB's `bxb`.
    """
    references = [*np.asarray(reference, np.float64).tolist(), math.inf]
    tests = [*np.asarray(test, np.float64).tolist(), math.inf]
    partner = np.full(len(references) - 1, -1, np.int64)
    i = j = 0
    while i < len(partner) and j < len(tests) - 1:
        test_is_first = tests[j] < references[i]
        distance = abs(references[i] - tests[j])
        rival = abs(tests[j + 1] - references[i] if test_is_first else references[i + 1] - tests[j])
        if distance <= tolerance and (
            distance < rival or abs(references[i + 1] - tests[j + 1]) < rival
        ):
            partner[i] = j
            i, j = i + 1, j + 1
        elif test_is_first:
            j += 1
        else:
            i += 1
    return partner


def score_beats(
    reference_samples: npt.ArrayLike,
    reference_symbols: npt.ArrayLike,
    test_samples: npt.ArrayLike,
    test_symbols: npt.ArrayLike,
    rate_hz: float,
    *,
    learning_s: float = LEARNING_S,
) -> Confusion:
    """Score one record's annotations, given with WFDB symbols. Marks other than beats may stay in.

    The learning period and the reference's flutter spans (`[` to `]`) are not scored. A matched
    pair is inside or outside them by the time of its reference beat.
    """
    marks, symbols = _in_order(reference_samples, reference_symbols, "reference")
    reference, reference_class = _beats(marks, symbols)
    test, test_class = _beats(*_in_order(test_samples, test_symbols, "test"))

    partner = match(reference, test, MATCH_S * rate_hz)
    extra = np.ones(len(test), bool)
    extra[partner[partner >= 0]] = False
    position = np.concatenate([reference, test[extra]])
    row = np.concatenate([reference_class, np.full(extra.sum(), _NONE)])
    column = np.concatenate([np.append(test_class, _NONE)[partner], test_class[extra]])

    scored = (position >= learning_s * rate_hz) & ~in_flutter(position, marks, symbols)
    confusion = Confusion()
    np.add.at(confusion.counts, (row[scored], column[scored]), 1)
    return confusion


def _in_order(
    samples: npt.ArrayLike, symbols: npt.ArrayLike, side: str
) -> tuple[Float64, npt.NDArray[np.str_]]:
    position, text = np.asarray(samples, np.float64), np.asarray(symbols, dtype=str)
    if position.ndim != 1 or position.shape != text.shape or not np.isfinite(position).all():
        raise SettingsError(
            f"the {side} annotations need one finite sample number for each symbol: "
            f"got shapes {position.shape} and {text.shape}"
        )
    order = np.argsort(position, kind="stable")
    return position[order], text[order]


def _beats(marks: Float64, symbols: npt.NDArray[np.str_]) -> tuple[Float64, npt.NDArray[np.int8]]:
    classes = class_indices(symbols)
    return marks[classes != NOT_A_BEAT], classes[classes != NOT_A_BEAT]


def in_flutter(position: Float64, marks: Float64, symbols: npt.NDArray[np.str_]) -> Bool:
    """Whether the last bracket at or before each position opens a span."""
    brackets = np.isin(symbols, ["[", "]"])
    opens = np.concatenate([[False], symbols[brackets] == "["])
    return opens[np.searchsorted(marks[brackets], position, side="right")]
