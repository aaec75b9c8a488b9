"""The true maximum of `magnitude` and `slope`, by linear programming.

The atypical size is the largest of c·a over a set of vectors c: the differences of two samples, or
the slopes. So the best lead solves, for one of these c, "maximize c·a with a typical size of at
most 1". The dual simplex method closes in on that from above, and can drop a c as soon as it falls
below the best so far. Most fall at once, with the basis that their neighbour left.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.leads.criteria import Floats, Found, Problem

TERMS_PER_S = 1e9  # for estimates: typical terms times leads, for each c
_TOLERANCE = 1e-12
_SMALLEST_PIVOT = 1e-9
_NUDGE = 1e-11  # keeps c off the edges of a basis, where the simplex method can go in circles
_MOST_PIVOTS = 1000  # for one c; real beats need a few per lead


def seconds(problem: Problem) -> float:
    terms = problem.atypical.shape[1]
    vectors = terms * terms / 2 if problem.criterion == "magnitude" else terms
    return vectors * problem.typical.size / TERMS_PER_S


def best_for_peaks(problem: Problem, atypical: Floats) -> Found:
    """The lead that is best for these terms of the atypical beat."""
    pairs = problem.criterion == "magnitude"
    typical = problem.typical - problem.typical.mean(axis=1, keepdims=True) * pairs
    # With unit RMS in every direction, no coefficient exceeds the typical size: a first basis.
    whitening = np.linalg.inv(np.linalg.cholesky(typical @ typical.T / typical.shape[1]))
    best = np.eye(problem.leads)[0]
    points = _maximize(whitening @ typical, (whitening @ atypical).T.copy(), pairs, best)
    coefficients = best @ whitening
    return Found(coefficients, float(problem.ratio(coefficients)), max(points, 1))


@kernel
def _maximize(typical: Floats, atypical: Floats, pairs: bool, best: Floats) -> int:
    leads = len(best)
    edges = np.empty((leads, leads))  # the basis's inverse, transposed: they add up to its corner
    target, weight, corner = np.empty(leads), np.empty(leads), np.empty(leads)
    entering, along, trace = np.empty(leads), np.empty(leads), np.empty(typical.shape[1])
    value, points = 0.0, 0
    for first in range(len(atypical)):
        edges[:] = 0  # afresh, so that rounding does not pile up
        for lead in range(leads):
            edges[lead, lead] = 1
        for second in range(first if pairs else 1):
            for lead in range(leads):
                target[lead] = atypical[first, lead] - (atypical[second, lead] if pairs else 0.0)
            bound = _express(target, edges, weight)
            for _ in range(_MOST_PIVOTS):
                if bound <= value * (1 + _TOLERANCE):
                    break
                size = _most_violated(typical, pairs, edges, corner, trace, entering)
                points += 1
                if bound / size > value:
                    value = bound / size
                    for lead in range(leads):
                        best[lead] = corner[lead]
                if size <= 1 + _TOLERANCE:
                    break
                bound = _pivot(entering, edges, weight, along)
    return points


@kernel
def _express(target: Floats, edges: Floats, weight: Floats) -> float:
    """Write the target as a positive sum of the basis, whose signs are free. Gives the bound."""
    bound = 0.0
    for k in range(len(edges)):
        share = 0.0
        for lead in range(len(edges)):
            share += edges[k, lead] * target[lead]
        if share < 0:
            for lead in range(len(edges)):
                edges[k, lead] = -edges[k, lead]
        weight[k] = abs(share)
        bound += weight[k]
    nudged = 0.0
    for k in range(len(edges)):
        weight[k] = max(weight[k], _NUDGE * bound / np.sqrt(k + 2.0))
        nudged += weight[k]
    return nudged


@kernel
def _most_violated(
    typical: Floats, pairs: bool, edges: Floats, corner: Floats, trace: Floats, entering: Floats
) -> float:
    """Find the basis's corner, its typical size, and the vector that gives that size."""
    trace[:] = 0
    for lead in range(len(edges)):
        coefficient = 0.0
        for k in range(len(edges)):
            coefficient += edges[k, lead]
        corner[lead] = coefficient
        for term in range(len(trace)):
            trace[term] += coefficient * typical[lead, term]
    top, bottom, high, low = 0, 0, trace[0], trace[0]
    for term in range(len(trace)):
        if trace[term] > high:
            top, high = term, trace[term]
        if trace[term] < low:
            bottom, low = term, trace[term]
    up = 1.0 if pairs or high >= -low else 0.0
    down = 1.0 if pairs or high < -low else 0.0
    for lead in range(len(edges)):
        entering[lead] = up * typical[lead, top] - down * typical[lead, bottom]
    return up * high - down * low


@kernel
def _pivot(entering: Floats, edges: Floats, weight: Floats, along: Floats) -> float:
    """Take a vector into the basis, in place of the first whose weight falls to 0."""
    leaving, step = 0, np.inf
    for k in range(len(edges)):
        along[k] = 0
        for lead in range(len(edges)):
            along[k] += edges[k, lead] * entering[lead]
        if along[k] > _SMALLEST_PIVOT and weight[k] < step * along[k]:
            leaving, step = k, weight[k] / along[k]
    for lead in range(len(edges)):
        edges[leaving, lead] /= along[leaving]
    bound = weight[leaving] = step
    for k in range(len(edges)):
        if k != leaving:
            weight[k] = max(weight[k] - step * along[k], 0.0)
            bound += weight[k]
            for lead in range(len(edges)):
                edges[k, lead] -= along[k] * edges[leaving, lead]
    return bound
