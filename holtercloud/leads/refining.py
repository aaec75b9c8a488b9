"""A local maximum, climbed to from several starts. No step lowers the ratio."""

import numpy as np

from holtercloud.leads.criteria import Floats, Found, Problem
from holtercloud.leads.peaks import best_for_peaks

MOST_STEPS = 100
LEAST_GAIN = 1e-6  # of the ratio, in a step
_LEAST_TERM = 1e-9  # of the largest: a sample that vanishes would get an infinite weight


def refine(problem: Problem) -> Found:
    climb = _climb_areas if problem.criterion == "area" else _climb_peaks
    return climb(problem, _starts(problem))


def _starts(problem: Problem) -> Floats:
    """Each single lead, and the leads at which the ratio of the two energies is stationary."""
    typical, atypical = (
        zone - zone.mean(axis=1, keepdims=True) * (problem.criterion == "magnitude")
        for zone in (problem.typical, problem.atypical)
    )
    whitening = np.linalg.inv(np.linalg.cholesky(typical @ typical.T))
    whitened = whitening @ atypical
    return np.vstack(
        [np.eye(problem.leads), np.linalg.eigh(whitened @ whitened.T)[1].T @ whitening]
    )


def _climb_peaks(problem: Problem, starts: Floats) -> Found:
    """Find the atypical extremes in a lead, then the best lead for those, and so on."""
    points = 0
    for lead in starts:
        for _ in range(MOST_STEPS):
            trace = lead @ problem.atypical
            found = best_for_peaks(problem, problem.atypical[:, [trace.argmax(), trace.argmin()]])
            points += found.points
            if found.value <= problem.ratio(lead) * (1 + LEAST_GAIN):
                break
            lead[:] = found.coefficients
    return _best(problem, starts, points)


def _climb_areas(problem: Problem, leads: Floats) -> Found:
    """Bound the atypical area by a plane and the typical one by a parabola, and solve for those."""
    typical, atypical = problem.typical, problem.atypical
    values, points = problem.ratio(leads), len(leads)
    for _ in range(MOST_STEPS):
        terms = np.abs(leads @ typical)
        weights = 1 / np.maximum(terms, _LEAST_TERM * terms.max(axis=1, keepdims=True))
        planes = np.where(leads @ atypical < 0, -1.0, 1.0) @ atypical.T
        parabolas = (typical * weights[:, None]) @ typical.T
        moved = np.linalg.solve(parabolas, planes[..., None])[..., 0]
        with np.errstate(invalid="ignore"):  # a plane of zeros gives no lead, and no gain
            moved /= np.linalg.norm(moved, axis=1, keepdims=True)
            reached = problem.ratio(moved)
        points += len(leads)
        if not (better := reached > values * (1 + LEAST_GAIN)).any():
            break
        leads[better], values[better] = moved[better], reached[better]
    return _best(problem, leads, points)


def _best(problem: Problem, leads: Floats, points: int) -> Found:
    values = problem.ratio(leads)
    return Found(leads[values.argmax()], float(values.max()), points)
