"""Peaks of the detection function that might be beats."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import highest_between
from holtercloud._primitives.vectors import LANES, item, larger, load, store
from holtercloud.ecg.detectors.traces import RATE_HZ, Traces
from holtercloud.ecg.types import Bool, Float32, Float64, Int64

SPACING_S = 0.056  # a candidate tops this much on each side: noise may not mask a beat beside it
FAINTEST = 0.07  # of the strongest activity nearby: below even a small beat beside a large one
NEARBY_S = 1.0
REFRACTORY = 25  # ticks, or 300 bpm


@dataclass(frozen=True)
class Candidates:
    tick: Int64  # (candidate,), ascending
    leads: Int64  # (candidate, slot): the best leads there
    weight: Float32  # (candidate, slot)

    @classmethod
    def at(cls, traces: Traces, ticks: Int64) -> "Candidates":
        return cls(ticks, *traces.best_leads(ticks))

    def __getitem__(self, rows: Int64) -> "Candidates":
        return Candidates(self.tick[rows], self.leads.take(rows, 0), self.weight.take(rows, 0))


def find_candidates(traces: Traces) -> Candidates:
    """The first look, which should miss nothing."""
    is_peak = np.zeros(len(traces.activity), np.bool_)
    _mark_peaks(traces.activity, round(SPACING_S * RATE_HZ), round(NEARBY_S * RATE_HZ), is_peak)
    candidates = Candidates.at(traces, is_peak.nonzero()[0])
    return candidates[(candidates.weight[:, 0] > 0).nonzero()[0]]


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
def _mark_peaks(activity: Float32, spacing: int, nearby: int, is_peak: Bool) -> None:
    tops, stop = np.empty(LANES, np.float32), len(activity) - nearby
    for first in range(nearby, stop, LANES):
        count = min(stop - first, LANES)
        own = close = load(activity, first, count)
        for k in range(-spacing, spacing + 1):
            close = larger(close, load(activity, first + k, count))
        store(tops, 0, LANES, (own == close) * (own > load(activity, first - 1, count)))
        for i in range(first, first + count):
            if item(tops, i - first):
                around = highest_between(activity, i - nearby, i + nearby)
                is_peak[i] = around <= activity[i] / np.float32(FAINTEST)
