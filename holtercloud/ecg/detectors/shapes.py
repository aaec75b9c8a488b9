"""The window's own QRS templates: learnt from its surest beats, and fitted to any candidate."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import multiply
from holtercloud._primitives.vectors import (
    LANES,
    filled,
    highest,
    item,
    lane_bits,
    lane_numbers,
    load,
    lowest_bit,
    root,
    store,
    total,
)
from holtercloud.ecg.detectors.candidates import Candidates, winners
from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.types import Float32, Int64

LENGTH = 24  # ticks, or 190 ms
REACH = 8  # ticks that a template may slide: the detection function can peak on either flank
MOST_SHAPES = 4
MOST_SEEDS = 128  # spread over the window; more would not make a better average
FEWEST_MEMBERS = 3  # so that no template is just one artefact, matching itself
ALIKE = 0.8  # the correlation of two beats of one shape
SEED_ODDS = -1.0  # log odds from which a candidate shapes templates: odd beats need one most


@dataclass(frozen=True)
class Fit:
    """Each template at the shift where it best fits each candidate."""

    shift: Float32  # (candidate, shape), in ticks
    likeness: Float32  # (candidate, shape): the correlations' weighted mean


def learn_shapes(traces: Traces, candidates: Candidates, odds: Float32) -> Float32:
    """(shape, lead, tick) slopes, the commonest first, from the candidates with good log odds."""
    rows = winners(candidates.tick.astype(np.float64), odds, SEED_ODDS)
    seeds, conditioned = candidates[rows[:: 1 + len(rows) // MOST_SEEDS]], traces.conditioned
    weight = conditioned.quality.weight.T.take(seeds.sample // conditioned.cell, axis=0)
    return _learn(traces.slope, traces.sizes, seeds.tick, seeds.leads, seeds.weight, weight)


def fit_shapes(traces: Traces, candidates: Candidates, templates: Float32) -> Fit:
    """Without any template, all candidates fit one blank template not at all."""
    return Fit(
        *_slide(traces.slope, candidates.tick, candidates.leads, candidates.weight, templates)
    )


@kernel
def _learn(
    slope: Float32, sizes: Float32, ticks: Int64, leads: Int64, best: Float32, weight: Float32
) -> Float32:
    """Average the commonest shape among the seeds, set its members aside, and repeat.

    `best` is the weight of each seed's `leads`, and `weight` that of all. It uses up its arguments.
    """
    support = _support(slope, sizes, ticks, weight)
    templates = np.empty((MOST_SHAPES, len(slope), LENGTH), np.float32)
    members, found = np.empty(MOST_SHAPES, np.int64), 0
    seeds, left = np.arange(len(ticks)), len(ticks)
    while left >= FEWEST_MEMBERS and found < MOST_SHAPES:
        share = _supporters(support, seeds[:left], best)
        rough = _average(slope, ticks, seeds, share, weight)
        shift, likeness = _slide(slope, ticks[:left], leads, best, rough)
        aligned, alike = ticks.copy(), 0
        for n in range(left):
            aligned[n] += round(shift[n, 0]) if abs(shift[n, 0]) <= REACH else 0  # not NaN
            share[n] = likeness[n, 0] > ALIKE
            alike += likeness[n, 0] > ALIKE
        if alike < FEWEST_MEMBERS:
            break
        place, found = found, found + 1  # the commonest stays first
        while place and members[place - 1] < alike:
            members[place], place = members[place - 1], place - 1
            _copy(templates[place], templates[place + 1])
        members[place], left = alike, 0
        _copy(_average(slope, aligned, seeds, share, weight)[0], templates[place])
        for n in range(len(share)):  # those that are left move up
            seeds[left], ticks[left] = seeds[n], ticks[n]
            for slot in range(leads.shape[1]):
                leads[left, slot], best[left, slot] = leads[n, slot], best[n, slot]
            left += share[n] == 0
    return templates[:found]


@kernel
def _supporters(support: Float32, seeds: Int64, best: Float32) -> Float32:
    """How much each seed supports the one that they all support most."""
    votes, share = np.zeros(len(support), np.float32), np.empty(len(seeds), np.float32)
    for n, seed in enumerate(seeds):
        for other in range(len(votes)):
            votes[other] += item(support, (seed, other)) * best[n, 0]
    exemplar = seeds[0]
    for seed in seeds:
        exemplar = seed if votes[seed] > votes[exemplar] else exemplar
    for n, seed in enumerate(seeds):
        share[n] = support[exemplar, seed] * best[n, 0]
    return share


@kernel
def _copy(source: Float32, out: Float32) -> None:
    for i in range(0, source.size, LANES):
        store(out, i, source.size - i, load(source, i, source.size - i))


@kernel
def _support(slope: Float32, sizes: Float32, ticks: Int64, weight: Float32) -> Float32:
    """(seed, seed): by how much their correlation over all leads exceeds ALIKE, or 0."""
    count, width = len(ticks), len(slope) * LENGTH
    rows, columns = np.empty(count * width, np.float32), np.empty((width, count), np.float32)
    for n in range(count):
        energy = filled(np.float32(0))
        for lead in range(len(slope)):
            for k in range(0, LENGTH, LANES):
                values = load(slope, (lead, ticks[n] - LENGTH // 2 + k), LENGTH - k)
                values *= weight[n, lead] / sizes[lead]
                store(rows, n * width + lead * LENGTH + k, LENGTH - k, values)
                energy += values * values
        scale = np.float32(1 / (np.sqrt(total(energy)) + 1e-12))
        for k in range(width):
            columns[k, n] = rows[n * width + k] = item(rows, n * width + k) * scale
    support = np.empty((count, count), np.float32)
    multiply(rows, width, columns, np.full(count, -ALIKE, np.float32), 0, True, support)
    return support


@kernel
def _average(
    slope: Float32, ticks: Int64, seeds: Int64, share: Float32, weight: Float32
) -> Float32:
    """One template, from as many of the ticks as have a share."""
    template = np.empty((1, len(slope), LENGTH), np.float32)
    for lead in range(len(slope)):
        for k in range(0, LENGTH, LANES):
            sums, weights = filled(np.float32(0)), np.float32(1e-12)
            for n in range(len(share)):
                own = share[n] * item(weight, (seeds[n], lead))
                sums += load(slope, (lead, ticks[n] - LENGTH // 2 + k), LENGTH - k) * own
                weights += own
            store(template, (0, lead, k), LENGTH - k, sums / weights)
    return template


@kernel
def _slide(
    slope: Float32, ticks: Int64, leads: Int64, weight: Float32, templates: Float32
) -> tuple[Float32, Float32]:
    """The fields of a `Fit`. The 2 × REACH shifts are the lanes of one vector."""
    slots, shapes, tiny = leads.shape[1], len(templates), np.float32(1e-12)
    overall = np.zeros((2, len(ticks), max(shapes, 1)), np.float32)
    taps, norms = (
        np.zeros((len(slope), LENGTH, MOST_SHAPES), np.float32),
        np.zeros((len(slope), shapes), np.float32),
    )
    for shape in range(shapes):
        for lead in range(len(slope)):
            for k in range(LENGTH):
                taps[lead, k, shape] = templates[shape, lead, k]
                norms[lead, shape] += templates[shape, lead, k] ** 2
            norms[lead, shape] = np.sqrt(norms[lead, shape])
    sizes, dots = (
        np.empty((slots, LANES), np.float32),
        np.empty((slots, MOST_SHAPES, LANES), np.float32),
    )
    mean, outermost = np.empty(LANES, np.float32), abs(lane_numbers() - (REACH - 0.5)) > REACH - 1
    for n in range(len(ticks) if shapes else 0):
        weights = tiny
        for slot in range(slots):
            weights += weight[n, slot]
            lead, first = leads[n, slot], ticks[n] - LENGTH // 2 - REACH
            energy = a = b = c = d = filled(np.float32(0))
            for k in range(LENGTH):
                strip, at = load(slope, (lead, first + k), LANES), (lead * LENGTH + k) * MOST_SHAPES
                energy, a = energy + strip * strip, a + strip * item(taps, at)
                if shapes > 1:
                    b, c = b + strip * item(taps, at + 1), c + strip * item(taps, at + 2)
                    d += strip * item(taps, at + 3)
            store(sizes, (slot, 0), LANES, root(energy))
            for shape, dot in enumerate((a, b, c, d)):
                store(dots, (slot, shape, 0), LANES, dot)
        for shape in range(shapes):
            likeness = filled(np.float32(0))
            for slot in range(slots):
                size = load(sizes, (slot, 0), LANES) * item(norms, (leads[n, slot], shape))
                correlation = load(dots, (slot, shape, 0), LANES) / (size + tiny)
                likeness += correlation * (weight[n, slot] / weights)
            store(mean, 0, LANES, likeness)
            likeness -= outermost * 4  # a best shift needs both neighbours
            best = min(max(lowest_bit(lane_bits(likeness == highest(likeness))), 1), LANES - 2)
            before, top, after = item(mean, best - 1), item(mean, best), item(mean, best + 1)
            vertex = (after - before) / max(top + top - before - after, tiny) * np.float32(0.5)
            overall[0, n, shape] = best - REACH + min(max(vertex, -0.5), 0.5)
            overall[1, n, shape] = top
    return overall[0], overall[1]
