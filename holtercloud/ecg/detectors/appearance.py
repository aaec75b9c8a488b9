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
    pair_sums,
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
    _measure_noise(
        conditioned.quality.noise_mv,
        conditioned.cell,
        candidates.sample,
        candidates.leads,
        candidates.weight,
        features,
    )
    reach = round(SPIKE_S * conditioned.rate_hz)
    _measure_spikes(
        conditioned.wide_mv,
        conditioned.measuring_mv,
        candidates.sample,
        reach,
        candidates.leads,
        features,
    )
    _describe(traces.slope, traces.sizes, candidates.tick, candidates.leads, features)
    _compare_with_rivals(traces.activity, candidates.tick, RIVAL_EDGES, features)
    return features


@kernel
def _measure_noise(
    noise_mv: Float32, cell: int, samples: Int64, leads: Int64, weight: Float32, out: Float32
) -> None:
    """Features 0 and 1."""
    for n in range(len(samples)):
        for slot in range(leads.shape[1]):
            noise = noise_mv[leads[n, slot], samples[n] // cell]
            out[n, slot, 0], out[n, slot, 1] = weight[n, slot], noise if noise > 0 else 0


@kernel
def _measure_spikes(
    wide: Float32, measuring: Float32, samples: Int64, reach: int, leads: Int64, out: Float32
) -> None:
    """Feature 5: the standard deviation of the difference between the two bands."""
    length, count = 2 * reach, np.float32(2 * reach)
    for n in range(len(samples)):
        start = min(max(samples[n] - reach, 0), wide.shape[1] - length)
        for slot in range(leads.shape[1]):
            first = leads[n, slot] * wide.shape[1] + start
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
    rises = np.empty(2 * COARSE, np.float32)
    tiny, eight, unused = np.float32(1e-9), np.float32(8), lane_numbers() > ZONES - 1
    for n in range(len(ticks)):
        for slot in range(leads.shape[1]):
            lead, row = leads[n, slot], (n * leads.shape[1] + slot) * APPEARANCE
            at = lead * slope.shape[1] + ticks[n]
            for side in range(2):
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
                level = root(_zone_energies(slope, at - ZONE // 2, (2 * side - 1) * ZONE))
                level = (level - own) / (level + own)  # −1 in the lanes that hold no zone
                first = SIZES + FINE + 2 * COARSE + side * (NEAR_ZONES + 3)
                out[n, slot, first] = lowest(level + unused * 2)
                out[n, slot, first + 1] = highest(level)
                out[n, slot, first + 2] = total(level + unused) / np.float32(ZONES)
                store(out, row + first + 3, NEAR_ZONES, level)


@kernel
def _zone_energies(slope: Float32, own: int, step: int) -> Any:
    """A lane for each of the 12 zones that follow the one at `own`, and 0 in the other lanes."""
    near = pair_sums(_four_zones(slope, own + step, step), _four_zones(slope, own + 5 * step, step))
    far = pair_sums(_four_zones(slope, own + 9 * step, step), filled(np.float32(0)))
    return pair_sums(near, far)


@kernel
def _four_zones(slope: Float32, first: int, step: int) -> Any:
    """Four lanes for each, which add up to its energy."""
    a, b = load(slope, first, ZONE), load(slope, first + step, ZONE)
    c, d = load(slope, first + 2 * step, ZONE), load(slope, first + 3 * step, ZONE)
    return pair_sums(pair_sums(a * a, b * b), pair_sums(c * c, d * d))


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
