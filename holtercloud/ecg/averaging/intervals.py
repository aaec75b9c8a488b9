"""Krasteva's signal averaging: the mean normal cycle of each interval, and how it changes.

It is put together from the blocks' bundles, once the beats are labelled.
"""

from dataclasses import dataclass

import numpy as np

from holtercloud._settings import AnalysisSettings
from holtercloud.ecg.families.finding import template_span
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.recording import Blocks
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Int64
from holtercloud.ecg.waves.pattern import measure_patterns
from holtercloud.ecg.waves.spatial import SPATIAL

FEWEST_CYCLES = 5  # fewer leave too much noise to measure on
CLEAN_WEIGHT = 0.5  # of a lead's quality: where muscle and motion noise begin
# A reference is clean if its leads took nearly all of the interval's cycles.
CLEAN_SHARE = 0.8
BATCH = 256  # patterns measured at a time, to bound the memory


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
    blocks: Blocks,
    beats: Columns,
    label: np.ndarray,
    grid: Grid,
    leads: tuple[str, ...],
    settings: AnalysisSettings,
) -> Averages:
    rate_hz, intervals = grid.rate_hz / grid.step, grid.intervals(settings.average_interval_s)
    centre, length = template_span(rate_hz)
    interval = grid.interval_of(beats["time_s"], settings.average_interval_s)
    chosen = _normal_cycles(label, beats["family"], interval, intervals)
    pattern = np.zeros((intervals, len(leads), length), np.float32)
    weight = np.zeros(pattern.shape[:2])
    for number, block in enumerate(blocks()):
        rows = slice(*beats["block"].searchsorted(np.array([number, number + 1], np.int32)))
        bundles, bundle = block.bundles, beats["bundle"][rows]
        whole = np.bincount(bundle, chosen[rows], len(bundles.size)) == bundles.size
        chosen[rows] = whole[bundle]
        interval_of = np.zeros(len(whole), np.int64)
        interval_of[bundle] = interval[rows]
        for one in np.unique(interval_of[whole]):
            some = whole & (interval_of == one)
            shares, means = bundles.weight[some], bundles.mean_mv[some].astype(np.float32)
            pattern[one] += np.einsum("bl,bls->ls", shares, means)
            weight[one] += shares.sum(axis=0)
    pattern /= np.where(weight >= FEWEST_CYCLES * CLEAN_WEIGHT, weight, np.nan)[..., None]
    counts = np.bincount(interval[chosen], minlength=intervals)
    pattern[counts < FEWEST_CYCLES] = np.nan

    timed = chosen & np.isfinite(beats["rr_s"])
    intervals_timed = np.bincount(interval[timed], minlength=intervals)
    total_s = np.bincount(interval[timed], beats["rr_s"][timed], intervals)
    rr_s = total_s / np.where(intervals_timed, intervals_timed, np.nan)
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


def _normal_cycles(label: np.ndarray, family: Int64, interval: Int64, intervals: int) -> Bool:
    """Normal beats that a normal beat follows, of each interval's most frequent such family."""
    normal = (label == "N") & (family >= 0)
    # An early ectopic beat would lie within this one's T wave.
    normal[:-1] &= normal[1:]
    families = family.max(initial=0) + 1
    counts = np.bincount((interval * families + family)[normal], minlength=intervals * families)
    return normal & (family == counts.reshape(intervals, families).argmax(axis=1)[interval])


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
