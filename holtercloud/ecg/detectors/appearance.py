"""How a candidate looks in each of its best leads, as numbers for a network."""

import numpy as np

from holtercloud._jit import kernel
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
    noise = np.nan_to_num(conditioned.quality.noise_mv)
    features[..., 0] = candidates.weight
    features[..., 1] = noise[candidates.leads, traces.cells(candidates.tick)[:, None]]
    reach = round(SPIKE_S * conditioned.rate_hz)
    last = len(conditioned.activity) - 2 * reach
    starts = np.clip(traces.samples(candidates.tick).astype(np.int64) - reach, 0, last)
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
    for n in range(len(starts)):
        for slot in range(leads.shape[1]):
            whole, band = wide[leads[n, slot], starts[n] :], measuring[leads[n, slot], starts[n] :]
            offset, total, square = whole[0] - band[0], np.float32(0), np.float32(0)
            for k in range(length):
                rest = whole[k] - band[k] - offset
                total += rest
                square += rest * rest
            out[n, slot, 5] = np.sqrt(np.maximum(square - total * total / length, 0) / length)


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
            row[5] = (8 * row[5] - own) / (8 * row[5] + own)
            row[3] = own / size
            row[4] = np.sqrt(bends) / size
            for k in range(FINE):
                row[SIZES + k] = 3 * scale * fine[k]

            for side in range(2):
                far = slope[
                    lead, ticks[n] + (FINE // 2 if side else -FINE // 2 - COARSE * COARSE_STEP) :
                ]
                for step in range(COARSE):
                    rise = zero
                    for k in range(COARSE_STEP):
                        rise += scale * far[step * COARSE_STEP + k]
                    row[SIZES + FINE + side * COARSE + step] = rise / (one + abs(rise))
                summary = row[SIZES + FINE + 2 * COARSE + side * (NEAR_ZONES + 3) :]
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
