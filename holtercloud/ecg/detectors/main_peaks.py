"""Where each candidate's main peak lies.

A beat takes its template's peak. Its own may jump between an R and an S of nearly one size, and
moves with noise and with the leads that happen to be usable.
"""

from typing import Any

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.detectors.candidates import Candidates
from holtercloud.ecg.detectors.shapes import ALIKE, Fit
from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.types import Float32, Float64, Int64

PLACEABLE = 0.55  # below this correlation a template says nothing about where a beat is
PEAK_REACH = 9  # ticks from the centre within which the main peak lies


def main_peaks(traces: Traces, candidates: Candidates, templates: Float32, fit: Fit) -> Float64:
    """In ticks."""
    weight, cells = traces.conditioned.quality.weight, candidates.sample // traces.conditioned.cell
    return _peaks(
        traces.slope, candidates.tick, weight, cells, templates, fit.shift, fit.likeness, ALIKE
    )


@kernel
def _peaks(
    slope: Float32,
    ticks: Int64,
    weight: Float32,
    cells: Int64,
    templates: Float32,
    shift: Float32,
    likeness: Float32,
    alike: float,
) -> Float64:
    peaks, offsets = np.empty(len(ticks)), np.empty(len(templates))
    shares = np.empty(len(slope), np.float32)
    length = templates.shape[2]
    for lead in range(len(slope)):
        shares[lead] = weight[lead].sum() / weight.shape[1]
    for shape in range(len(templates)):
        offsets[shape] = _peak_offset(templates[shape], 0, length, shares)
    for n in range(len(ticks)):
        best = 0
        for shape in range(0 if likeness[n, 0] > alike else len(templates)):
            best = shape if likeness[n, shape] > likeness[n, best] else best
        if likeness[n, best] >= PLACEABLE:
            peaks[n] = ticks[n] + np.float64(shift[n, best]) + offsets[best]
        else:
            for lead in range(len(slope)):
                shares[lead] = weight[lead, cells[n]]
            peaks[n] = ticks[n] + _peak_offset(slope, ticks[n] - length // 2, length, shares)
    return peaks


@kernel
def _peak_offset(slope: Float32, first: int, length: int, weight: Float32) -> Any:
    """Where the ECG vector lies farthest from the line between the ends of a strip."""
    size = np.zeros(length)
    for lead in range(len(slope)):
        mean = level = 0.0
        for k in range(length):
            mean += slope[lead, first + k] / length
        for k in range(length):
            level += slope[lead, first + k] - mean
            size[k] += weight[lead] * level * level
    top = length // 2 - PEAK_REACH
    for k in range(top, top + 2 * PEAK_REACH):
        top = k if size[k] > size[top] else top
    before, at, after = np.sqrt(size[top - 1]), np.sqrt(size[top]), np.sqrt(size[top + 1])
    vertex = 0.5 * (after - before) / max(2 * at - before - after, 1e-12)
    # A sum of slopes ends half a tick on.
    return top - length // 2 + 0.5 + min(max(vertex, -0.5), 0.5)
