"""How far QRS shapes are from each other, at the shift where they fit best.

A strip is a smoothed, resampled stretch around a QRS, with room for a shape to slide along it.
Strips are (item, lead, point), and their weights (item, lead). A distance is the energy of two
shapes' difference over the sum of their energies.
"""

from typing import Any

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import LANES, filled, item, larger, load, smaller, store, where
from holtercloud.ecg.types import Bool, Float32

POINT_S = 0.008
WIDTH = 28  # points: the stretch that holds a wide QRS
REACH = 8  # points either way: the main peak can jump from R to S between like beats
SHIFTS = 2 * REACH + 1
POINTS = WIDTH + 2 * REACH
_ABREAST = 6  # shifts at a time, which share each load
_ROOM = SHIFTS + -SHIFTS % _ABREAST


@kernel
def distances(
    strips: Float32, weight: Float32, others: Float32, known: Bool
) -> tuple[Float32, Float32, Float32]:
    """From each strip to the middle of each other, whatever their levels. All are (other, strip).

    Gives the least distance at any whole shift; and by a parabola, the best shift in seconds and
    the distance there. Leads count by the strip's weight, unless they are not `known` in the other.
    """
    (count, leads), (shapes, energies) = weight.shape, _centred(others, known)
    found = np.empty((3, len(others), count), np.float32)
    # A strip to a lane.
    points = np.zeros((leads, WIDTH + _ROOM, LANES), np.float32)
    own, shares = np.empty((leads, SHIFTS, LANES), np.float32), np.zeros((leads, LANES), np.float32)
    cross, table = (
        np.empty((leads, _ROOM, LANES), np.float32),
        np.empty((SHIFTS, LANES), np.float32),
    )
    for first in range(0, count, LANES):
        _line_up(strips, weight, first, points, own, shares)
        for other in range(len(others)):
            _correlate(points, shapes, other, cross)
            for shift in range(SHIFTS):
                common, energy = filled(np.float32(0)), filled(np.float32(1e-12))
                for lead in range(leads):
                    share = load(shares, (lead, 0), LANES) * item(known, (other, lead))
                    common += share * load(cross, (lead, shift, 0), LANES)
                    both = load(own, (lead, shift, 0), LANES) + item(energies, (other, lead))
                    energy += share * both
                store(table, (shift, 0), LANES, 1 - 2 * common / energy)
            for kind, values in enumerate(_minimum(table)):
                store(found, (kind, other, first), count - first, values)
    return found[0], found[1], found[2]


@kernel
def _centred(strips: Float32, known: Bool) -> tuple[Float32, Float32]:
    """The strips' middles at zero mean, and each lead's energy; both 0 in an unknown lead."""
    shapes = np.zeros((len(strips), strips.shape[1], WIDTH), np.float32)
    energies = np.zeros(known.shape, np.float32)
    for strip in range(len(strips)):
        for lead in range(strips.shape[1]):
            if known[strip, lead]:
                mean = np.float32(0)
                for k in range(WIDTH):
                    mean += strips[strip, lead, REACH + k] / np.float32(WIDTH)
                for k in range(WIDTH):
                    shapes[strip, lead, k] = value = strips[strip, lead, REACH + k] - mean
                    energies[strip, lead] += value * value
    return shapes, energies


@kernel
def _line_up(
    strips: Float32, weight: Float32, first: int, points: Float32, energy: Float32, shares: Float32
) -> None:
    """Put the strips from `first` on into lanes, with their energy by shift and their weight."""
    for lead in range(len(points)):
        for lane in range(min(LANES, len(strips) - first)):
            shares[lead, lane] = weight[first + lane, lead]
            for point in range(POINTS):
                points[lead, point, lane] = item(strips, (first + lane, lead, point))
        sums = squares = filled(np.float32(0))
        for point in range(POINTS):
            entering, shift = load(points, (lead, point, 0), LANES), point - WIDTH + 1
            sums, squares = sums + entering, squares + entering * entering
            if shift >= 0:
                store(energy, (lead, shift, 0), LANES, larger(squares - sums * sums / WIDTH, 0))
                leaving = load(points, (lead, shift, 0), LANES)
                sums, squares = sums - leaving, squares - leaving * leaving


@kernel
def _correlate(points: Float32, shapes: Float32, shape: int, out: Float32) -> None:
    for lead in range(len(points)):
        for shift in range(0, _ROOM, _ABREAST):
            at = (lead * points.shape[1] + shift) * LANES
            x0, x1 = load(points, at, LANES), load(points, at + LANES, LANES)
            x2, x3 = load(points, at + 2 * LANES, LANES), load(points, at + 3 * LANES, LANES)
            x4 = load(points, at + 4 * LANES, LANES)
            s0 = s1 = s2 = s3 = s4 = s5 = filled(np.float32(0))
            for k in range(WIDTH):
                x5, tap = load(points, at + (k + 5) * LANES, LANES), item(shapes, (shape, lead, k))
                s0, s1, s2 = s0 + x0 * tap, s1 + x1 * tap, s2 + x2 * tap
                s3, s4, s5 = s3 + x3 * tap, s4 + x4 * tap, s5 + x5 * tap
                x0, x1, x2, x3, x4 = x1, x2, x3, x4, x5
            for step, sums in enumerate((s0, s1, s2, s3, s4, s5)):
                store(out, (lead, shift + step, 0), LANES, sums)


@kernel
def _minimum(table: Float32) -> tuple[Any, Any, Any]:
    """What `distances` gives, from each (shift, lane). A parabola needs both neighbours."""
    left, least = load(table, (0, 0), LANES), load(table, (1, 0), LANES)
    right, best = load(table, (2, 0), LANES), filled(np.float32(1))
    ends = smaller(left, load(table, (SHIFTS - 1, 0), LANES))
    for shift in range(2, SHIFTS - 1):
        better = least > load(table, (shift, 0), LANES)
        left = where(better, load(table, (shift - 1, 0), LANES), left)
        least = where(better, load(table, (shift, 0), LANES), least)
        right = where(better, load(table, (shift + 1, 0), LANES), right)
        best = where(better, filled(np.float32(shift)), best)
    part = (left - right) / larger(2 * (left + right - 2 * least), 1e-9)
    part = smaller(larger(part, -0.5), 0.5)
    return smaller(least, ends), (best + part - REACH) * POINT_S, least - part * (left - right) / 4
