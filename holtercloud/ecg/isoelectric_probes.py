"""Where the isoelectric curve reads the signal: in each PQ segment, and in the rest before it."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import running_median
from holtercloud._primitives.strips import read_strip
from holtercloud._primitives.vectors import LANES, filled, highest, item, larger, load, store, total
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
    spacing, width = SPACING_S * rate_hz, min(round(PROBE_S * rate_hz), samples)
    pq = find_pq(conditioned, position)
    rr_s = (position[1:] - position[:-1]) / rate_hz if len(position) > 1 else np.ones(1)
    usual_s = running_median(np.append(rr_s, rr_s[-1]), RHYTHM_BEATS)[: len(pq)]
    t_end = position + QT_AT_60_S * np.sqrt(np.minimum(usual_s, 1.5)) * rate_hz

    # The stretch after the last beat ends in no PQ segment.
    first, last = np.append(0.0, t_end), np.append(pq, samples - 1.0)
    counts = np.maximum((last - first) // spacing + 1, 1).astype(np.int64)
    stretch = np.repeat(np.arange(len(last)), counts)
    steps = np.cumsum(counts)[stretch] - 1 - np.arange(len(stretch))
    start = np.rint(last[stretch] - steps * spacing - (width - 1) / 2).astype(np.int64)
    phase = np.where(stretch < len(pq), np.minimum(steps, PHASES), PHASES)

    early = np.maximum(first - last, 0) / (EARLY_S * rate_hz)
    # In a steady tachycardia every PQ segment is early, and there is nothing better to be had.
    early = np.maximum(early - running_median(early, RHYTHM_BEATS), 0)
    inside = (start >= 0) & (start + width <= samples)
    start, phase, stretch = start[inside], phase[inside], stretch[inside]

    activity = _average(conditioned.activity[None], start, width)[0]
    usual = np.bincount(phase, activity) / np.maximum(np.bincount(phase), 1)
    restless = activity / (2 * usual[phase] + 1e-9)
    trust = 1 / (1 + (restless**2) ** 2 + ((early**2) ** 2)[stretch])
    level_mv = _average(conditioned.wide_mv, start, width)
    return Probes(start + (width - 1) / 2, phase, level_mv, trust)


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
    cost = cost[:, nearest:] + (PQ_COST_PER_S / rate_hz * np.arange(nearest, furthest)).astype(
        np.float32
    )
    own = cost.argmin(axis=1)
    usual = running_median(own.astype(np.float64), 4 * RHYTHM_BEATS + 1).astype(np.int64)
    beats = np.arange(len(own))
    keeps = cost[beats, usual] < cost[beats, own] + PQ_TOLERANCE
    return position - nearest - np.where(keeps, usual, own)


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
        most = steepest = filled(np.float32(1e-12))
        for i in range(0, length, LANES):
            rise = filled(np.float32(0))
            for lead in range(len(signal)):
                before = load(around, (0, lead, i), length - i)
                rise += abs(load(around, (0, lead, i + 2 * reach), length - i) - before)
            store(slope, i, length - i, rise)
            most, steepest = larger(most, load(active, i, length - i)), larger(steepest, rise)
        per_activity, per_slope = np.float32(1) / highest(most), np.float32(1) / highest(steepest)
        for back in range(length):
            i = length - 1 - back
            cost[beat, back] = item(active, i) * per_activity + item(slope, i) * per_slope
    return cost


@kernel
def _average(signal: Float32, start: Int64, width: int) -> Float32:
    means = np.empty((len(signal), len(start)), np.float32)
    for lead in range(len(signal)):
        for probe in range(len(start)):
            sums = filled(np.float32(0))
            for i in range(0, width, LANES):
                sums += load(signal, (lead, start[probe] + i), width - i)
            means[lead, probe] = total(sums) / np.float32(width)
    return means
