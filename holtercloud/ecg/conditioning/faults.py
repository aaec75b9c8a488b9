"""The faults that show in the samples as recorded: gaps, flat lines, clipping and steps."""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.sizes import largest_magnitude, qrs_sizes
from holtercloud.ecg.conditioning.dropouts import FLAT_S, HIDDEN_QRS_S
from holtercloud.ecg.types import Fault, Float32, Int64

CLIPPED_S = 0.012  # a wave's tip does not stay at the lead's extreme value for this long
RAIL_DISTANCE = 0.2  # of the lead's range, from its mean: nearer than this is a baseline
LOST_CLIPPED_S = 0.45  # longer than the clipped tips of a cell's R waves add up to
STEEP_MV_PER_S = 400.0  # beyond any QRS complex at a true gain
STEEP_OVER_USUAL = 4.0  # and beyond this lead's, whatever its gain
_MISSING, _FLAT, _SATURATED, _STEEP = map(
    int, (Fault.MISSING, Fault.FLAT, Fault.SATURATED, Fault.STEEP)
)


def recording_faults(
    source: Float32, dropouts: list[Int64], limits_mv: Float32, rate_hz: float, cell: int
) -> tuple[npt.NDArray[np.uint8], Float32]:
    """By (lead, cell): the faults, and 0 where they make the cell useless, or else 1."""
    shape = len(source), -(-source.shape[1] // cell)
    faults, live = np.zeros(shape, np.uint8), np.ones(shape, np.float32)
    for lead, spans in enumerate(dropouts):
        for start, stop in spans.tolist():
            cells = lead, slice(start // cell, (stop - 1) // cell + 1)
            faults[cells] |= _FLAT if stop - start >= FLAT_S * rate_hz else _MISSING
            live[cells] = 0
    _add_faults(source, limits_mv, rate_hz, cell, HIDDEN_QRS_S * rate_hz, faults, live)
    return faults, live


@kernel
def _add_faults(
    source: Float32,
    limits_mv: Float32,
    rate_hz: float,
    cell: int,
    hiding: float,
    faults: npt.NDArray[np.uint8],
    live: Float32,
) -> None:
    """`hiding` is the number of missing samples that can hide a beat."""
    for lead in range(len(source)):
        rails, at_limit = _rails(source[lead], limits_mv[lead])
        clipped_run = 1 if at_limit else max(3, round(CLIPPED_S * rate_hz))
        found = _scan_lead(source[lead], cell, rails, clipped_run)
        missing, gap, clipped, step = found[0], found[1], found[2], found[3]
        for index in range(len(step)):
            # A short last cell can be all flat or missing in less time than counts elsewhere.
            still = source.shape[1] - cell * index < cell and step[index] == 0
            still &= index == 0 or live[lead, index - 1] == 0
            lost = max(missing[index], gap[index]) >= hiding
            if lost or still or clipped[index] >= LOST_CLIPPED_S * rate_hz:
                live[lead, index] = 0
            faults[lead, index] |= (
                _MISSING * (missing[index] > 0)
                + _FLAT * (still and missing[index] == 0)
                + _SATURATED * (clipped[index] > 0)
            )
        usual = qrs_sizes(found[3:], live[lead : lead + 1], found[3:])[0]
        steep = max(STEEP_MV_PER_S / rate_hz, STEEP_OVER_USUAL * usual)
        for index in range(len(step)):
            faults[lead, index] += _STEEP * (step[index] > steep)


@kernel
def _rails(lead: Float32, limits_mv: Float32) -> tuple[Float32, bool]:
    """The two values that a lead may be clipped at, and whether the converter's limits agree."""
    low, high, summed, count = np.float32(np.inf), np.float32(-np.inf), np.float32(0), 0
    for i in range(len(lead)):
        low, high = min(low, lead[i]), max(high, lead[i])
    for i in range(len(lead)):
        known = not np.isnan(lead[i])
        summed += lead[i] if known else np.float32(0)
        count += known
    rails, mean = np.empty(2, np.float32), summed / count
    rails[0], rails[1] = low, high
    nearest, agrees = RAIL_DISTANCE * (rails[1] - rails[0]), False
    for side in range(2):
        if abs(rails[side] - limits_mv[side]) <= 1e-5 * abs(limits_mv[side]):
            agrees = True
        elif not abs(rails[side] - mean) > nearest:
            rails[side] = np.nan
    return rails, agrees


@kernel
def _scan_lead(lead: Float32, cell: int, rails: Float32, clipped_run: int) -> Float32:
    """Per cell: the missing samples, the longest gap that touches it, the clipped samples, and the
    largest step."""
    low, high, steps = rails[0], rails[1], np.empty(cell, np.float32)
    out, run, gap = np.zeros((4, -(-len(lead) // cell)), np.float32), 0, 0
    for index in range(out.shape[1]):
        start, stop = index * cell, min((index + 1) * cell, len(lead))
        own, odd = lead[max(start - 1, 0) : stop], False
        for i in range(len(own) - 1):
            value = own[i + 1]
            steps[i] = value - own[i]
            odd |= (not abs(value) < np.float32(np.inf)) | (value == low) | (value == high)
        out[3, index] = largest_magnitude(steps[: len(own) - 1])
        if start and not odd:  # nearly all cells
            run = gap = 0
            continue
        for i in range(start, stop):
            value = lead[i]
            run = run + 1 if i and value == lead[i - 1] else 1
            gap = 0 if abs(value) < np.inf else gap + 1
            if gap:
                out[0, index] += 1
                for touched in (index, (i - gap + 1) // cell):
                    out[1, touched] = max(out[1, touched], gap)
            if ((value == low) | (value == high)) and run >= clipped_run:
                out[2, index] += run if run == clipped_run else 1
    return out
