"""Mihov's two lattices of coefficients, searched a row at a time and never held in memory.

The points of a row differ only in their last two coefficients. Rows are numbered in lexical order,
and of equal points the first wins, so any split into ranges of rows gives the same result.
"""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud.leads.criteria import Floats, Found, Problem

Singles = npt.NDArray[np.float32]

_AREA, _MAGNITUDE, _SLOPE = range(3)
_KINDS = {"area": _AREA, "magnitude": _MAGNITUDE, "slope": _SLOPE}
_LANES = 32  # rows are padded to this, so that no scalar loop has to finish them
_UNROLLED = 4  # terms per pass over a row
_BLOCK = 8  # typical terms that count as one, for a first look at a row
_EPSILON = float(np.finfo(np.float32).eps)
# For estimates, as measured on one core of an AMD EPYC with AVX-512.
TERMS_PER_S = 3e10
ROWS_PER_S = 3e7


@dataclass(frozen=True)
class Lattice:
    """The first coefficient runs from −q to 0, and the others from −q to q.

    On the sphere, the last one is instead ± what makes the length q.
    """

    leads: int  # at least 2
    q: int
    on_sphere: bool

    @property
    def rows(self) -> int:
        fixed = self.leads - 1 - self.on_sphere
        return (self.q + 1) * (2 * self.q + 1) ** (fixed - 1) if fixed else 1

    def seconds(self, terms: int) -> float:
        """About how long one core takes."""
        filled, length = float(self.rows), 2.0 * self.q + 1
        if self.on_sphere and self.leads > 2:
            points = _ball(self.leads - 1, self.q)
            filled = _ball(self.leads - 2, self.q) / 2
            length = points / filled
        return self.rows / ROWS_PER_S + filled * (length + 2 * _LANES) * terms / TERMS_PER_S

    def search(self, problem: Problem, rows: range) -> Found:
        best = np.zeros(self.leads)
        kind = _KINDS[problem.criterion]
        typical = _in_single_precision(problem.typical, kind)
        atypical = _in_single_precision(problem.atypical, kind)
        value, points = _search_rows(
            problem.typical,
            problem.atypical,
            typical,
            atypical,
            _in_blocks(typical, kind),
            self._rounding(typical, kind),
            self._rounding(atypical, kind),
            kind,
            self.q,
            self.on_sphere,
            rows.start,
            rows.stop,
            best,
        )
        return Found(best, value, points)

    def _rounding(self, zone: Singles, kind: int) -> float:
        """The most by which a size in single precision can be off."""
        reach = self.q * np.abs(zone).sum(axis=0, dtype=float)
        if kind == _AREA:
            return float(_EPSILON * (self.leads + _BLOCK + len(reach) / _UNROLLED) * reach.sum())
        return float(2 * _EPSILON * (self.leads + _BLOCK) * reach.max())


def _ball(dimensions: int, radius: int) -> float:
    return float(math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1) * radius**dimensions)


def _in_single_precision(zone: Floats, kind: int) -> Singles:
    """Padded with zeros, which change no size: a magnitude's terms are centred first."""
    centred = zone - zone.mean(axis=1, keepdims=True) * (kind == _MAGNITUDE)
    return _padded(centred, _UNROLLED)


def _in_blocks(zone: Singles, kind: int) -> Singles:
    """Fewer terms, whose size is never more than the zone's, and seldom much less."""
    sums = _padded(zone, _BLOCK).reshape(len(zone), -1, _BLOCK).sum(axis=2, dtype=float)
    return _padded(sums if kind == _AREA else sums / _BLOCK, _UNROLLED)


def _padded(zone: Floats | Singles, multiple: int) -> Singles:
    padded = np.zeros((len(zone), -(-zone.shape[1] // multiple) * multiple), np.float32)
    padded[:, : zone.shape[1]] = zone
    return padded


@kernel
def _search_rows(
    typical: Floats,
    atypical: Floats,
    rough_typical: Singles,
    rough_atypical: Singles,
    blocks: Singles,
    typical_error: float,
    atypical_error: float,
    kind: int,
    q: int,
    on_sphere: bool,
    start: int,
    stop: int,
    best: Floats,
) -> tuple[float, int]:
    """Screen in single precision, and judge in double precision whatever could be the best."""
    point = np.zeros(len(best))
    room = 4 * q + 2 + _LANES
    u, w = np.zeros(room, np.float32), np.zeros(room, np.float32)
    below, above = np.zeros(room, np.float32), np.zeros(room, np.float32)
    low = np.zeros(room, np.float32)
    base = np.zeros(max(rough_typical.shape[1], rough_atypical.shape[1]), np.float32)
    value, points = -1.0, 0
    for row in range(start, stop):
        count, left = _fill_row(row, q, on_sphere, point, u, w)
        if count == 0:
            continue
        points += count
        padded = -(-count // _LANES) * _LANES
        bar, slack = np.float32(value), np.float32(atypical_error + abs(value) * typical_error)
        _row_sizes(rough_atypical, kind, point, u, w, padded, base, low, above)
        _row_sizes(blocks, kind, point, u, w, padded, base, low, below)
        if not _any_reaches(above, below, count, bar, slack):
            continue
        _row_sizes(rough_typical, kind, point, u, w, padded, base, low, below)
        if not _any_reaches(above, below, count, bar, slack):
            continue
        for p in range(count):
            if above[p] + atypical_error >= value * (below[p] - typical_error):
                point[-2], point[-1] = u[p], w[p]
                if on_sphere:
                    point[-1] = math.copysign(math.sqrt(left - point[-2] ** 2), w[p])
                size = _size(typical, kind, point)
                ratio = _size(atypical, kind, point) / size if size > 0 else -1.0
                if ratio > value:
                    value = ratio
                    for lead in range(len(best)):
                        best[lead] = point[lead]
    return value, points


@kernel
def _any_reaches(
    above: Singles, below: Singles, count: int, bar: np.float32, slack: np.float32
) -> bool:
    reached = False
    for p in range(count):
        reached |= above[p] + slack >= bar * below[p]
    return reached


@kernel
def _fill_row(
    row: int, q: int, on_sphere: bool, point: Floats, u: Singles, w: Singles
) -> tuple[int, int]:
    """Set a row's fixed coefficients in `point`, and its last two in `u` and `w`.

    Gives the number of points, and what the fixed coefficients leave of q².
    """
    fixed, left = len(point) - (2 if on_sphere else 1), q * q
    for lead in range(fixed - 1, -1, -1):
        coefficient = row % (2 * q + 1) - q
        point[lead], left, row = coefficient, left - coefficient**2, row // (2 * q + 1)
    if not on_sphere:
        for p in range(2 * q + 1):
            u[p], w[p] = point[-2], p - q
        return 2 * q + 1, left
    if left < 0:
        return 0, left
    reach = int(math.sqrt(left + 0.5))
    steps = 2 * reach + 1 if fixed else reach + 1
    for p in range(steps):
        u[p] = p - reach
        w[p] = -math.sqrt(np.float32(left - (p - reach) ** 2))
    # Where the last coefficient is 0, its two signs are one point.
    first = int(reach * reach == left)
    mirrored = max(0, steps - (2 * first if fixed else first))
    u_from, w_from, u_to, w_to = u[first:], w[first:], u[steps:], w[steps:]
    for p in range(mirrored):
        u_to[p], w_to[p] = u_from[p], -w_from[p]
    return steps + mirrored, left


@kernel
def _row_sizes(
    zone: Singles,
    kind: int,
    point: Floats,
    u: Singles,
    w: Singles,
    count: int,
    base: Singles,
    low: Singles,
    size: Singles,
) -> None:
    terms = zone.shape[1]
    base[:terms] = 0
    for lead in range(len(zone) - 2):
        coefficient = np.float32(point[lead])
        for term in range(terms):
            base[term] += coefficient * zone[lead, term]
    size[:count] = 0
    low[:count] = 0
    x, y = zone[-2], zone[-1]
    for t in range(0, terms, _UNROLLED):
        b0, b1, b2, b3 = base[t], base[t + 1], base[t + 2], base[t + 3]
        x0, x1, x2, x3 = x[t], x[t + 1], x[t + 2], x[t + 3]
        y0, y1, y2, y3 = y[t], y[t + 1], y[t + 2], y[t + 3]
        for p in range(count):
            v0, v1 = b0 + u[p] * x0 + w[p] * y0, b1 + u[p] * x1 + w[p] * y1
            v2, v3 = b2 + u[p] * x2 + w[p] * y2, b3 + u[p] * x3 + w[p] * y3
            if kind == _AREA:
                size[p] += (abs(v0) + abs(v1)) + (abs(v2) + abs(v3))
            else:
                size[p] = _higher(size[p], _higher(_higher(v0, v1), _higher(v2, v3)))
                low[p] = _lower(low[p], _lower(_lower(v0, v1), _lower(v2, v3)))
    for p in range(count):
        size[p] = _higher(size[p], -low[p]) if kind == _SLOPE else size[p] - low[p]


# The built-in max and min look for NaN, which costs more than the comparison.
@kernel
def _higher(a: np.float32, b: np.float32) -> np.float32:
    return a if a > b else b


@kernel
def _lower(a: np.float32, b: np.float32) -> np.float32:
    return a if a < b else b


@kernel
def _size(zone: Floats, kind: int, point: Floats) -> float:
    area, high, low = 0.0, -np.inf, np.inf
    for term in range(zone.shape[1]):
        value = 0.0
        for lead in range(len(zone)):
            value += point[lead] * zone[lead, term]
        area, high, low = area + abs(value), max(high, value), min(low, value)
    if kind == _AREA:
        return area
    return high - low if kind == _MAGNITUDE else max(high, -low)
