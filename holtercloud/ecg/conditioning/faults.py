"""The faults that show in the samples as recorded: gaps, flat lines, clipping and steps."""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import middle
from holtercloud._primitives.sizes import qrs_sizes
from holtercloud._primitives.vectors import (
    LANES,
    filled,
    highest,
    known_or,
    lane_numbers,
    larger,
    load,
    lowest,
    smaller,
    total,
)
from holtercloud.ecg.types import Fault, Float32

FLAT_S = 0.9  # a live lead never holds one value for this long
CLIPPED_S = 0.012  # a wave's tip does not stay at the lead's extreme value for this long
RAIL_DISTANCE = 0.2  # of the lead's range, from its mean: nearer than this is a baseline
STILL_OVER_USUAL = 3.0  # unless it is so free of noise that it holds still between most beats
LONGEST_STILL_S = 3.0  # and even then not for this long
HIDDEN_QRS_S = 0.06  # a gap this long can hide a beat
LOST_CLIPPED_S = 0.45  # longer than the clipped tips of a cell's R waves add up to
STEEP_MV_PER_S = 400.0  # beyond any QRS complex at a true gain
STEEP_OVER_USUAL = 4.0  # and beyond this lead's, whatever its gain
_MISSING, _FLAT, _SATURATED, _STEEP = map(
    int, (Fault.MISSING, Fault.FLAT, Fault.SATURATED, Fault.STEEP)
)


@kernel
def recording_faults(
    source: Float32, limits_mv: Float32, rate_hz: float, cell: int
) -> tuple[npt.NDArray[np.uint8], Float32]:
    """By (lead, cell): the faults, and 0 where they make the cell useless, or else 1."""
    leads, cells = len(source), -(-source.shape[1] // cell)
    faults, live = np.zeros((leads, cells), np.uint8), np.ones((leads, cells), np.float32)
    for lead in range(leads):
        found = _count_faults(source[lead], limits_mv[lead], rate_hz, cell)
        for index in range(cells):
            missing_s, clipped_s = found[0, index] / rate_hz, found[2, index] / rate_hz
            flat = found[1, index] / rate_hz >= FLAT_S / 2
            # A short last cell can be all flat or missing in less time than counts elsewhere.
            still = source.shape[1] - cell * index < round(FLAT_S * rate_hz)
            still &= found[3, index] == 0 and (index == 0 or live[lead, index - 1] == 0)
            if missing_s >= HIDDEN_QRS_S or flat or still or clipped_s >= LOST_CLIPPED_S:
                live[lead, index] = 0
            faults[lead, index] = (
                _MISSING * (missing_s > 0)
                + _FLAT * (flat or (still and missing_s == 0))
                + _SATURATED * (clipped_s > 0)
            )
        usual = qrs_sizes(found[3:], live[lead : lead + 1], found[3:])[0]
        steep = max(STEEP_MV_PER_S / rate_hz, STEEP_OVER_USUAL * usual)
        for index in range(cells):
            faults[lead, index] += _STEEP * (found[3, index] > steep)
    return faults, live


@kernel
def _count_faults(lead: Float32, limits_mv: Float32, rate_hz: float, cell: int) -> Float32:
    """What `_scan_lead` finds, with the rails and the lengths of runs that suit this lead."""
    rails, at_limit = _rails(lead, limits_mv)
    flat_run = round(FLAT_S * rate_hz)
    clipped_run = 1 if at_limit else max(3, round(CLIPPED_S * rate_hz))
    found = _scan_lead(lead, cell, rails, flat_run, clipped_run)
    if found[1].any():
        runs, moving = _longest_runs(lead, cell), 0
        for index in range(len(runs)):
            runs[moving] = runs[index]
            moving += found[3, index] > 0
        if moving:
            still = min(STILL_OVER_USUAL * middle(runs, moving), LONGEST_STILL_S * rate_hz)
            found = _scan_lead(lead, cell, rails, max(flat_run, int(still)), clipped_run)
    return found


@kernel
def _rails(lead: Float32, limits_mv: Float32) -> tuple[Float32, bool]:
    """The two values that a lead may be clipped at, and whether the converter's limits agree."""
    low, high = filled(np.float32(np.inf)), filled(np.float32(-np.inf))
    sums = counts = filled(np.float32(0))
    for i in range(0, len(lead), LANES):
        values = load(lead, i, len(lead) - i)
        if len(lead) - i < LANES:
            values /= filled(np.float32(len(lead) - i)) > lane_numbers()  # NaN past the end
        low, high = smaller(low, values), larger(high, values)
        sums, counts = sums + known_or(values, 0), counts + (values == values)
    rails, mean = np.empty(2, np.float32), total(sums) / total(counts)
    rails[0], rails[1] = lowest(low), highest(high)
    nearest, agrees = RAIL_DISTANCE * (rails[1] - rails[0]), False
    for side in range(2):
        if abs(rails[side] - limits_mv[side]) <= 1e-5 * abs(limits_mv[side]):
            agrees = True
        elif not abs(rails[side] - mean) > nearest:
            rails[side] = np.nan
    return rails, agrees


@kernel
def _scan_lead(
    lead: Float32, cell: int, rails: Float32, flat_run: int, clipped_run: int
) -> Float32:
    """Per cell: the missing, flat and clipped samples, and the largest step."""
    low, high = rails[0], rails[1]
    out, run = np.zeros((4, -(-len(lead) // cell)), np.float32), 0
    for index in range(out.shape[1]):
        start, stop = index * cell, min((index + 1) * cell, len(lead))
        steps = repeats = odd = filled(np.float32(0))
        for i in range(max(start, 1), stop, LANES):
            values, before = load(lead, i, stop - i), load(lead, i - 1, stop - i)
            steps, repeats = larger(steps, abs(values - before)), repeats + (values == before)
            odd += 1 - (np.inf > abs(values)) + (values == low) + (values == high)
        out[3, index] = highest(steps)
        if start and total(odd) == 0 and run + total(repeats) < flat_run:
            # Nearly all cells: nothing to count, and only the run at the end carries over.
            last = stop - 1
            while last >= start and lead[last] == lead[last - 1]:
                last -= 1
            run = stop - last if last >= start else run + stop - start
            continue
        for i in range(start, stop):
            value = lead[i]
            run = run + 1 if i and value == lead[i - 1] else 1
            if not abs(value) < np.inf:
                out[0, index] += 1
            if run == flat_run:
                for earlier in range(run):
                    out[1, (i - earlier) // cell] += 1
            elif run > flat_run:
                out[1, index] += 1
            if ((value == low) | (value == high)) and run >= clipped_run:
                out[2, index] += run if run == clipped_run else 1
    return out


@kernel
def _longest_runs(lead: Float32, cell: int) -> Float32:
    """Per cell: for how many samples the lead has held one value, at the most."""
    longest, run = np.zeros(-(-len(lead) // cell), np.float32), 0
    for index in range(len(longest)):
        for i in range(index * cell, min((index + 1) * cell, len(lead))):
            run = run + 1 if i and lead[i] == lead[i - 1] else 1
            longest[index] = max(longest[index], run)
    return longest
