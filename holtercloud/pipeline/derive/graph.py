"""The reduction of a cohort's signals to sums of products, from which transforms are fitted.

windows ─→ a matrix per task ─→ a matrix per recording
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from holtercloud.archive.catalog import Entry
from holtercloud.archive.signal import Sharding
from holtercloud.archive.store import Store
from holtercloud.ecg.conditioning.filters import band_pass
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.grid import Span
from holtercloud.ecg.types import Float64, Window
from holtercloud.errors import ArchiveError
from holtercloud.leads.electrodes import from_recorded
from holtercloud.leads.moments import BAND_HZ, Sums, added, products_of, weighted_sums
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import Finished, Step, Steps, Submit, Work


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


def sum_products(reading: Analysis, blocks: range) -> Sums:
    grid = reading.grid
    return added(
        _products(window, grid.window(block), grid.core(block), grid.step)
        for block, window in reading.windows(blocks)
    )


def _products(window: Window, span: Span, core: Span, step: int) -> Sums:
    conditioned = condition(window)
    own = slice((core.start - span.start) // step, -(-(core.stop - span.start) // step))
    rate_hz, quality = conditioned.rate_hz, conditioned.quality.weight
    signal_mv = band_pass(conditioned.wide_mv, rate_hz, *BAND_HZ)
    return weighted_sums(signal_mv, quality, conditioned.cell, rate_hz, own)


def add_products(parts: Sequence[Sums], matrix: Float64) -> Float64:
    if not parts or not (total := added(parts)).weight:
        raise ArchiveError("there is no second in which all the leads that it needs are usable")
    return products_of(total, matrix)
