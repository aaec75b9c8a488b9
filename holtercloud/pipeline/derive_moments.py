"""The reduction of a cohort's signals to sums of products, from which transforms are fitted.

windows ─→ a matrix per task ─→ a matrix per recording
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from holtercloud.archive.catalog import Entry
from holtercloud.archive.signal import Sharding
from holtercloud.archive.store import Store
from holtercloud.ecg.conditioning import condition
from holtercloud.ecg.filters import band_pass
from holtercloud.ecg.grid import Span
from holtercloud.ecg.types import Float64, Window
from holtercloud.errors import ArchiveError
from holtercloud.leads.electrodes import from_recorded
from holtercloud.pipeline.analysis import Analysis
from holtercloud.pipeline.cluster import Cluster
from holtercloud.pipeline.driver import Finished, Step, Steps, Submit, Work, drive
from holtercloud.pipeline.settings import Settings

# Without the wander, which is no part of the heart's field; and no higher than a Holter records.
BAND_HZ = (0.5, 40.0)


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


def sum_products(reading: Analysis, blocks: range) -> Float64:
    grid = reading.grid
    products = [
        _products(window, grid.window(block), grid.core(block), grid.step)
        for block, window in reading.windows(blocks)
    ]
    return np.sum(products, axis=0)


def _products(window: Window, span: Span, core: Span, step: int) -> Float64:
    """Each second counts by the quality of its worst lead, so noise and gaps do not."""
    conditioned = condition(window)
    signal = band_pass(conditioned.wide_mv, conditioned.rate_hz, *BAND_HZ).astype(np.float64)
    weight = np.repeat(conditioned.quality.weight.min(axis=0), conditioned.cell)
    own = slice((core.start - span.start) // step, -(-(core.stop - span.start) // step))
    weighted = signal[:, own] * weight[: signal.shape[1]][own]
    return np.einsum("is,js->ij", weighted, signal[:, own]) / conditioned.rate_hz


def add_products(parts: Sequence[Float64], matrix: Float64) -> Float64:
    products = np.sum(parts, axis=0)
    if not np.any(products):
        raise ArchiveError("there is no second in which all the leads that it needs are usable")
    return matrix @ products @ matrix.T
