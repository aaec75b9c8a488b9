"""Where the isoelectric curve reads the signal: in each PQ segment, and in the rest before it."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import running_median
from holtercloud._primitives.strips import read_strip
from holtercloud.ecg.types import Conditioned, Float32, Float64, Int64

PROBE_S = 0.02  # a probe averages one period of the mains, and fits into a short PQ segment
SPACING_S = 0.04
PHASES = 16  # probes further than this many from the next beat are past its P wave and alike
PQ_SEARCH_S = (0.03, 0.2)  # before the main peak: from a narrow QRS to a paced one
PQ_COST_PER_S = 1.6  # in QRS peaks of activity: of two quiet places, PQ is the later
PQ_TOLERANCE = 0.04  # in the same unit: a beat keeps the usual place unless its own is this better
QT_AT_60_S = 0.4  # from the main peak. The ST segment and the T wave are never probed
RHYTHM_BEATS = 9
EARLY_S = 0.03  # a PQ segment this far inside the T wave before it has lost most of its trust


@dataclass(frozen=True)
class Probes:
    """Short averages of the signal, in the order of time."""

    position: Float64
    phase: Int64  # 0 in a PQ segment, counting up towards the beat before, at most PHASES
    level_mv: Float32  # (lead, probe)
    trust: Float64  # from 0 to 1: how far the heart was at rest


def place_probes(conditioned: Conditioned, position: Float64) -> Probes:
    """Probe from the end of each T wave to the next PQ segment, and wherever there is no beat."""
    rate_hz, samples = conditioned.rate_hz, len(conditioned.activity)
    width, pq = min(round(PROBE_S * rate_hz), samples), find_pq(conditioned, position)
    start, phase, early = _lay_out(_ends_of_t(position, rate_hz), pq, rate_hz, samples, width)
    trust = _trust(_average(conditioned.activity[None], start, width), phase, early)
    level_mv = _average(conditioned.wide_mv, start, width)
    return Probes(start.astype(np.float64) + (width - 1) / 2, phase, level_mv, trust)


@kernel
def _ends_of_t(position: Float64, rate_hz: float) -> Float64:
    rr_s = np.ones(len(position))
    for beat in range(len(position) - 1):
        rr_s[beat] = rr_s[beat + 1] = (position[beat + 1] - position[beat]) / rate_hz
    ends = running_median(rr_s, RHYTHM_BEATS)
    for beat in range(len(position)):
        ends[beat] = position[beat] + QT_AT_60_S * np.sqrt(min(ends[beat], 1.5)) * rate_hz
    return ends


@kernel
def _lay_out(
    t_end: Float64, pq: Float64, rate_hz: float, samples: int, width: int
) -> tuple[Int64, Int64, Float64]:
    """Each probe's first sample, its phase, and how far it lies inside the T wave before it."""
    spacing, room = SPACING_S * rate_hz, 0
    counts, overlap = np.empty(len(pq) + 1, np.int64), np.empty(len(pq) + 1)
    # The stretch after the last beat ends in no PQ segment.
    for stretch in range(len(counts)):
        last = pq[stretch] if stretch < len(pq) else samples - 1.0
        length = last - (t_end[stretch - 1] if stretch else 0.0)
        counts[stretch], overlap[stretch] = max(int(length // spacing) + 1, 1), max(-length, 0)
        room += counts[stretch]
    # In a steady tachycardia every PQ segment is early, and there is nothing better to be had.
    usual = running_median(overlap, RHYTHM_BEATS)
    start, phase, early, probe = (
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room),
        0,
    )
    for stretch, count in enumerate(counts):
        last = pq[stretch] if stretch < len(pq) else samples - 1.0
        for step in range(count - 1, -1, -1):
            start[probe] = np.rint(last - step * spacing - (width - 1) / 2)
            phase[probe] = min(step, PHASES) if stretch < len(pq) else PHASES
            early[probe] = max(overlap[stretch] - usual[stretch], 0) / (EARLY_S * rate_hz)
            probe += 0 <= start[probe] <= samples - width
    return start[:probe], phase[:probe], early[:probe]


@kernel
def _trust(activity: Float32, phase: Int64, early: Float64) -> Float64:
    """Less where the activity is high for the probe's phase, and inside a T wave."""
    sums, counts, trust = np.zeros(PHASES + 1), np.zeros(PHASES + 1), np.empty(len(phase))
    for probe, own in enumerate(phase):
        sums[own], counts[own] = sums[own] + activity[0, probe], counts[own] + 1
    for own in range(PHASES + 1):
        sums[own] = 1 / (2 * sums[own] / max(counts[own], 1) + 1e-9)
    for probe, own in enumerate(phase):
        trust[probe] = 1 / (1 + (activity[0, probe] * sums[own]) ** 4 + early[probe] ** 4)
    return trust


def find_pq(conditioned: Conditioned, position: Float64) -> Float64:
    """The last moment before each beat at which the detection function is low and the leads flat.

    The detection function alone can vanish on the steady slope of a delta wave.
    """
    if not len(position):
        return position
    rate_hz = conditioned.rate_hz
    nearest, furthest = (round(seconds * rate_hz) for seconds in PQ_SEARCH_S)
    cost = _restlessness(
        conditioned.activity[None],
        conditioned.measuring_mv,
        np.rint(position),
        furthest,
        round(PROBE_S * rate_hz / 2),
    )
    return _cheapest(cost, position, nearest, PQ_COST_PER_S / rate_hz)


@kernel
def _cheapest(cost: Float32, position: Float64, nearest: int, per_sample: float) -> Float64:
    own, length = np.empty(len(cost)), cost.shape[1]
    for beat in range(len(cost)):
        least, place = np.float32(np.inf), nearest
        for back in range(nearest, length):
            price = cost[beat, back] + np.float32(back) * np.float32(per_sample)
            if price < least:
                least, place = price, back
        own[beat] = place
    pq = running_median(own, 4 * RHYTHM_BEATS + 1)
    for beat, usual in enumerate(pq):
        dearer = (
            cost[beat, int(usual)] - cost[beat, int(own[beat])] + (usual - own[beat]) * per_sample
        )
        pq[beat] = position[beat] - (usual if dearer < PQ_TOLERANCE else own[beat])
    return pq


@kernel
def _restlessness(
    activity: Float32, signal: Float32, peak: Float64, length: int, reach: int
) -> Float32:
    """(beat, samples back from its peak): activity plus slope, each over its own maximum."""
    cost, slope = np.empty((len(peak), length), np.float32), np.empty(length, np.float32)
    active = np.empty((1, 1, length), np.float32)
    around = np.empty((1, len(signal), length + 2 * reach), np.float32)
    for beat in range(len(peak)):
        read_strip(activity, peak[beat] - length + 1, active, 0)
        read_strip(signal, peak[beat] - length + 1 - reach, around, 0)
        slope[:] = 0
        for lead in range(len(signal)):
            before, after = around[0, lead], around[0, lead, 2 * reach :]
            for i in range(length):
                slope[i] += abs(after[i] - before[i])
        most = steepest = np.float32(1e-12)
        for i in range(length):
            most, steepest = max(most, active[0, 0, i]), max(steepest, slope[i])
        for i in range(length):
            cost[beat, length - 1 - i] = active[0, 0, i] / most + slope[i] / steepest
    return cost


@kernel
def _average(signal: Float32, start: Int64, width: int) -> Float32:
    means = np.empty((len(signal), len(start)), np.float32)
    for lead in range(len(signal)):
        for probe in range(len(start)):
            summed = np.float32(0)
            for i in range(width):
                summed += signal[lead, np.uint64(start[probe] + i)]
            means[lead, probe] = summed / np.float32(width)
    return means
