"""Arzi's isoelectric curve: a relaxation between a fuzzy membership and a piecewise linear curve.

The curve is fitted to probes of the signal, each weighted by its membership in the isoelectric
line. The membership is then renewed from each probe's coherence with the curve, and so on.
Leads are fitted `ABREAST` at a time, as the last axis of each array.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import DOUBLE_LANES, filled, load, store
from holtercloud.ecg.isoelectric.probes import PHASES, place_probes
from holtercloud.ecg.types import Conditioned, Float32, Float64, Int64

__all__ = ["KNOTS_PER_CELL", "fit_isoelectric", "subtract_isoelectric"]

KNOTS_PER_CELL = 8  # straight pieces then miss a wander of 0.5 Hz by 1% of its size
ABREAST = DOUBLE_LANES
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
    for first in range(0, len(weight), ABREAST):
        level, prior = _abreast(probes.level_mv, probes.trust, weight, place, first)
        curves = _relax(place, probes.phase, level, prior, _bending(knots.shape[1]))
        _keep_usable(curves, prior, weight, first, knots)
    return knots


def subtract_isoelectric(conditioned: Conditioned, knots: Float32) -> Float32:
    """(lead, sample): `wide_mv` above the curve, and 0 where the curve is unknown."""
    return _above_curve(conditioned.wide_mv, knots, conditioned.cell)


@kernel
def _keep_usable(
    curves: Float64, prior: Float64, weight: Float32, first: int, knots: Float32
) -> None:
    """Copy the knots of the usable cells, with both their ends, for each lead that was probed."""
    for lane in range(min(ABREAST, len(weight) - first)):
        probed = 0
        while probed < len(prior) and prior[probed, lane] == 0:
            probed += 1
        for cell in range(weight.shape[1] if probed < len(prior) else 0):
            if weight[first + lane, cell] > 0:
                for knot in range(cell * KNOTS_PER_CELL, (cell + 1) * KNOTS_PER_CELL + 1):
                    knots[first + lane, knot] = curves[knot, lane]


@lru_cache(maxsize=4)
def _bending(knots: int) -> Float64:
    """The stiffness as a symmetric band matrix: [i, j] couples knot i with knot i + j."""
    bands = np.zeros((knots, len(STIFFNESS) + 1))
    stencil = np.ones(1)
    for order, price in enumerate(STIFFNESS, start=1):
        stencil = np.convolve(stencil, [1, -1])
        for i in range(order + 1):
            bands[i : knots - order + i, : order + 1 - i] += price * stencil[i] * stencil[i:]
    return bands


@kernel
def _abreast(
    level_mv: Float32, trust: Float64, weight: Float32, place: Float64, first: int
) -> tuple[Float64, Float64]:
    """The probes' levels in the leads from `first` on, and their trust where a lead is usable."""
    level, prior = np.zeros((len(trust), ABREAST)), np.zeros((len(trust), ABREAST))
    for lane in range(min(ABREAST, len(level_mv) - first)):
        for probe in range(len(trust)):
            level[probe, lane] = level_mv[first + lane, probe]
            usable = weight[first + lane, int(place[probe] / KNOTS_PER_CELL)] > 0
            prior[probe, lane] = trust[probe] * usable
    return level, prior


def _relax(
    place: Float64, phase: Int64, level: Float64, prior: Float64, bending: Float64
) -> Float64:
    """Start from the PQ segments alone; let the other phases join as far as they keep step."""
    membership = prior * FIRST_MEMBERSHIP[phase, None]
    target = level
    for _ in range(ROUNDS - 1):
        height = _heights(place, level, _fit_curve(place, target, membership, bending))
        offset = _phase_offsets(phase, height, membership, PHASES + 1)
        target = level - offset
        membership = _memberships(phase, height - offset, prior, PHASES + 1)
    return _fit_curve(place, target, membership, bending)


@kernel
def _heights(place: Float64, level: Float64, curve: Float64) -> Float64:
    height = np.empty((len(place), ABREAST))
    for probe in range(len(place)):
        knot = int(place[probe])
        part = place[probe] - knot
        for lane in range(ABREAST):
            left, right = curve[knot, lane], curve[knot + 1, lane]
            height[probe, lane] = level[probe, lane] - (left + (right - left) * part)
    return height


@kernel
def _phase_offsets(phase: Int64, height: Float64, membership: Float64, phases: int) -> Float64:
    """The mean height of each probe's phase in the beats around it: P and U waves are no wander."""
    offset, weight = np.empty((len(phase), ABREAST)), np.empty((len(phase), ABREAST))
    keep = 1 - 1 / MEMORY_BEATS
    for backwards in range(2):
        heights, members = np.zeros((phases, ABREAST)), np.zeros((phases, ABREAST))
        for turn in range(len(phase)):
            probe = len(phase) - 1 - turn if backwards else turn
            own = np.uint64(phase[probe])
            for lane in range(ABREAST):
                sums, counts = heights[own, lane], members[own, lane]
                share = membership[probe, lane]
                heights[own, lane] = sums * keep + share * height[probe, lane]
                members[own, lane] = counts * keep + share
                if backwards:
                    counts += weight[probe, lane] + 1e-12
                    sums = (sums + offset[probe, lane]) / counts * (own > 0)
                offset[probe, lane], weight[probe, lane] = sums, counts
    return offset


@kernel
def _memberships(phase: Int64, miss: Float64, prior: Float64, phases: int) -> Float64:
    """High for a probe near the curve, in a phase whose probes are near the curve as a rule."""
    spread, count = np.zeros((phases, ABREAST)), np.zeros((phases, ABREAST))
    for probe, own in enumerate(phase):
        for lane in range(ABREAST):
            spread[own, lane] += prior[probe, lane] * abs(miss[probe, lane])
            count[own, lane] += prior[probe, lane]
    steadiness, tightness = np.empty((phases, ABREAST)), np.empty((phases, ABREAST))
    for lane in range(ABREAST):
        overall = (spread[:, lane].sum() + 1e-12) / (count[:, lane].sum() + 1e-12)
        for own in range(phases):
            steady = overall / max((spread[own, lane] + overall) / (count[own, lane] + 1), overall)
            steadiness[own, lane] = steady * steady * (REST_SHARE if own else 1.0)
            tightness[own, lane] = steady / (overall * COHERENCE)
    membership = np.empty((len(phase), ABREAST))
    for probe, own in enumerate(phase):
        for lane in range(ABREAST):
            far = miss[probe, lane] * tightness[own, lane]
            membership[probe, lane] = prior[probe, lane] * steadiness[own, lane] / (far * far + 1)
    return membership


@kernel
def _fit_curve(place: Float64, target: Float64, membership: Float64, bending: Float64) -> Float64:
    """The knots of least weighted misses and bending, by elimination in the band matrix."""
    bands, curve = np.zeros((len(bending), 3, ABREAST)), np.zeros((len(bending), ABREAST))
    for probe in range(len(place)):
        knot = int(place[probe])
        part, share = place[probe] - knot, load(membership, (probe, 0), ABREAST)
        left, right, level = share * (1 - part), share * part, load(target, (probe, 0), ABREAST)
        _add(bands, (knot, 0, 0), left * (1 - part))
        _add(bands, (knot, 1, 0), left * part)
        _add(bands, (knot + 1, 0, 0), right * part)
        _add(curve, (knot, 0), left * level)
        _add(curve, (knot + 1, 0), right * level)

    # What the rows so far take from the next three (u, v, w) in each band, and from their targets.
    u0 = u1 = u2 = v0 = v1 = w0 = u = v = w = filled(0.0)
    for knot in range(len(bending)):
        inverse = 1 / (load(bands, (knot, 0, 0), ABREAST) + (bending[knot, 0] + 1e-12) - u0)
        b1 = load(bands, (knot, 1, 0), ABREAST) + bending[knot, 1] - u1
        b2, b3, level = bending[knot, 2] - u2, bending[knot, 3], load(curve, (knot, 0), ABREAST) - u
        f1, f2, f3 = b1 * inverse, b2 * inverse, b3 * inverse
        u0, u1, u2, v0, v1, w0 = v0 + f1 * b1, v1 + f1 * b2, f1 * b3, w0 + f2 * b2, f2 * b3, f3 * b3
        u, v, w = v + f1 * level, w + f2 * level, f3 * level
        store(bands, (knot, 0, 0), ABREAST, f1)
        store(bands, (knot, 1, 0), ABREAST, f2)
        store(bands, (knot, 2, 0), ABREAST, f3)
        store(curve, (knot, 0), ABREAST, level * inverse)
    u = v = w = filled(0.0)
    for knot in range(len(bending) - 1, -1, -1):
        level = load(curve, (knot, 0), ABREAST) - load(bands, (knot, 2, 0), ABREAST) * w
        level -= load(bands, (knot, 1, 0), ABREAST) * v
        u, v, w = level - load(bands, (knot, 0, 0), ABREAST) * u, u, v
        store(curve, (knot, 0), ABREAST, u)
    return curve


@kernel
def _add(array: Float64, index: tuple[int, ...], vector: Any) -> None:
    store(array, index, ABREAST, load(array, index, ABREAST) + vector)


@kernel
def _above_curve(signal: Float32, knots: Float32, cell: int) -> Float32:
    """The signal minus the curve whose knots span it, and 0 where the curve is unknown."""
    out, pace = np.empty(signal.shape, np.float32), np.float32(KNOTS_PER_CELL / cell)
    for lead in range(len(signal)):
        for knot in range(knots.shape[1] - 1):
            start = -(-knot * cell // KNOTS_PER_CELL)
            stop = min(-(-(knot + 1) * cell // KNOTS_PER_CELL), signal.shape[1])
            level, late = knots[lead, knot], start * KNOTS_PER_CELL / cell - knot
            rise = knots[lead, knot + 1] - level
            level += np.float32(late) * rise
            for i in range(stop - start):
                at = np.uint64(start + i)
                above = signal[lead, at] - (np.float32(np.int32(i)) * pace * rise + level)
                out[lead, at] = 0 if np.isnan(above) else above
    return out
