"""The true maximum of `area`.

Between the leads in which a typical sample vanishes, the typical area is linear and the atypical
area convex. So the ratio peaks at a corner, where leads − 1 typical samples vanish: all are tried.
"""

import math

import numpy as np

from holtercloud._jit import kernel
from holtercloud.leads.criteria import Floats, Found, Problem

TERMS_PER_S = 4e9  # for estimates


def seconds(problem: Problem) -> float:
    samples, leads = problem.typical.shape[1], problem.leads
    eliminations = math.comb(samples, leads - 2) * leads
    return (math.comb(samples, leads - 1) + eliminations) * problem.terms / TERMS_PER_S


def best_for_areas(problem: Problem) -> Found:
    leads = problem.leads
    # The identity rides along through the elimination, and ends as the coefficients.
    stack = np.zeros((leads - 1, leads, problem.terms + leads))
    stack[0] = np.hstack([problem.typical, problem.atypical, np.eye(leads)])
    best = np.eye(leads)[0]
    points = _try_corners(stack, problem.typical.shape[1], best)
    return Found(best, float(problem.ratio(best)), points)


@kernel
def _try_corners(stack: Floats, samples: int, best: Floats) -> int:
    """`stack[depth]` spans the leads in which the `depth` samples chosen so far vanish."""
    leads = len(best)
    terms = stack.shape[2] - leads
    chosen = np.full(leads, -1)
    depth, value, points = 0, -1.0, 0
    while depth >= 0:
        if depth == leads - 2:
            x, y = stack[depth, 0], stack[depth, 1]
            for sample in range(chosen[depth] + 1, samples):
                a, b = y[sample], -x[sample]
                typical = _area(x[:samples], y[:samples], a, b)
                atypical = _area(x[samples:terms], y[samples:terms], a, b)
                points += 1
                if typical > 0 and atypical > value * typical:
                    value = atypical / typical
                    for lead in range(leads):
                        best[lead] = (a * x[terms + lead] + b * y[terms + lead]) / typical
            depth -= 1
        elif chosen[depth] + leads - depth > samples:
            depth -= 1
        else:
            chosen[depth] += 1
            if _eliminate(stack[depth], leads - depth, chosen[depth], stack[depth + 1]):
                chosen[depth + 1] = chosen[depth]
                depth += 1
    return points


@kernel
def _area(x: Floats, y: Floats, a: float, b: float) -> float:
    area = 0.0
    for term in range(len(x)):
        area += abs(a * x[term] + b * y[term])
    return area


@kernel
def _eliminate(leads: Floats, count: int, sample: int, fewer: Floats) -> bool:
    """Combine `count` leads into one fewer, in which a sample vanishes; unless it does already."""
    pivot = 0
    for lead in range(count):
        if abs(leads[lead, sample]) > abs(leads[pivot, sample]):
            pivot = lead
    if leads[pivot, sample] == 0:
        return False
    for row in range(count - 1):
        lead = row + (row >= pivot)
        factor = leads[lead, sample] / leads[pivot, sample]
        source, taken, out = leads[lead], leads[pivot], fewer[row]
        for term in range(len(out)):
            out[term] = source[term] - factor * taken[term]
    return True
