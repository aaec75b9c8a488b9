"""Peaks of the detection function that might be beats, and how each looks in its best leads."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.detectors.traces import RATE_HZ, Traces
from holtercloud.ecg.types import Bool, Float32, Float64, Int64

SPACING_S = 0.056  # a candidate tops this much on each side: noise may not mask a beat beside it
FAINTEST = 0.07  # of the strongest activity nearby: below even a small beat beside a large one
NEARBY_S = 1.0
REFRACTORY_S = 0.2  # 300 bpm

# What `appearance` holds for each lead. Lengths are in ticks.
FINE = 32  # slopes across the complex
COARSE, COARSE_STEP = 8, 5  # rises on each side of those, which show the P and T waves
ZONES, ZONE = 12, 16  # stretches on each side, whose energy shows noise and neighbouring beats
NEAR_ZONES = 4  # those that are given one by one
APPEARANCE = 5 + FINE + 2 * COARSE + 2 * (NEAR_ZONES + 3) + 6
SUMMARY = np.r_[1:5, 5 + FINE + 2 * COARSE : APPEARANCE]  # all but the weight and the waveform
RIVAL_EDGES = np.array([-110, -55, -25, -8, 9, 26, 56, 111])  # where stronger activity is sought


@dataclass(frozen=True)
class Candidates:
    tick: Int64  # (candidate,), ascending
    leads: Int64  # (candidate, slot): the best leads there
    weight: Float32  # (candidate, slot)

    @classmethod
    def at(cls, traces: Traces, ticks: Int64) -> "Candidates":
        return cls(ticks, *traces.best_leads(ticks))

    def __getitem__(self, which: Bool | Int64) -> "Candidates":
        return Candidates(self.tick[which], self.leads[which], self.weight[which])


def find_candidates(traces: Traces) -> Candidates:
    """The first look, which should miss nothing."""
    is_peak = np.zeros(len(traces.activity), np.bool_)
    _mark_peaks(traces.activity, round(SPACING_S * RATE_HZ), round(NEARBY_S * RATE_HZ), is_peak)
    candidates = Candidates.at(traces, np.flatnonzero(is_peak))
    return candidates[candidates.weight[:, 0] > 0]


def appearance(traces: Traces, candidates: Candidates) -> Float32:
    """(candidate, slot, feature), the same for any gain and polarity. Feature 0 is the weight."""
    features = np.empty((*candidates.leads.shape, APPEARANCE), np.float32)
    noise = np.nan_to_num(traces.conditioned.quality.noise_mv)
    features[..., 0] = candidates.weight
    features[..., 1] = noise[candidates.leads, traces.cells(candidates.tick)[:, None]]
    _describe(traces.slope, traces.sizes, candidates.tick, candidates.leads, features)
    _compare_with_rivals(traces.activity, candidates.tick, RIVAL_EDGES, features)
    return features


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
    bits = activity.view(np.int32)  # non-negative floats order as integers, whose max vectorizes
    for i in range(nearby, len(activity) - nearby):
        if bits[i] > bits[i - 1] and bits[i] >= bits[i + 1]:
            close, higher = bits[i - spacing :], 0
            for k in range(2 * spacing + 1):
                higher += close[k] > bits[i]
            if higher == 0:
                around, towering = activity[i - nearby :], activity[i] / np.float32(FAINTEST)
                for k in range(2 * nearby):
                    higher += around[k] > towering
                is_peak[i] = higher == 0


@kernel
def _suppress(ticks: Float64, ranking: Int64, refractory: float, won: Bool) -> None:
    for best in ranking:
        if won[best]:
            for direction in (-1, 1):
                other = best + direction
                while 0 <= other < len(ticks) and abs(ticks[other] - ticks[best]) < refractory:
                    won[other] = False
                    other += direction


@kernel
def _describe(slope: Float32, sizes: Float32, ticks: Int64, leads: Int64, out: Float32) -> None:
    """Two sizes a and b are compared as (a − b) / (a + b): bounded, and cheaper than a log."""
    zones = np.empty(2 * ZONES + 1, np.float32)
    zero, one = np.float32(0), np.float32(1)
    for n in range(len(ticks)):
        for slot in range(leads.shape[1]):
            lead, row = leads[n, slot], out[n, slot]
            around = slope[lead, ticks[n] - ZONES * ZONE - ZONE // 2 :]
            for zone in range(2 * ZONES + 1):
                energy = zero
                for k in range(ZONE):
                    energy += around[zone * ZONE + k] * around[zone * ZONE + k]
                zones[zone] = energy
            own = np.sqrt(zones[ZONES]) + np.float32(1e-9)
            for zone in range(2 * ZONES + 1):
                zones[zone] = (np.sqrt(zones[zone]) - own) / (np.sqrt(zones[zone]) + own)

            fine = slope[lead, ticks[n] - FINE // 2 :]
            energy = bulge = bends = zero
            for k in range(FINE):
                energy += fine[k] * fine[k]
                bends += (fine[k + 1] - fine[k]) * (fine[k + 1] - fine[k])
            for k in range(FINE // 4):
                bulge += fine[FINE // 2 - 1 - k] - fine[FINE // 2 + 1 + k]
            size = np.sqrt(energy) + np.float32(1e-9)
            scale = (one if bulge > 0 else -one) / size
            row[1] = (8 * row[1] - own) / (8 * row[1] + own)
            row[2] = (own - 2 * sizes[lead]) / (own + 2 * sizes[lead])
            row[3] = own / size
            row[4] = np.sqrt(bends) / size
            for k in range(FINE):
                row[5 + k] = 3 * scale * fine[k]

            for side in range(2):
                far = slope[
                    lead, ticks[n] + (FINE // 2 if side else -FINE // 2 - COARSE * COARSE_STEP) :
                ]
                for step in range(COARSE):
                    rise = zero
                    for k in range(COARSE_STEP):
                        rise += scale * far[step * COARSE_STEP + k]
                    row[5 + FINE + side * COARSE + step] = rise / (one + abs(rise))
                summary = row[5 + FINE + 2 * COARSE + side * (NEAR_ZONES + 3) :]
                lowest, highest, total = one, -one, zero
                for step in range(ZONES):
                    value = zones[ZONES + (2 * side - 1) * (step + 1)]
                    lowest, highest, total = min(lowest, value), max(highest, value), total + value
                    if step < NEAR_ZONES:
                        summary[3 + step] = value
                summary[0], summary[1], summary[2] = lowest, highest, total / ZONES


@kernel
def _compare_with_rivals(activity: Float32, ticks: Int64, edges: Int64, out: Float32) -> None:
    """The last six features: the strongest activity in three stretches on each side."""
    bits, strongest = activity.view(np.int32), np.zeros(1, np.int32)
    as_float = strongest.view(np.float32)
    for n in range(len(ticks)):
        own = activity[ticks[n]] + np.float32(1e-9)
        for rival in range(6):
            edge = rival + rival // 3
            stretch, top = bits[ticks[n] + edges[edge] : ticks[n] + edges[edge + 1]], np.int32(0)
            for k in range(len(stretch)):
                top = max(top, stretch[k])
            strongest[0] = top
            for slot in range(out.shape[1]):
                out[n, slot, APPEARANCE - 6 + rival] = (as_float[0] - own) / (as_float[0] + own)
