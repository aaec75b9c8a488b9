"""Peaks of the detection function that might be beats."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import highest_between
from holtercloud._primitives.vectors import (
    LANES,
    highest,
    item,
    lane_bits,
    larger,
    load,
    lowest_bit,
)
from holtercloud.ecg.detectors.traces import RATE_HZ, Traces
from holtercloud.ecg.types import Float32, Float64, Int64

SPACING_S = 0.056  # a candidate tops this much on each side: noise may not mask a beat beside it
FAINTEST = 0.07  # of the strongest activity nearby: below even a small beat beside a large one
NEARBY_S = 1.0
REFRACTORY = 25  # ticks, or 300 bpm
MOST_LEADS = 3  # a beat is judged in its best few leads: more add time, and hardly any evidence


@dataclass(frozen=True)
class Candidates:
    tick: Int64  # (candidate,), ascending
    sample: Int64  # (candidate,): the working sample
    leads: Int64  # (candidate, slot): the best leads there
    weight: Float32  # (candidate, slot)

    def __getitem__(self, rows: Int64) -> "Candidates":
        leads, weight = self.leads.take(rows, 0), self.weight.take(rows, 0)
        return Candidates(self.tick[rows], self.sample[rows], leads, weight)


def find_candidates(traces: Traces) -> Candidates:
    """The first look, which should miss nothing."""
    ticks, conditioned = (
        _peaks(traces.activity, round(SPACING_S * RATE_HZ), round(NEARBY_S * RATE_HZ)),
        traces.conditioned,
    )
    weight, cell = conditioned.quality.weight, conditioned.cell
    return Candidates(*_with_best_leads(ticks, traces.samples(ticks), weight, cell))


@kernel
def winners(ticks: Float64, score: Float32, lowest: float) -> Int64:
    """The candidates above `lowest` that no better winner is too near to, in order of time.

    The ticks are nearly in order already.
    """
    order, count = np.empty(len(ticks), np.int64), 0
    for n in range(len(ticks)):
        if score[n] > lowest:
            place, count = count, count + 1
            while place and ticks[order[place - 1]] > ticks[n]:
                order[place], place = order[place - 1], place - 1
            order[place] = n
    undecided, won = np.ones(count, np.bool_), np.zeros(count, np.bool_)
    for first in range(count):
        while undecided[first]:
            best, rival = -1, first
            while rival != best:  # climb to a candidate that no undecided one near it beats
                best = rival
                for other in range(*_near(ticks, order, count, best)):
                    if undecided[other] and (score[order[other]], rival) > (
                        score[order[rival]],
                        other,
                    ):
                        rival = other
            won[best] = True
            for other in range(*_near(ticks, order, count, best)):
                undecided[other] = False
    kept = 0
    for place in range(count):
        order[kept], kept = order[place], kept + won[place]
    return order[:kept]


@kernel
def _near(ticks: Float64, order: Int64, count: int, place: int) -> tuple[int, int]:
    first, stop, own = place, place + 1, ticks[order[place]]
    while first and own - ticks[order[first - 1]] < REFRACTORY:
        first -= 1
    while stop < count and ticks[order[stop]] - own < REFRACTORY:
        stop += 1
    return first, stop


@kernel
def _peaks(activity: Float32, spacing: int, nearby: int) -> Int64:
    tops = np.empty(len(activity) // LANES, np.float32)  # of each whole vector
    for vector in range(len(tops)):
        tops[vector] = highest(load(activity, vector * LANES, LANES))
    ticks, count = np.empty(len(activity) // 2, np.int64), 0
    for first in range(nearby, len(activity) - nearby, LANES):
        own, before = load(activity, first, LANES), load(activity, first - 1, LANES)
        earlier = later = own
        for k in range(1, spacing + 1):
            earlier = larger(earlier, load(activity, first - k, LANES))
            later = larger(later, load(activity, first + k, LANES))
        lanes = lane_bits((own == larger(earlier, later)) * (own > before))
        while lanes:
            tick, lanes = first + lowest_bit(lanes), lanes & (lanes - 1)
            start, stop = tick - nearby, tick + nearby
            ends = larger(load(activity, start, LANES), load(activity, stop - LANES, LANES))
            around = max(highest(ends), highest_between(tops, start // LANES + 1, stop // LANES))
            ticks[count] = tick
            count += around <= item(activity, tick) / np.float32(FAINTEST)
    return ticks[:count]


@kernel
def _with_best_leads(
    ticks: Int64, samples: Float64, weight: Float32, cell: int
) -> tuple[Int64, Int64, Int64, Float32]:
    """The fields of `Candidates`, for the ticks at which some lead is usable."""
    shape, count = (len(ticks), min(len(weight), MOST_LEADS)), 0
    kept, leads, weights = (
        np.empty((2, len(ticks)), np.int64),
        np.empty(shape, np.int64),
        np.empty(shape, np.float32),
    )
    for n in range(len(ticks)):
        kept[0, count], kept[1, count], here = ticks[n], int(samples[n]), int(samples[n]) // cell
        for lead in range(len(weight)):
            own, rank = weight[lead, here], 0
            for other in range(len(weight)):
                rank += (weight[other, here] > own) | (weight[other, here] == own) & (other < lead)
            if rank < shape[1]:
                leads[count, rank], weights[count, rank] = lead, own
        count += weights[count, 0] > 0
    return kept[0, :count], kept[1, :count], leads[:count], weights[:count]
