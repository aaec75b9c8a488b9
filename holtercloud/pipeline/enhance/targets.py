"""Reads the zones of the beats that a lead is fitted to and judged on."""

from collections.abc import Sequence

import numpy as np

from holtercloud.archive import results, zarr_io
from holtercloud.archive.catalog import Entry
from holtercloud.archive.signal import SignalReader
from holtercloud.archive.store import Store
from holtercloud.ecg.grid import Span
from holtercloud.ecg.isoelectric.curve import KNOTS_PER_CELL
from holtercloud.ecg.types import Float64
from holtercloud.leads.zones import Kind, Target, above_curve, target_of


def read_targets(
    store: Store, entry: Entry, leads: Sequence[str], pairs: Sequence[tuple[Kind, Kind]]
) -> list[Target]:
    """A pair for which no lead is usable is left out."""
    kinds = {id(kind): kind for pair in pairs for kind in pair}
    zones = dict(zip(kinds, _read_zones(store, entry, leads, list(kinds.values())), strict=True))
    targets = [target_of(pair, [zones[id(kind)] for kind in pair]) for pair in pairs]
    return [target for target in targets if target is not None]


def _read_zones(
    store: Store, entry: Entry, leads: Sequence[str], kinds: Sequence[Kind]
) -> list[Float64]:
    """(beat, lead, sample) for each kind, NaN where the signal or the curve is unknown."""
    assert entry.signal is not None
    assert entry.analysis is not None
    reader, path = (
        SignalReader(store, entry.signal.folder),
        f"{entry.analysis.folder}/{results.RESULTS}",
    )
    rows = [entry.signal.leads.index(name) for name in leads]
    curve = zarr_io.open_dataset(store, path)["isoelectric_mv"].sel(lead=list(leads))
    per_knot = reader.sharding.grid.cell_samples / KNOTS_PER_CELL
    zones = [np.empty((len(kind.start), len(leads), kind.length)) for kind in kinds]
    samples = [kind.start[:, None] + np.arange(kind.length) for kind in kinds]
    shards = [kind.start // reader.sharding.shard for kind in kinds]
    for shard in np.unique(np.concatenate(shards)):
        here = [at[own == shard] for at, own in zip(samples, shards, strict=True)]
        every = np.concatenate([at.ravel() for at in here])
        span = Span(int(every.min()), int(every.max()) + 1)
        signal, first_knot = reader.millivolts(span), int(span.start // per_knot)
        with zarr_io.reading(store, path):
            knots = curve[:, first_knot : int(span.stop // per_knot) + 2].values
        for zone, at, own in zip(zones, here, shards, strict=True):
            for lead, row in enumerate(rows):
                zone[own == shard, lead] = above_curve(
                    signal[row, at - span.start], at / per_knot - first_knot, knots[lead]
                )
    return zones
