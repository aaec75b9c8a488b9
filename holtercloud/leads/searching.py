"""The search for the lead that emphasizes an atypical beat, after Mihov, Levkov and Mihov."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

import numpy as np
import numpy.typing as npt

from holtercloud.errors import SettingsError
from holtercloud.leads import areas, peaks
from holtercloud.leads.criteria import Criterion, Floats, Found, Problem, mains_period, pose
from holtercloud.leads.lattice import Lattice
from holtercloud.leads.refining import refine

Method = Literal["auto", "exact", "refine", "full", "normalized"]

DEFAULT_Q = 100  # the paper's step of 0.01
LARGEST_Q = 100_000  # a row of the lattice is held in memory
DEFAULT_LIMIT_S = 300.0
QUICK_S = 1.0  # `auto` is exact if that takes no longer
PIECE_S = 0.15  # long against a task's overhead, and short enough to keep all workers busy
MOST_PIECES = 4096
_MOST_LEADS = 32
_MOST_ROWS = 2**62
_SPANS_S = {"years": 365.25 * 86_400, "days": 86_400, "hours": 3600, "minutes": 60}


@dataclass(frozen=True)
class Emphasis:
    """The lead `coefficients @ signal` that `leads.search` found.

    Attributes
    ----------
    coefficients : numpy.ndarray
        A weight for each lead. Together they have unit length.
    value : float
        The atypical beat's size in that lead, over the typical beat's.
    points : int
        How many leads were tried.
    criterion : str
        How size was measured.
    method : str
        The search that ran, and so never "auto".

    Examples
    --------
    >>> typical, atypical = [[0, 2, 0, 0], [0, 0, 1, 0]], [[0, 1, 0, 0], [0, 0, 3, 0]]
    >>> found = holtercloud.leads.search(typical, atypical, criterion="area")
    >>> round(found.value, 2), found.method, found.is_local
    (3.0, 'exact', False)
    """

    coefficients: Floats
    value: float
    points: int
    criterion: Criterion
    method: str

    @property
    def is_local(self) -> bool:
        """Whether this is only a local maximum, as those of `refine` are."""
        return self.method == "refine"


def search(
    typical: npt.ArrayLike,
    atypical: npt.ArrayLike,
    *,
    criterion: Criterion = "magnitude",
    method: Method = "auto",
    q: int = DEFAULT_Q,
    rate_hz: float | None = None,
    mains_hz: float = 50,
    limit_s: float = DEFAULT_LIMIT_S,
    executor: Executor | None = None,
) -> Emphasis:
    """Find the combination of leads in which one beat is largest against another.

    A lead that is flat, or a combination of the others, gets the coefficient 0. The method is
    Mihov's: see docs/methods/enhance.md. `enhance` applies it to an archive.

    Parameters
    ----------
    typical, atypical : array, shaped (lead, sample)
        The two beats, measured from the isoelectric level, without missing samples. They have the
        same leads, and may differ in length.
    criterion : "magnitude", "area" or "slope"
        A beat's size: from peak to peak, the sum of its absolute values, or its largest change
        over one period of the mains.
    method : str
        How to search:

        - "exact": the true maximum.
        - "refine": a local maximum.
        - "auto": "exact" if that takes up to a second, and otherwise "refine".
        - "full": the paper's half lattice of whole numbers up to `q`.
        - "normalized": the paper's lattice on the sphere, with a step of 1/q.
    q : int
        For "full" and "normalized": the lattice's steps from 0 to 1.
    rate_hz : float, optional
        The sampling rate, which "slope" needs.
    mains_hz : 50 or 60
        The mains frequency, for "slope".
    limit_s : float
        A search that would take one core more seconds than this is refused.
    executor : concurrent.futures.Executor, optional
        To spread a lattice over, such as a Dask client's `get_executor()`. The result is the same.

    Returns
    -------
    leads.Emphasis
        The `coefficients`, and the ratio of the two beats' sizes as `value`.

    Examples
    --------
    >>> typical, atypical = [[0, 2, 0, 0], [0, 0, 1, 0]], [[0, 1, 0, 0], [0, 0, 3, 0]]
    >>> holtercloud.leads.search(typical, atypical, criterion="area").coefficients.round(2)
    array([0., 1.])
    """
    zones = _zone("typical", typical), _zone("atypical", atypical)
    if len(zones[0]) != len(zones[1]):
        raise SettingsError(
            f"typical has {len(zones[0])} leads and atypical {len(zones[1])}: "
            "both are shaped (lead, sample)"
        )
    _choose("criterion", criterion, get_args(Criterion))
    period = 0
    if criterion == "slope":
        _choose("mains_hz", mains_hz, (50, 60))
        if rate_hz is None or not 0 < rate_hz < math.inf:
            raise SettingsError(f"rate_hz: slope needs the sampling rate, not {rate_hz!r}")
        period = mains_period(rate_hz, mains_hz)
    plan = plan_search(pose(zones[0][None], zones[1], criterion, period), method, q, limit_s)
    spread = map if executor is None or plan.pieces == 1 else executor.map
    return plan.conclude(spread(plan.search_piece, range(plan.pieces)))


@dataclass(frozen=True)
class Plan:
    """A search in pieces, which can run anywhere and in any order."""

    problem: Problem
    method: Method
    lattice: Lattice | None
    seconds: float
    pieces: int

    def search_piece(self, piece: int) -> Found:
        problem = self.problem
        if problem.leads == 1:
            return Found(np.ones(1), float(problem.ratio(np.ones(1))), 1)
        if self.lattice is not None:
            start, stop = (self.lattice.rows * end // self.pieces for end in (piece, piece + 1))
            return self.lattice.search(problem, range(start, stop))
        if self.method == "refine":
            return refine(problem)
        if problem.criterion == "area":
            return areas.best_for_areas(problem)
        return peaks.best_for_peaks(problem, problem.atypical)

    def conclude(self, pieces: Iterable[Found]) -> Emphasis:
        """Take the pieces in their order: of equal ones, the first wins."""
        found, problem = list(pieces), self.problem
        best = max(found, key=lambda piece: piece.value).coefficients
        best = best / np.linalg.norm(best)
        # The sign is free. This one makes the atypical beat's largest term positive.
        trace = best @ problem.atypical
        coefficients = np.zeros(len(problem.independent))
        coefficients[problem.independent] = best if trace.max() >= -trace.min() else 0 - best
        points = sum(piece.points for piece in found)
        return Emphasis(
            coefficients, float(problem.ratio(best)), points, problem.criterion, self.method
        )


def plan_search(problem: Problem, method: Method, q: int, limit_s: float) -> Plan:
    _choose("method", method, get_args(Method))
    if not isinstance(q, Integral) or not 1 <= q <= LARGEST_Q:
        raise SettingsError(f"q: a whole number from 1 to {LARGEST_Q:,} is needed, not {q!r}")
    if not limit_s > 0:
        raise SettingsError(f"limit_s: a positive time is needed, not {limit_s!r}")
    lattice, seconds, pieces = None, 0.0, 1
    if problem.leads > 1 and method in ("full", "normalized"):
        lattice = Lattice(problem.leads, int(q), on_sphere=method == "normalized")
        seconds = lattice.seconds(problem.terms)
        pieces = min(math.ceil(seconds / PIECE_S), MOST_PIECES, lattice.rows)
    elif problem.leads > 1 and method != "refine":
        seconds = (areas if problem.criterion == "area" else peaks).seconds(problem)
    if method == "auto":
        method, seconds = ("exact", seconds) if seconds <= QUICK_S else ("refine", 0.0)
    elif seconds > limit_s or (lattice is not None and lattice.rows > _MOST_ROWS):
        remedy = "a smaller q, the method exact" if lattice else "the method refine"
        raise SettingsError(
            f"the {method} search of {problem.criterion} on {problem.leads} independent leads "
            f"would take about {_spoken(seconds)} on one core, and the limit is "
            f"{_spoken(limit_s)}: choose {remedy}, fewer leads or a higher limit"
        )
    return Plan(problem, method, lattice, seconds, pieces)


def _spoken(seconds: float) -> str:
    unit = next((name for name, span in _SPANS_S.items() if seconds >= 2 * span), "seconds")
    return f"{seconds / _SPANS_S.get(unit, 1):.3g} {unit}"


def _choose(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise SettingsError(f"{name}: choose {', '.join(map(str, choices))}, not {value!r}")


def _zone(name: str, values: npt.ArrayLike) -> Floats:
    try:
        zone = np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise SettingsError(f"{name} is not an array of numbers: {error}") from error
    if zone.ndim != 2 or not 1 <= len(zone) <= _MOST_LEADS or zone.shape[1] < 2:
        raise SettingsError(
            f"{name} is shaped {zone.shape}, and not (lead, sample) with 1 to {_MOST_LEADS} leads "
            "and at least 2 samples"
        )
    if not (known := np.isfinite(zone).all(axis=1)).all():
        raise SettingsError(
            f"{name} has missing samples in lead {known.argmin()}: leave that lead out"
        )
    return zone
