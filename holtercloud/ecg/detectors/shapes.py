"""The window's own QRS templates: learnt from its surest beats, and fitted to any candidate."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import layer
from holtercloud._primitives.strips import cut_strips
from holtercloud._primitives.vectors import filled, item, load, root, store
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


def learn_shapes(traces: Traces, seeds: Candidates) -> Shapes:
    """Average the commonest shape among the seeds, set its members aside, and repeat."""
    seeds = seeds[np.arange(0, len(seeds.tick), 1 + len(seeds.tick) // MOST_SEEDS)]
    weight = traces.conditioned.quality.weight[:, traces.cells(seeds.tick)]
    strips = _cut(traces, seeds.tick)
    flat = (strips * (weight / traces.sizes[:, None])[..., None]).swapaxes(0, 1)
    flat = flat.reshape(len(seeds.tick), len(strips) * LENGTH)
    flat /= np.sqrt((flat * flat).sum(axis=1, keepdims=True)) + np.float32(1e-12)
    least = np.full(len(flat), -ALIKE, np.float32)
    support = layer(flat, flat.T.copy(), least, rectified=True)
    best_weight = weight.max(axis=0)

    templates: list[Float32] = []
    members = []
    left = np.arange(len(seeds.tick))
    while len(left) >= FEWEST_MEMBERS and len(templates) < MOST_SHAPES:
        votes = (support[left] * best_weight[left, None]).sum(axis=0)
        exemplar = left[votes[left].argmax()]
        near = (support[exemplar] * best_weight)[left] * weight[:, left]
        fit = fit_shapes(traces, seeds[left], _average(strips[:, left], near)[None])
        alike = fit.likeness[:, 0] > ALIKE
        if alike.sum() < FEWEST_MEMBERS:
            break
        aligned = seeds.tick[left[alike]] + np.rint(fit.shift[alike, 0]).astype(np.int64)
        templates.append(_average(_cut(traces, aligned), weight[:, left[alike]]))
        members.append(alike.sum())
        left = left[~alike]
    counts = np.array(members, np.int64)
    order = np.argsort(-counts, kind="stable")
    slope = np.array(templates, np.float32).reshape(-1, len(strips), LENGTH)
    return Shapes(slope[order], counts[order], counts[order] / max(len(seeds.tick), 1))


def fit_shapes(traces: Traces, candidates: Candidates, templates: Float32) -> Fit:
    """Without any template, all candidates fit one blank template not at all."""
    count, slots = candidates.leads.shape
    shapes = max(len(templates), 1)
    overall = np.zeros((2, count, shapes), np.float32)
    by_lead = np.zeros((2, count, shapes, slots), np.float32)
    _slide(
        traces.slope, candidates.tick, candidates.leads, candidates.weight,
        templates, np.sqrt((templates * templates).sum(axis=2)), overall, by_lead,
    )  # fmt: skip
    return Fit(*overall, *by_lead)


def main_peaks(
    traces: Traces, candidates: Candidates, odds: Float32
) -> tuple[Float64, Shapes, Fit]:
    """Each candidate's main peak in ticks, by the templates of those with good log odds.

    A beat takes its template's peak. Its own may jump between an R and an S of nearly one size,
    and moves with noise and with the leads that happen to be usable.
    """
    shapes = learn_shapes(
        traces, candidates[winners(candidates.tick.astype(np.float64), odds, SEED_ODDS)]
    )
    fit = fit_shapes(traces, candidates, shapes.slope)
    ticks, weight = candidates.tick, traces.conditioned.quality.weight
    shape = np.where(fit.likeness[:, 0] > ALIKE, 0, fit.likeness.argmax(axis=1))
    beats = np.arange(len(ticks))
    odd = fit.likeness[beats, shape] < PLACEABLE
    peak = ticks.astype(np.float64) + fit.shift[beats, shape]
    usual = weight.sum(axis=1)[None].repeat(len(shapes.slope), axis=0) / weight.shape[1]
    peak[~odd] += _peak_offsets(shapes.slope, usual)[shape[~odd]]
    strips = _cut(traces, ticks[odd]).swapaxes(0, 1)
    own = _peak_offsets(strips, weight.T.take(traces.cells(ticks[odd]), axis=0))
    peak[odd] = ticks[odd] + own
    return peak, shapes, fit


def _cut(traces: Traces, ticks: Int64) -> Float32:
    """(lead, beat, tick)"""
    return cut_strips(traces.slope, ticks.astype(np.float64) - LENGTH // 2, LENGTH).swapaxes(0, 1)


def _average(strips: Float32, weight: Float32) -> Float32:
    total = weight.sum(axis=1, keepdims=True) + np.float32(1e-12)
    return (weight[:, None] @ strips)[:, 0] / total


@kernel
def _peak_offsets(strips: Float32, weight: Float32) -> Float64:
    """Where the ECG vector lies farthest from the line between each (lead, tick) strip's ends."""
    offsets, size = np.empty(len(strips)), np.empty(LENGTH)
    for n in range(len(strips)):
        size[:] = 0
        for lead in range(strips.shape[1]):
            mean = level = 0.0
            for k in range(LENGTH):
                mean += strips[n, lead, k] / LENGTH
            for k in range(LENGTH):
                level += strips[n, lead, k] - mean
                size[k] += weight[n, lead] * level * level
        top = LENGTH // 2 - PEAK_REACH
        for k in range(top, top + 2 * PEAK_REACH):
            top = k if size[k] > size[top] else top
        before, at, after = np.sqrt(size[top - 1]), np.sqrt(size[top]), np.sqrt(size[top + 1])
        vertex = 0.5 * (after - before) / max(2 * at - before - after, 1e-12)
        # A sum of slopes ends half a tick on.
        offsets[n] = top - LENGTH // 2 + 0.5 + min(max(vertex, -0.5), 0.5)
    return offsets


@kernel
def _slide(
    slope: Float32,
    ticks: Int64,
    leads: Int64,
    weight: Float32,
    templates: Float32,
    norms: Float32,
    overall: Float32,
    by_lead: Float32,
) -> None:
    """The 2 × REACH shifts are the lanes of one vector."""
    slots, shifts, tiny = leads.shape[1], 2 * REACH, np.float32(1e-12)
    sizes, dots = np.empty((slots, shifts), np.float32), np.empty((slots, shifts), np.float32)
    mean = np.empty(shifts, np.float32)
    for n in range(len(ticks)):
        first, weights = ticks[n] - LENGTH // 2 - REACH, tiny
        for slot in range(slots):
            weights += weight[n, slot]
            energy = filled(np.float32(0))
            for k in range(LENGTH):
                strip = load(slope, (leads[n, slot], first + k), shifts)
                energy += strip * strip
            store(sizes, (slot, 0), shifts, root(energy))
        for shape in range(len(templates)):
            likeness = filled(np.float32(0))
            for slot in range(slots):
                lead, dot = leads[n, slot], filled(np.float32(0))
                for k in range(LENGTH):
                    dot += load(slope, (lead, first + k), shifts) * item(
                        templates, (shape, lead, k)
                    )
                dot /= load(sizes, (slot, 0), shifts) * norms[shape, lead] + tiny
                store(dots, (slot, 0), shifts, dot)
                likeness += dot * (weight[n, slot] / weights)
            store(mean, 0, shifts, likeness)
            best = 1
            for shift in range(2, shifts - 1):
                if mean[shift] > mean[best]:
                    best = shift
            bend = max(2 * mean[best] - mean[best - 1] - mean[best + 1], tiny)
            vertex = min(max(0.5 * (mean[best + 1] - mean[best - 1]) / bend, -0.5), 0.5)
            overall[0, n, shape], overall[1, n, shape] = best - REACH + vertex, mean[best]
            for slot in range(slots):
                by_lead[0, n, shape, slot] = dots[slot, best]
                by_lead[1, n, shape, slot] = sizes[slot, best] / (
                    norms[shape, leads[n, slot]] + tiny
                )
