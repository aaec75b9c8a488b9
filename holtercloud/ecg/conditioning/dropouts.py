"""Stretches in which a lead holds one value because its samples were lost, or it came off.

A live lead holds still too: between the beats if it is quiet or coarsely quantized, and where it is
clipped. But it then does so about as long in each second, and moves on without a jump.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import select
from holtercloud.ecg.types import Float32, Int64

HIDDEN_QRS_S = 0.06  # a gap this long can hide a beat
FEWEST_SAMPLES = 5  # at a low rate, fewer are equal by chance
FLAT_S = 0.9  # a live lead never holds one value for this long,
LONGEST_STILL_S = 3.0  # unless it is that still between most beats, and even then not for this long
STILL_OVER_USUAL = 4.0  # a live lead's longest run, over the usual one of the cells around it
AROUND_CELLS = 6  # on each side
JUMP_OVER_USUAL = 5.0  # a step at a run's end, over those beyond it and the converter's step
COARSE_RUN_S = 0.1  # a lead that is often this still can rest on one level all through a pause
COARSE_STEPS = 2.5  # of the converter: it comes and goes by less
CREEP_SHARE = 0.003  # of the QRS size: only a wave free of noise fades out by smaller steps


def without_dropouts(source: Float32, rate_hz: float, cell: int) -> tuple[Float32, list[Int64]]:
    """The signal with NaN for its dropouts, and each lead's (dropout, start or stop)."""
    dropouts = [_find_dropouts(lead, float(rate_hz), cell) for lead in source]
    if any(map(len, dropouts)):
        source = source.copy()
        for lead, spans in zip(source, dropouts, strict=True):
            for start, stop in spans.tolist():
                lead[start:stop] = np.nan
    return source, dropouts


@kernel
def _find_dropouts(lead: Float32, rate_hz: float, cell: int) -> Int64:
    runs, found = _runs(lead, max(FEWEST_SAMPLES, int(np.ceil(HIDDEN_QRS_S * rate_hz)))), 0
    if not len(runs):
        return runs
    longest, least, swing, low, high = _describe_cells(lead, cell)
    for index in range(len(runs)):
        start, stop = runs[index, 0], runs[index, 1]
        first, last, length = start // cell, (stop - 1) // cell, stop - start
        unusual = length > STILL_OVER_USUAL * _around(longest, first, last, 0.3)
        (into, before), (out, beyond) = _edge(lead, start, -1), _edge(lead, stop - 1, 1)
        quantum = _around(least, first, last, 0.5)
        jumps_in = into > JUMP_OVER_USUAL * max(before, quantum)
        jumps_out = out > JUMP_OVER_USUAL * max(beyond, quantum)
        if length >= FLAT_S * rate_hz and (unusual or length >= LONGEST_STILL_S * rate_hz):
            lost = True
        elif lead[start] == low or lead[start] == high:  # clipped, if a wave leads there
            lost = (jumps_in and jumps_out) or (unusual and (jumps_in or jumps_out))
        else:
            gentle = CREEP_SHARE * _around(swing, first, last, 0.7)
            if (
                _around(longest, first, last, 0.8) >= COARSE_RUN_S * rate_hz
                or before == beyond == 0
            ):
                gentle = max(gentle, COARSE_STEPS * quantum)
            inside = start > 0 and stop < len(lead)  # padding at an end breaks no interval
            lost = max(into, out) >= gentle and ((unusual and inside) or jumps_in or jumps_out)
        runs[found, 0], runs[found, 1] = start, stop
        found += lost
    return runs[:found]


@kernel
def _runs(lead: Float32, shortest: int) -> Int64:
    """(run, start or stop) of at least `shortest` equal values. Most samples are never read."""
    runs, found = np.empty((len(lead) // shortest, 2), np.int64), 0
    stride, stop = shortest // 2, 0
    for probe in range(0, len(lead) - stride, stride):
        if probe >= stop and lead[probe] == lead[probe + stride]:
            start, stop = probe, probe + 1
            while start and lead[start - 1] == lead[probe]:
                start -= 1
            while stop < len(lead) and lead[stop] == lead[probe]:
                stop += 1
            if stop - start >= shortest:
                runs[found, 0], runs[found, 1] = start, stop
                found += 1
    return runs[:found]


@kernel
def _describe_cells(lead: Float32, cell: int) -> tuple[Float32, Float32, Float32, float, float]:
    """Per cell: the longest run, the least step, and the swing; all 0 where the
    lead does not move. Then the lead's two extremes."""
    out, run, low, high = np.zeros((3, -(-len(lead) // cell)), np.float32), 1, np.inf, -np.inf
    for index in range(out.shape[1]):
        longest, least, bottom, top = 1, np.inf, np.inf, -np.inf
        for i in range(max(index * cell, 1), min((index + 1) * cell, len(lead))):
            value = lead[i]
            step = abs(value - lead[i - 1])
            least = step if 0 < step < least else least
            run = run + 1 if step == 0 else 1
            longest = max(longest, run)
            bottom, top = value if value < bottom else bottom, value if value > top else top
        low, high = min(low, bottom), max(high, top)
        if top > bottom:
            out[0, index], out[1, index], out[2, index] = longest, least, top - bottom
    return out[0], out[1], out[2], low, high


@kernel
def _around(values: Float32, first: int, last: int, quantile: float) -> float:
    """Of the known values in the cells before `first` and after `last`; 0 if there are none."""
    near, count = np.empty(2 * AROUND_CELLS, np.float32), 0
    for away in range(1, AROUND_CELLS + 1):
        for index in (first - away, last + away):
            if 0 <= index < len(values) and 0 < values[index] < np.inf:
                near[count] = values[index]
                count += 1
    return select(near, count, int(quantile * count)) if count else 0.0


@kernel
def _edge(lead: Float32, end: int, way: int) -> tuple[float, float]:
    """The step that leaves a run at its sample `end`, and the larger of the two steps after it."""
    steps = np.zeros(3)
    for away in range(3):
        i = end + way * (away + 1)
        if 0 <= i < len(lead) and abs(lead[i] - lead[i - way]) < np.inf:
            steps[away] = abs(lead[i] - lead[i - way])
    return steps[0], max(steps[1], steps[2])
