"""Peaks of the detection function that might be beats."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import (
    LANES,
    filled,
    highest,
    item,
    larger,
    load,
    store,
)
from holtercloud.ecg.detectors.traces import RATE_HZ, Traces
from holtercloud.ecg.types import Bool, Float32, Float64, Int64

SPACING_S = 0.056  # a candidate tops this much on each side: noise may not mask a beat beside it
FAINTEST = 0.07  # of the strongest activity nearby: below even a small beat beside a large one
NEARBY_S = 1.0
REFRACTORY_S = 0.2  # 300 bpm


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
    candidates = Candidates.at(traces, np.flatnonzero(is_peak))
    return candidates[(candidates.weight[:, 0] > 0).nonzero()[0]]


def winners(ticks: Int64 | Float64, score: Float32, lowest: float) -> Int64:
    """The candidates above `lowest` that no better winner is too near to, in order of time."""
    order = np.argsort(ticks, kind="stable")
    order = order[score[order] > lowest]
    won = np.ones(len(order), np.bool_)
    ranking = np.argsort(-score[order], kind="stable")
    _suppress(ticks[order].astype(np.float64), ranking, REFRACTORY_S * RATE_HZ, won)
    return order[won]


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
                around = filled(np.float32(0))
                for k in range(i - nearby, i + nearby, LANES):
                    around = larger(around, load(activity, k, i + nearby - k))
                is_peak[i] = highest(around) <= activity[i] / np.float32(FAINTEST)


@kernel
def _suppress(ticks: Float64, ranking: Int64, refractory: float, won: Bool) -> None:
    for best in ranking:
        if won[best]:
            for direction in (-1, 1):
                other = best + direction
                while 0 <= other < len(ticks) and abs(ticks[other] - ticks[best]) < refractory:
                    won[other] = False
                    other += direction
