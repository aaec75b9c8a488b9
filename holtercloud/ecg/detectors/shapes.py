"""The window's own QRS templates: learnt from its surest beats, and fitted to any candidate."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import multiply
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
            votes[other] += support[seed, other] * best[n, 0]
    exemplar = seeds[0]
    for seed in seeds:
        exemplar = seed if votes[seed] > votes[exemplar] else exemplar
    for n, seed in enumerate(seeds):
        share[n] = support[exemplar, seed] * best[n, 0]
    return share


@kernel
def _copy(source: Float32, out: Float32) -> None:
    for lead in range(len(source)):
        for k in range(LENGTH):
            out[lead, k] = source[lead, k]


@kernel
def _support(slope: Float32, sizes: Float32, ticks: Int64, weight: Float32) -> Float32:
    """(seed, seed): by how much their correlation over all leads exceeds ALIKE, or 0."""
    count, width = len(ticks), len(slope) * LENGTH
    rows, columns = np.empty(count * width, np.float32), np.empty((width, count), np.float32)
    for n in range(count):
        row, energy = rows[n * width :], np.float32(0)
        for lead in range(len(slope)):
            strip, gain = slope[lead, ticks[n] - LENGTH // 2 :], weight[n, lead] / sizes[lead]
            for k in range(LENGTH):
                row[lead * LENGTH + k] = value = strip[k] * gain
                energy += value * value
        scale = np.float32(1 / (np.sqrt(energy) + 1e-12))
        for k in range(width):
            columns[k, n] = row[k] = row[k] * scale
    support = np.empty((count, count), np.float32)
    multiply(rows, width, columns, np.full(count, -ALIKE, np.float32), 0, True, support)
    return support


@kernel
def _average(
    slope: Float32, ticks: Int64, seeds: Int64, share: Float32, weight: Float32
) -> Float32:
    """One template, from as many of the ticks as have a share."""
    template = np.zeros((1, len(slope), LENGTH), np.float32)
    for lead in range(len(slope)):
        weights = np.float32(1e-12)
        for n in range(len(share)):
            strip, own = slope[lead, ticks[n] - LENGTH // 2 :], share[n] * weight[seeds[n], lead]
            weights += own
            for k in range(LENGTH):
                template[0, lead, k] += strip[k] * own
        for k in range(LENGTH):
            template[0, lead, k] /= weights
    return template


@kernel
def _slide(
    slope: Float32, ticks: Int64, leads: Int64, weight: Float32, templates: Float32
) -> tuple[Float32, Float32]:
    """The fields of a `Fit`."""
    shapes, shifts, tiny = len(templates), 2 * REACH, np.float32(1e-12)
    found = np.zeros((2, len(ticks), max(shapes, 1)), np.float32)
    norms = np.zeros((shapes, len(slope)), np.float32)
    for shape in range(shapes):
        for lead in range(len(slope)):
            for k in range(LENGTH):
                norms[shape, lead] += templates[shape, lead, k] ** 2
            norms[shape, lead] = np.sqrt(norms[shape, lead])
    sizes, likeness = np.empty(shifts, np.float32), np.empty((shapes, shifts), np.float32)
    for n in range(len(ticks) if shapes else 0):
        weights = weight[n].sum() + tiny
        likeness.fill(0)
        for slot, lead in enumerate(leads[n]):
            strip, share = slope[lead, ticks[n] - LENGTH // 2 - REACH :], weight[n, slot] / weights
            for shift in range(len(sizes)):
                energy = np.float32(0)
                for k in range(LENGTH):
                    energy += strip[shift + k] ** 2
                sizes[shift] = np.sqrt(energy)
            for shape in range(shapes):
                taps, norm = templates[shape, lead], norms[shape, lead]
                for shift in range(len(sizes)):
                    dot = np.float32(0)
                    for k in range(LENGTH):
                        dot += strip[shift + k] * taps[k]
                    likeness[shape, shift] += share * dot / (sizes[shift] * norm + tiny)
        for shape in range(shapes):
            own, best = likeness[shape], 1  # a best shift needs both neighbours
            for shift in range(2, shifts - 1):
                best = shift if own[shift] > own[best] else best
            before, top, after = own[best - 1], own[best], own[best + 1]
            vertex = (after - before) / max(top + top - before - after, tiny) * np.float32(0.5)
            found[0, n, shape] = best - REACH + min(max(vertex, -0.5), 0.5)
            found[1, n, shape] = top
    return found[0], found[1]
