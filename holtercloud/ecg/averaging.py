"""Krasteva's signal averaging: the mean normal cycle of each interval, and how it changes.

Which cycles are normal is known only once the whole recording is labelled, so this is a second,
light pass over the signal.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from holtercloud._primitives.strips import average_strips
from holtercloud._settings import AnalysisSettings
from holtercloud.ecg.block import Cells
from holtercloud.ecg.conditioning import wide_signal
from holtercloud.ecg.families import template_span
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric import KNOTS_PER_CELL, above_curve
from holtercloud.ecg.recording import Joined, cell_of
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Int64, Window
from holtercloud.ecg.waves.pattern import measure_patterns
from holtercloud.ecg.waves.spatial import SPATIAL

FEWEST_CYCLES = 5  # fewer leave too much noise to measure on
CLEAN_WEIGHT = 0.5  # of a lead's quality: where muscle and motion noise begin
# A reference is clean if its leads took nearly all of the interval's cycles.
CLEAN_SHARE = 0.8
BATCH = 256  # patterns measured at a time, to bound the memory


@dataclass(frozen=True)
class Cycles:
    """The cycles to average, and the curve that they stand on."""

    anchor_s: Float64
    interval: Int64
    rr_s: Float32
    weight: Float32  # (cycle, lead)
    isoelectric_mv: Float32
    intervals: int


@dataclass(frozen=True)
class CycleSums:
    """One block's share of the intervals from `first` on."""

    first: int
    sums_mv: Float32  # (interval, lead, sample)
    weight: Float64  # (interval, lead)


def choose_cycles(
    joined: Joined, cells: Cells, label: np.ndarray, grid: Grid, interval_s: float
) -> Cycles:
    """Normal beats that a normal beat follows, of each interval's most frequent such family."""
    beats = joined.beats
    normal = label == "N"
    # An early ectopic beat would lie within this one's T wave.
    normal[:-1] &= normal[1:]
    intervals = int(np.ceil(grid.samples / grid.rate_hz / interval_s))
    interval = np.minimum(beats["time_s"] // interval_s, intervals - 1).astype(np.int64)
    kinds = max(len(joined.families.counts), 1)
    pairs = interval[normal] * kinds + np.maximum(beats["family"][normal], 0)
    counts = np.bincount(pairs, minlength=intervals * kinds).reshape(intervals, kinds)
    chosen = normal & (beats["family"] == counts.argmax(axis=1)[interval])
    weight = cells.quality.weight[:, cell_of(beats["time_s"][chosen], grid)].T
    return Cycles(
        beats["anchor_s"][chosen],
        interval[chosen],
        beats["rr_s"][chosen],
        np.ascontiguousarray(weight),
        cells.isoelectric_mv,
        intervals,
    )


def sum_cycles(
    window: Window, grid: Grid, block: int, cycles: Cycles, settings: AnalysisSettings
) -> CycleSums:
    span, core = grid.window(block), grid.core(block)
    centre, length = template_span(grid.rate_hz / grid.step)
    mine = slice(
        *np.searchsorted(cycles.anchor_s, np.array([core.start, core.stop]) / grid.rate_hz)
    )
    interval = cycles.interval[mine]
    if not len(interval):
        leads = len(window.leads)
        return CycleSums(0, np.zeros((0, leads, length), np.float32), np.zeros((0, leads)))

    wide = wide_signal(window, settings.mains_hz)
    cell, first_cell = grid.cell_samples // grid.step, span.start // grid.cell_samples
    knots = cycles.isoelectric_mv[:, first_cell * KNOTS_PER_CELL :]
    knots = np.ascontiguousarray(knots[:, : -(-wide.shape[1] // cell) * KNOTS_PER_CELL + 1])

    # A cycle counts in a lead only if all of it is there, and so is the curve beneath it.
    start = (cycles.anchor_s[mine] * grid.rate_hz - span.start) / grid.step - centre
    inside = (start >= 0) & (start + length < wide.shape[1])
    weight = cycles.weight[mine] * inside[:, None]
    ends = np.array([start, start + length + 1])
    weight *= _is_known(window.signal_mv, ends * grid.step)
    weight *= _is_known(knots, ends * (KNOTS_PER_CELL / cell))

    member = interval - interval[0]
    corrected = above_curve(wide, knots, cell)
    means = average_strips(corrected, start, length, member, weight, member[-1] + 1)
    totals = np.array([np.bincount(member, lead) for lead in weight.T]).T
    return CycleSums(int(interval[0]), means * totals[..., None].astype(np.float32), totals)


def _is_known(values: Float32, ends: Float64) -> Bool:
    """(stretch, lead): whether all values are known that touch the stretch between two ends."""
    known = np.ones((ends.shape[1], len(values)), np.bool_)
    for lead, unknown in enumerate(np.isnan(values)):
        if len(gaps := unknown.nonzero()[0]):
            known[:, lead] = gaps.searchsorted(np.floor(ends[0])) == gaps.searchsorted(ends[1] + 1)
    return known


@dataclass(frozen=True)
class Averages:
    """Each array's first axis is the interval. Times are from the QRS complex's main peak."""

    pattern_mv: Float32  # (interval, lead, sample); NaN without enough cycles
    cycles: Int64
    rr_s: Float64
    waves_s: Columns
    amplitudes: Columns
    spatial: Columns
    reference: int | None


def average_cycles(
    parts: Sequence[CycleSums],
    cycles: Cycles,
    grid: Grid,
    leads: tuple[str, ...],
    settings: AnalysisSettings,
) -> Averages:
    rate_hz = grid.rate_hz / grid.step
    centre, length = template_span(rate_hz)
    pattern = np.zeros((cycles.intervals, len(leads), length), np.float32)
    weight = np.zeros(pattern.shape[:2])
    for part in parts:
        rows = slice(part.first, part.first + len(part.weight))
        pattern[rows] += part.sums_mv
        weight[rows] += part.weight
    pattern /= np.where(weight >= FEWEST_CYCLES * CLEAN_WEIGHT, weight, np.nan)[..., None]
    counts = np.bincount(cycles.interval, minlength=cycles.intervals)
    pattern[counts < FEWEST_CYCLES] = np.nan

    timed = np.isfinite(cycles.rr_s)
    intervals_timed = np.bincount(cycles.interval[timed], minlength=cycles.intervals)
    rr_s = np.bincount(cycles.interval[timed], cycles.rr_s[timed], cycles.intervals) / np.where(
        intervals_timed, intervals_timed, np.nan
    )
    measured = [
        measure_patterns(
            pattern[first : first + BATCH], rate_hz, centre, rr_s[first : first + BATCH], leads
        )
        for first in range(0, len(pattern), BATCH)
    ]
    columns = {name: np.concatenate([one[name] for one in measured]) for name in measured[0]}
    spatial = {name: columns.pop(name) for name in SPATIAL}
    return Averages(
        pattern,
        counts,
        rr_s,
        {name: (at - centre) / rate_hz for name, at in columns.items() if at.ndim == 1},
        {name: values for name, values in columns.items() if values.ndim == 2},
        spatial,
        _reference(pattern, weight, counts, settings),
    )


def _reference(
    pattern: Float32, weight: Float64, counts: Int64, settings: AnalysisSettings
) -> int | None:
    """The interval that the user named, or else the first clean one, or else the first."""
    known = np.isfinite(pattern[:, :, 0])
    if settings.average_reference_s is not None:
        named = int(settings.average_reference_s // settings.average_interval_s)
        return named if named < len(known) and known[named].any() else None
    if not known.any():
        return None
    live = known.any(axis=0)
    clean = (known & (weight >= CLEAN_SHARE * counts[:, None]))[:, live].all(axis=1)
    return int(np.argmax(clean if clean.any() else known.any(axis=1)))
