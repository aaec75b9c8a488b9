"""The window's own QRS templates: learnt from its surest beats, and fitted to any candidate."""

from dataclasses import dataclass
from typing import Any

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
from holtercloud.ecg.types import Float32, Float64, Int64

LENGTH = 24  # ticks, or 190 ms
REACH = 8  # ticks that a template may slide: the detection function can peak on either flank
MOST_SHAPES = 4
MOST_SEEDS = 128  # spread over the window; more would not make a better average
FEWEST_MEMBERS = 3  # so that no template is just one artefact, matching itself
ALIKE = 0.8  # the correlation of two beats of one shape
PLACEABLE = 0.55  # below this correlation a template says nothing about where a beat is
SEED_ODDS = -1.0  # log odds from which a candidate shapes templates: odd beats need one most
PEAK_REACH = 9  # ticks from the centre within which the main peak lies


@dataclass(frozen=True)
class Shapes:
    slope: Float32  # (shape, lead, tick), the commonest first
    members: Int64  # (shape,)
    share: Float64  # (shape,): of the seeds


@dataclass(frozen=True)
class Fit:
    """Each template at the shift where it best fits each candidate."""

    shift: Float32  # (candidate, shape), in ticks
    likeness: Float32  # (candidate, shape): the correlations' weighted mean
    correlation: Float32  # (candidate, shape, slot)
    scale: Float32  # (candidate, shape, slot): the candidate's size over the template's


def main_peaks(
    traces: Traces, candidates: Candidates, odds: Float32
) -> tuple[Float64, Shapes, Fit]:
    """Each candidate's main peak in ticks, by the templates of those with good log odds.

    A beat takes its template's peak. Its own may jump between an R and an S of nearly one size,
    and moves with noise and with the leads that happen to be usable.
    """
    conditioned, ticks = traces.conditioned, candidates.tick
    weight, cells = conditioned.quality.weight, candidates.sample // conditioned.cell
    rows = winners(ticks.astype(np.float64), odds, SEED_ODDS)
    rows = rows[:: 1 + len(rows) // MOST_SEEDS]
    seeds, seed_weight = candidates[rows], weight.T.take(cells[rows], axis=0)
    slope, members = _learn(
        traces.slope, traces.sizes, seeds.tick, seeds.leads, seeds.weight, seed_weight
    )
    shapes, fit = (
        Shapes(slope, members, members / max(len(rows), 1)),
        fit_shapes(traces, candidates, slope),
    )
    peak = _peaks(traces.slope, ticks, weight, cells, slope, fit.shift, fit.likeness)
    return peak, shapes, fit


def fit_shapes(traces: Traces, candidates: Candidates, templates: Float32) -> Fit:
    """Without any template, all candidates fit one blank template not at all."""
    return Fit(
        *_slide(traces.slope, candidates.tick, candidates.leads, candidates.weight, templates)
    )


@kernel
def _learn(
    slope: Float32, sizes: Float32, ticks: Int64, leads: Int64, best: Float32, weight: Float32
) -> tuple[Float32, Int64]:
    """Average the commonest shape among the seeds, set its members aside, and repeat.

    `best` is the weight of each seed's `leads`, and `weight` that of all. It uses up its arguments.
    """
    support = _support(slope, sizes, ticks, weight)
    templates = np.empty((MOST_SHAPES, len(slope), LENGTH), np.float32)
    members, found = np.empty(MOST_SHAPES, np.int64), 0
    seeds, left = np.arange(len(ticks)), len(ticks)
    while left >= FEWEST_MEMBERS and found < MOST_SHAPES:
        votes, share = np.zeros(len(support), np.float32), np.empty(left, np.float32)
        for n in range(left):
            for other in range(len(votes)):
                votes[other] += item(support, (seeds[n], other)) * best[n, 0]
        exemplar = seeds[0]
        for seed in seeds[:left]:
            exemplar = seed if votes[seed] > votes[exemplar] else exemplar
        for n in range(left):
            share[n] = support[exemplar, seeds[n]] * best[n, 0]
        rough = _average(slope, ticks, seeds, share, weight)
        shift, likeness, _, _ = _slide(slope, ticks[:left], leads, best, rough)
        aligned, alike = ticks.copy(), 0
        for n in range(left):
            aligned[n] += round(shift[n, 0])
            share[n] = likeness[n, 0] > ALIKE
            alike += likeness[n, 0] > ALIKE
        if alike < FEWEST_MEMBERS:
            break
        place, found = found, found + 1
        while place and members[place - 1] < alike:
            members[place], place = members[place - 1], place - 1
            _copy(templates[place], templates[place + 1])
        members[place], left = alike, 0
        _copy(_average(slope, aligned, seeds, share, weight)[0], templates[place])
        for n in range(len(share)):
            seeds[left], ticks[left] = seeds[n], ticks[n]
            for slot in range(leads.shape[1]):
                leads[left, slot], best[left, slot] = leads[n, slot], best[n, slot]
            left += share[n] == 0
    return templates[:found], members[:found]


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
def _peaks(
    slope: Float32,
    ticks: Int64,
    weight: Float32,
    cells: Int64,
    templates: Float32,
    shift: Float32,
    likeness: Float32,
) -> Float64:
    peaks, offsets = np.empty(len(ticks)), np.empty(len(templates))
    shares = np.empty(len(slope), np.float32)
    for lead in range(len(slope)):
        shares[lead] = weight[lead].sum() / weight.shape[1]
    for shape in range(len(templates)):
        offsets[shape] = _peak_offset(templates[shape], 0, shares)
    for n in range(len(ticks)):
        best = 0
        for shape in range(0 if likeness[n, 0] > ALIKE else len(templates)):
            best = shape if likeness[n, shape] > likeness[n, best] else best
        if likeness[n, best] >= PLACEABLE:
            peaks[n] = ticks[n] + np.float64(shift[n, best]) + offsets[best]
        else:
            for lead in range(len(slope)):
                shares[lead] = weight[lead, cells[n]]
            peaks[n] = ticks[n] + _peak_offset(slope, ticks[n] - LENGTH // 2, shares)
    return peaks


@kernel
def _peak_offset(slope: Float32, first: int, weight: Float32) -> Any:
    """Where the ECG vector lies farthest from the line between the ends of a strip."""
    size = np.zeros(LENGTH)
    for lead in range(len(slope)):
        mean = level = 0.0
        for k in range(LENGTH):
            mean += item(slope, (lead, first + k)) / LENGTH
        for k in range(LENGTH):
            level += item(slope, (lead, first + k)) - mean
            size[k] += weight[lead] * level * level
    top = LENGTH // 2 - PEAK_REACH
    for k in range(top, top + 2 * PEAK_REACH):
        top = k if size[k] > size[top] else top
    before, at, after = np.sqrt(size[top - 1]), np.sqrt(size[top]), np.sqrt(size[top + 1])
    vertex = 0.5 * (after - before) / max(2 * at - before - after, 1e-12)
    # A sum of slopes ends half a tick on.
    return top - LENGTH // 2 + 0.5 + min(max(vertex, -0.5), 0.5)


@kernel
def _slide(
    slope: Float32, ticks: Int64, leads: Int64, weight: Float32, templates: Float32
) -> tuple[Float32, Float32, Float32, Float32]:
    """The fields of a `Fit`. The 2 × REACH shifts are the lanes of one vector."""
    slots, shapes, tiny = leads.shape[1], len(templates), np.float32(1e-12)
    overall = np.zeros((2, len(ticks), max(shapes, 1)), np.float32)
    by_lead = np.zeros((2, len(ticks), max(shapes, 1), slots), np.float32)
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
                store(dots, (slot, shape, 0), LANES, correlation)
                likeness += correlation * (weight[n, slot] / weights)
            store(mean, 0, LANES, likeness)
            likeness -= outermost * 4  # a best shift needs both neighbours
            best = min(lowest_bit(lane_bits(likeness == highest(likeness))), LANES - 2)
            before, top, after = item(mean, best - 1), item(mean, best), item(mean, best + 1)
            vertex = (after - before) / max(top + top - before - after, tiny) * np.float32(0.5)
            overall[0, n, shape] = best - REACH + min(max(vertex, -0.5), 0.5)
            overall[1, n, shape] = top
            for slot in range(slots):
                norm = item(norms, (leads[n, slot], shape)) + tiny
                by_lead[0, n, shape, slot] = item(dots, (slot, shape, best))
                by_lead[1, n, shape, slot] = item(sizes, (slot, best)) / norm
    return overall[0], overall[1], by_lead[0], by_lead[1]
