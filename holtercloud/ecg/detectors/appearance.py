"""How a candidate looks in each of its best leads, as numbers for a network."""

from typing import Any

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import highest_between
from holtercloud._primitives.vectors import (
    LANES,
    filled,
    highest,
    item,
    lane_numbers,
    load,
    lowest,
    root,
    store,
    total,
)
from holtercloud.ecg.detectors.candidates import Candidates
from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.types import Float32, Int64

# What `appearance` holds for each lead. Lengths are in ticks.
FINE = 32  # slopes across the complex
COARSE, COARSE_STEP = 8, 5  # rises on each side of those, which show the P and T waves
ZONES, ZONE = 12, 16  # stretches on each side, whose energy shows noise and neighbouring beats
NEAR_ZONES = 4  # those that are given one by one
SIZES = 6  # the lead's weight, and five comparisons of the complex's size
APPEARANCE = SIZES + FINE + 2 * COARSE + 2 * (NEAR_ZONES + 3) + 6
SPIKE_S = 0.05  # on each side, in which what the measuring band leaves out shows a spike or a step
SUMMARY = np.r_[
    1:SIZES, SIZES + FINE + 2 * COARSE : APPEARANCE
]  # all but the weight and the waveform
RIVAL_EDGES = np.array([-110, -55, -25, -8, 9, 26, 56, 111])  # where stronger activity is sought


def appearance(traces: Traces, candidates: Candidates) -> Float32:
    """(candidate, slot, feature), the same for any gain and polarity. Feature 0 is the weight."""
    features = np.empty((*candidates.leads.shape, APPEARANCE), np.float32)
    conditioned = traces.conditioned
    noise = np.fmax(conditioned.quality.noise_mv, 0)
    features[..., 0] = candidates.weight
    features[..., 1] = noise[candidates.leads, traces.cells(candidates.tick)[:, None]]
    reach = round(SPIKE_S * conditioned.rate_hz)
    last = len(conditioned.activity) - 2 * reach
    starts = np.minimum(
        np.maximum(traces.samples(candidates.tick).astype(np.int64) - reach, 0), last
    )
    _measure_spikes(
        conditioned.wide_mv, conditioned.measuring_mv, starts, 2 * reach, candidates.leads, features
    )
    _describe(traces.slope, traces.sizes, candidates.tick, candidates.leads, features)
    _compare_with_rivals(traces.activity, candidates.tick, RIVAL_EDGES, features)
    return features


@kernel
def _measure_spikes(
    wide: Float32, measuring: Float32, starts: Int64, length: int, leads: Int64, out: Float32
) -> None:
    """Feature 5: the standard deviation of the difference between the two bands."""
    count = np.float32(length)
    for n in range(len(starts)):
        for slot in range(leads.shape[1]):
            first = leads[n, slot] * wide.shape[1] + starts[n]
            offset = item(wide, first) - item(measuring, first)
            sums = squares = filled(np.float32(0))
            for k in range(0, length, LANES):
                rest = load(wide, first + k, length - k) - load(measuring, first + k, length - k)
                rest = (rest - offset) * (count > lane_numbers() + k)
                sums, squares = sums + rest, squares + rest * rest
            mean = total(sums) / count
            out[n, slot, 5] = np.sqrt(max(total(squares) / count - mean * mean, np.float32(0)))


@kernel
def _describe(slope: Float32, sizes: Float32, ticks: Int64, leads: Int64, out: Float32) -> None:
    """Two sizes a and b are compared as (a − b) / (a + b): bounded, and cheaper than a log.

    A zone is one vector, and so is half of the fine stretch.
    """
    zones, rises = np.empty((2, LANES), np.float32), np.empty(2 * COARSE, np.float32)
    tiny, eight, unused = np.float32(1e-9), np.float32(8), lane_numbers() > ZONES - 1
    for n in range(len(ticks)):
        for slot in range(leads.shape[1]):
            lead, row = leads[n, slot], (n * leads.shape[1] + slot) * APPEARANCE
            at = lead * slope.shape[1] + ticks[n]
            for side in range(2):
                for step in range(ZONES):
                    first = at - ZONE // 2 + (2 * side - 1) * (step + 1) * ZONE
                    zones[side, step] = _energy(load(slope, first, ZONE))
                far = at + (FINE // 2 if side else -FINE // 2 - COARSE * COARSE_STEP)
                for step in range(COARSE):
                    rise = np.float32(0)
                    for k in range(COARSE_STEP):
                        rise += item(slope, far + step * COARSE_STEP + k)
                    rises[side * COARSE + step] = rise

            own = np.sqrt(_energy(load(slope, at - ZONE // 2, ZONE))) + tiny
            early, late = load(slope, at - LANES, LANES), load(slope, at, LANES)
            size = np.sqrt(total(early * early + late * late)) + tiny
            bends = _energy(load(slope, at - LANES + 1, LANES) - early)
            bends += _energy(load(slope, at + 1, LANES) - late)
            bulge = load(slope, at - FINE // 4, FINE // 4) - load(slope, at + 1, FINE // 4)
            scale = np.float32(1 if total(bulge) > 0 else -1) / size
            out[n, slot, 1] = _against(eight * out[n, slot, 1], own)
            out[n, slot, 2] = _against(own, np.float32(2) * sizes[lead])
            out[n, slot, 3], out[n, slot, 4] = own / size, np.sqrt(bends) / size
            out[n, slot, 5] = _against(eight * out[n, slot, 5], own)
            store(out, row + SIZES, LANES, early * (3 * scale))
            store(out, row + SIZES + LANES, LANES, late * (3 * scale))
            scaled = load(rises, 0, 2 * COARSE) * scale
            store(out, row + SIZES + FINE, 2 * COARSE, scaled / (abs(scaled) + 1))

            for side in range(2):
                level = root(load(zones, (side, 0), ZONES))
                level = (level - own) / (level + own)  # −1 in the lanes that hold no zone
                first = SIZES + FINE + 2 * COARSE + side * (NEAR_ZONES + 3)
                out[n, slot, first] = lowest(level + unused * 2)
                out[n, slot, first + 1] = highest(level)
                out[n, slot, first + 2] = total(level + unused) / np.float32(ZONES)
                store(out, row + first + 3, NEAR_ZONES, level)


@kernel
def _energy(vector: Any) -> Any:
    return total(vector * vector)


@kernel
def _against(size: Any, other: Any) -> Any:
    return (size - other) / (size + other)


@kernel
def _compare_with_rivals(activity: Float32, ticks: Int64, edges: Int64, out: Float32) -> None:
    """The last six features: the strongest activity in three stretches on each side."""
    for n in range(len(ticks)):
        own = activity[ticks[n]] + np.float32(1e-9)
        for rival in range(6):
            edge = rival + rival // 3
            top = highest_between(activity, ticks[n] + edges[edge], ticks[n] + edges[edge + 1])
            for slot in range(out.shape[1]):
                out[n, slot, APPEARANCE - 6 + rival] = _against(top, own)
