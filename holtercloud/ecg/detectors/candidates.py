"""The places where a beat might be, each with its best leads, and the choice between rivals."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.types import Float32, Float64, Int64

REFRACTORY = 19  # ticks, or 150 ms: at 330 bpm, with room for beats that are placed a little off
MOST_LEADS = 3  # a beat is placed by its best few leads: more add time, and hardly any precision


@dataclass(frozen=True)
class Candidates:
    tick: Int64  # (candidate,), ascending
    sample: Int64  # (candidate,): the working sample
    leads: Int64  # (candidate, slot): the best leads there
    weight: Float32  # (candidate, slot)

    def __getitem__(self, rows: Int64) -> "Candidates":
        leads, weight = self.leads.take(rows, 0), self.weight.take(rows, 0)
        return Candidates(self.tick[rows], self.sample[rows], leads, weight)


def candidates_at(traces: Traces, ticks: Int64, odds: Float32) -> tuple[Candidates, Float32]:
    """Those of the ticks at which some lead is usable, and their log odds."""
    conditioned, samples = traces.conditioned, traces.samples(ticks).astype(np.int64)
    weight = conditioned.quality.weight.T[samples // conditioned.cell]
    leads = np.ascontiguousarray(np.argsort(-weight, axis=1, kind="stable")[:, :MOST_LEADS])
    best = np.take_along_axis(weight, leads, axis=1)
    (usable,) = best[:, 0].nonzero()
    return Candidates(ticks, samples, leads, best)[usable], odds[usable]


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
