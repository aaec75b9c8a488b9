"""The reduction of a cohort's signals to sums of products, from which transforms are fitted.

windows ─→ a matrix per task ─→ a matrix per recording
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from holtercloud.archive.catalog import Entry
from holtercloud.archive.signal import Sharding
from holtercloud.archive.store import Store
from holtercloud.ecg.conditioning.filters import band_pass
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.grid import Span
from holtercloud.ecg.types import Float64, Window
from holtercloud.errors import ArchiveError
from holtercloud.leads.electrodes import from_recorded
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driver import Finished, Step, Steps, Submit, Work, drive

# Without the wander, which is no part of the heart's field; and no higher than a Holter records.
BAND_HZ = (0.5, 40.0)
# Noise in an input biases least squares, so a second must lose weight faster than its noise grows.
QUALITY_POWER = 4
SPOILED_CELLS = 3  # an artefact rings through the filter into the cells on either side


class _Sums(NamedTuple):
    products: Float64
    weight: float
    usable_s: float


def reduce_cohort(
    cluster: Cluster, store: Store, entries: Sequence[Entry], leads: Sequence[str]
) -> Finished:
    """Gives the (lead, lead) sums of products of each recording, in mV² s."""
    works = [Work(entry.id, partial(_steps, store, entry, leads)) for entry in entries]
    return drive(cluster, "Comparing leads", works, store)


def _steps(store: Store, entry: Entry, leads: Sequence[str], submit: Submit) -> Steps:
    assert entry.signal is not None
    recorded = entry.signal.leads
    matrix = from_recorded(leads, recorded)
    used = matrix.any(axis=0)
    reading = Analysis(store, entry, Settings(leads=np.array(recorded)[used].tolist()))
    blocks, size = (
        range(reading.grid.blocks),
        Sharding(reading.grid, len(recorded)).blocks_per_shard,
    )
    parts = [
        submit(sum_products, reading, blocks[first : first + size]) for first in blocks[::size]
    ]
    return (yield Step(submit(add_products, parts, matrix[:, used]), parts, share=1.0))


def sum_products(reading: Analysis, blocks: range) -> _Sums:
    grid = reading.grid
    return _total(
        _products(window, grid.window(block), grid.core(block), grid.step)
        for block, window in reading.windows(blocks)
    )


def _products(window: Window, span: Span, core: Span, step: int) -> _Sums:
    """Each second counts by the quality of its worst lead, so noise and gaps do not."""
    conditioned = condition(window)
    own = slice((core.start - span.start) // step, -(-(core.stop - span.start) // step))
    signal = band_pass(conditioned.wide_mv, conditioned.rate_hz, *BAND_HZ)[:, own].astype(float)
    worst = minimum_filter1d(conditioned.quality.weight.min(axis=0), SPOILED_CELLS)
    quality = np.repeat(worst.astype(float), conditioned.cell)[own]
    weight = quality**QUALITY_POWER
    products = np.einsum("is,js->ij", signal * weight, signal)
    return _Sums(products, weight.sum(), quality.sum() / conditioned.rate_hz)


def _total(parts: Iterable[_Sums]) -> _Sums:
    return _Sums._make(np.sum(field, axis=0) for field in zip(*parts, strict=True))


def add_products(parts: Sequence[_Sums], matrix: Float64) -> Float64:
    """The steep weights choose among a recording's seconds. In a pool, it counts by its length."""
    if not parts or not (total := _total(parts)).weight:
        raise ArchiveError("there is no second in which all the leads that it needs are usable")
    return matrix @ total.products @ matrix.T * (total.usable_s / total.weight)
