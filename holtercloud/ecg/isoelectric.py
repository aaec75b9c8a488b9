"""Arzi's isoelectric curve: a relaxation between a fuzzy membership and a piecewise linear curve.

The curve is fitted to probes of the signal, each weighted by its membership in the isoelectric
line. The membership is then renewed from each probe's coherence with the curve, and so on.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.isoelectric_probes import PHASES, place_probes
from holtercloud.ecg.types import Bool, Conditioned, Float32, Float64, Int64

__all__ = ["KNOTS_PER_CELL", "fit_isoelectric", "subtract_isoelectric"]

KNOTS_PER_CELL = 8  # straight pieces then miss a wander of 0.5 Hz by 1% of its size
ROUNDS = 4  # the curve has then settled to within a few µV
# The price of the knots' first, second and third differences, against that of missing a probe.
# The third leaves parabolas free; the others keep the curve from swinging out between far probes.
STIFFNESS = (1e-4, 0.01, 1.0)
MEMORY_BEATS = 16  # a phase's offset from the PQ level is averaged over this many, each way
REST_SHARE = 0.3  # of a PQ probe's membership: other probes are many, and their offset is a guess
COHERENCE = 3.0  # a probe this many mean misses from the curve is half a member
# By phase: PQ in full, a little of what is far from any beat, and a trace of the rest.
FIRST_MEMBERSHIP = np.array([1.0, *[1e-4] * (PHASES - 1), 0.1])


def fit_isoelectric(conditioned: Conditioned, position: Float64) -> Float32:
    """(lead, knot): the level of the PQ segments in `wide_mv`, NaN where a lead is unusable.

    Knot k lies at sample k × cell / KNOTS_PER_CELL, and the last one ends the last cell.
    """
    weight = conditioned.quality.weight
    knots = np.full((len(weight), weight.shape[1] * KNOTS_PER_CELL + 1), np.nan, np.float32)
    if not conditioned.activity.size:
        return knots
    probes = place_probes(conditioned, position)
    place = probes.position * (KNOTS_PER_CELL / conditioned.cell)
    cell = place.astype(np.int64) // KNOTS_PER_CELL
    bending = _bending(knots.shape[1])
    for lead, usable in enumerate(weight > 0):
        prior = probes.trust * usable[cell]
        if prior.any():
            level = probes.level_mv[lead].astype(np.float64)
            curve = _relax(place, probes.phase, level, prior, bending)
            np.copyto(knots[lead], curve, where=_knots_of(usable))
    return knots


def subtract_isoelectric(conditioned: Conditioned, knots: Float32) -> Float32:
    """(lead, sample): `wide_mv` above the curve, and 0 where the curve is unknown."""
    corrected = np.empty_like(conditioned.wide_mv)
    _subtract(conditioned.wide_mv, knots, conditioned.cell, corrected)
    return corrected


def _knots_of(cells: Bool) -> Bool:
    """The knots in these cells, and at both their ends."""
    pieces = np.repeat(cells, KNOTS_PER_CELL)
    return np.append(pieces, False) | np.append(False, pieces)


def _bending(knots: int) -> Float64:
    """The stiffness as a symmetric band matrix: [i, j] couples knot i with knot i + j."""
    bands = np.zeros((knots, len(STIFFNESS) + 1))
    stencil = np.ones(1)
    for order, price in enumerate(STIFFNESS, start=1):
        stencil = np.convolve(stencil, [1, -1])
        for i in range(order + 1):
            bands[i : knots - order + i, : order + 1 - i] += price * stencil[i] * stencil[i:]
    return bands


def _relax(
    place: Float64, phase: Int64, level: Float64, prior: Float64, bending: Float64
) -> Float64:
    """Start from the PQ segments alone; let the other phases join as far as they keep step."""
    membership = prior * FIRST_MEMBERSHIP[phase]
    target = level.copy()
    for _ in range(ROUNDS - 1):
        height = _heights(place, level, _fit_curve(place, target, membership, bending))
        offset = _phase_offsets(phase, height, membership, PHASES + 1)
        target = level - offset
        membership = _memberships(phase, height - offset, prior, PHASES + 1)
    return _fit_curve(place, target, membership, bending)


@kernel
def _heights(place: Float64, level: Float64, curve: Float64) -> Float64:
    height = np.empty(len(place))
    for probe in range(len(place)):
        knot = int(place[probe])
        rise = (place[probe] - knot) * (curve[knot + 1] - curve[knot])
        height[probe] = level[probe] - curve[knot] - rise
    return height


@kernel
def _phase_offsets(phase: Int64, height: Float64, membership: Float64, phases: int) -> Float64:
    """The mean height of each probe's phase in the beats around it: P and U waves are no wander."""
    total, weight = np.zeros(len(phase)), np.zeros(len(phase))
    keep = 1 - 1 / MEMORY_BEATS
    for backwards in range(2):
        heights, members = np.zeros(phases), np.zeros(phases)
        for turn in range(len(phase)):
            probe = len(phase) - 1 - turn if backwards else turn
            own = phase[probe]
            total[probe] += heights[own]
            weight[probe] += members[own]
            heights[own] = keep * heights[own] + membership[probe] * height[probe]
            members[own] = keep * members[own] + membership[probe]
    for probe in range(len(phase)):
        total[probe] = total[probe] / (weight[probe] + 1e-12) if phase[probe] else 0.0
    return total


@kernel
def _memberships(phase: Int64, miss: Float64, prior: Float64, phases: int) -> Float64:
    """High for a probe near the curve, in a phase whose probes are near the curve as a rule."""
    spread, count = np.zeros(phases), np.zeros(phases)
    overall = counted = 1e-12
    for probe in range(len(phase)):
        spread[phase[probe]] += prior[probe] * abs(miss[probe])
        count[phase[probe]] += prior[probe]
        overall += prior[probe] * abs(miss[probe])
        counted += prior[probe]
    overall /= counted
    for own in range(phases):
        spread[own] = max((spread[own] + overall) / (count[own] + 1), overall)
    membership = np.empty(len(phase))
    for probe in range(len(phase)):
        own = phase[probe]
        steadiness = (overall / spread[own]) ** 2 * (REST_SHARE if own else 1.0)
        far = miss[probe] / (COHERENCE * spread[own])
        membership[probe] = prior[probe] * steadiness / (1 + far * far)
    return membership


@kernel
def _fit_curve(place: Float64, target: Float64, membership: Float64, bending: Float64) -> Float64:
    """The knots of least weighted misses and bending, by elimination in the band matrix."""
    knots = len(bending)
    bands, curve = np.zeros((knots + 3, 4)), np.zeros(knots + 3)
    for knot in range(knots):
        for j in range(4):
            bands[knot, j] = bending[knot, j]
    for probe in range(len(place)):
        knot = int(place[probe])
        part = place[probe] - knot
        left, right = membership[probe] * (1 - part), membership[probe] * part
        bands[knot, 0] += left * (1 - part)
        bands[knot, 1] += left * part
        bands[knot + 1, 0] += right * part
        curve[knot] += left * target[probe]
        curve[knot + 1] += right * target[probe]
    for knot in range(knots):
        inverse = 1 / (bands[knot, 0] + 1e-12)
        for j in range(1, 4):
            factor = bands[knot, j] * inverse
            for k in range(j, 4):
                bands[knot + j, k - j] -= factor * bands[knot, k]
            curve[knot + j] -= factor * curve[knot]
            bands[knot, j] = factor
        curve[knot] *= inverse
    for knot in range(knots - 1, -1, -1):
        for j in range(1, 4):
            curve[knot] -= bands[knot, j] * curve[knot + j]
    return curve[:knots]


@kernel
def _subtract(signal: Float32, knots: Float32, cell: int, out: Float32) -> None:
    pace = np.float32(KNOTS_PER_CELL / cell)
    for lead in range(len(signal)):
        for knot in range(knots.shape[1] - 1):
            start = -(-knot * cell // KNOTS_PER_CELL)
            stop = -(-(knot + 1) * cell // KNOTS_PER_CELL)
            rise = knots[lead, knot + 1] - knots[lead, knot]
            level = knots[lead, knot] + rise * np.float32(start * KNOTS_PER_CELL / cell - knot)
            ours, theirs = out[lead, start:stop], signal[lead, start:stop]
            for i in range(len(ours)):
                above = theirs[i] - level - rise * pace * np.float32(i)
                ours[i] = above if above == above else np.float32(0)
