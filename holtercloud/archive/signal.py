"""A recording's samples: the source's integers in a sharded zarr array, with their calibration."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr

from holtercloud.archive import shards, zarr_encoding, zarr_io
from holtercloud.archive.groups import StoredGroup
from holtercloud.archive.integrity import Files
from holtercloud.archive.schema import signal as schema
from holtercloud.archive.store import Store
from holtercloud.archive.variables import build_dataset
from holtercloud.ecg.grid import BLOCK_CELLS, Grid, Span
from holtercloud.ecg.types import Float32

SIGNAL = "signal.zarr"
ANNOTATIONS = "annotations.parquet"
SAMPLES = schema.SAMPLES.name

_BLOCKS_PER_SHARD = (12, 6, 4, 3, 2, 1)  # an hour, or less where an hour is too much to hold
_MOST_VALUES_PER_SHARD = 2**24

Integers = npt.NDArray[np.signedinteger[Any]]


@dataclass(frozen=True)
class Sharding:
    """How a signal is cut: a chunk is a block of the analysis, and a shard is one task's write."""

    grid: Grid
    leads: int

    @property
    def chunk(self) -> int:
        return BLOCK_CELLS * self.grid.cell_samples

    @property
    def blocks_per_shard(self) -> int:
        fitting = _MOST_VALUES_PER_SHARD // (self.chunk * max(self.leads, 1))
        return next(blocks for blocks in _BLOCKS_PER_SHARD if blocks <= max(fitting, 1))

    @property
    def shard(self) -> int:
        return self.chunk * self.blocks_per_shard

    @property
    def shards(self) -> int:
        return -(-self.grid.samples // self.shard) if self.leads else 0

    def span(self, shard: int) -> Span:
        return Span(shard * self.shard, min((shard + 1) * self.shard, self.grid.samples))


def encode_shard(sharding: Sharding, shard: int, samples: Integers) -> Files:
    content = shards.encode_chunks(samples, sharding.chunk, sharding.blocks_per_shard)
    return {f"{SIGNAL}/{SAMPLES}/c/0/{shard}": content}


def encode_description(
    sharding: Sharding, dtype: str, values: Mapping[str, Any], attributes: Mapping[str, Any]
) -> Files:
    """All of signal.zarr but its shards. `values` are those of schema.DESCRIPTION."""
    shape = sharding.leads, sharding.grid.samples
    samples = shards.sharded_metadata(
        shape, np.dtype(dtype), sharding.chunk, sharding.blocks_per_shard
    )
    samples["attributes"] = schema.SAMPLES.attributes | {"_FillValue": samples["fill_value"]}
    samples["dimension_names"] = schema.SAMPLES.dims
    dataset = build_dataset(schema.DESCRIPTION, values, attributes, indexed=False)
    return zarr_encoding.encode_dataset(
        dataset, SIGNAL, beside={SAMPLES: samples}, spare_constants=True
    )


class SignalReader:
    """Ranged reads of a stored signal."""

    def __init__(self, store: Store, folder: str) -> None:
        self._store = store
        self._path = f"{folder}/{SIGNAL}"
        group = StoredGroup(store, self._path, may_be_zipped=False)
        self._starts, self._gain, self._baseline, self._limits = map(
            group.read, ("span_start", "gain", "baseline", "adc_limits")
        )
        self.attributes: dict[str, Any] = group.attrs
        self._samples = group.arrays[SAMPLES]
        leads, samples = self._samples["shape"]
        self.sharding = Sharding(Grid(self.attributes["rate_hz"], samples), leads)

    @cached_property
    def description(self) -> xr.Dataset:
        return zarr_io.open_dataset(
            self._store, self._path, may_be_zipped=False, drop_variables=[SAMPLES]
        ).load()

    def integers(self, span: Span) -> Integers:
        stored = self._samples
        (leads, samples), dtype = stored["shape"], np.dtype(stored["data_type"])
        chunk = stored["codecs"][0]["configuration"]["chunk_shape"][1]
        capacity = stored["chunk_grid"]["configuration"]["chunk_shape"][1] // chunk
        start, stop = span.start, max(min(span.stop, samples), span.start)
        integers = np.empty((leads, stop - start), dtype)
        chunks = range(start // chunk, -(-stop // chunk)) if integers.size else range(0)
        for shard, numbers in groupby(chunks, lambda number: number // capacity):
            own = list(numbers)
            wanted = range(own[0] % capacity, own[-1] % capacity + 1)
            path = f"{self._path}/{SAMPLES}/c/0/{shard}"
            with zarr_io.reading(self._store, self._path):
                found = shards.read_chunks(self._store, path, capacity, wanted, dtype)
            for number, values in zip(own, found, strict=True):
                at = number * chunk - start
                part = values.reshape(leads, chunk)[:, max(-at, 0) : stop - start - at]
                integers[:, max(at, 0) : at + chunk] = part
        return integers

    def millivolts(self, span: Span) -> Float32:
        return self.calibrate(self.integers(span), span.start)

    def calibrate(self, integers: Integers, start: int) -> Float32:
        """Turn the stored integers of all leads, from sample `start` on, into mV."""
        signal = np.empty(integers.shape, np.float32)
        # Single precision holds every 16-bit integer, but would round a wider one too early.
        exact = np.float32 if integers.dtype == np.int16 else np.float64
        missing, length = np.iinfo(integers.dtype).min, integers.shape[1]
        edges = [min(max(first - start, 0), length) for first in self._starts.tolist()]
        for span, (first, stop) in enumerate(pairwise([*edges, length])):
            if first < stop:
                baselines, gains = self._baseline[:, span], self._gain[:, span]
                for row, out, baseline, gain in zip(
                    integers, signal, baselines, gains, strict=True
                ):
                    part = out[first:stop]
                    units = part if exact is np.float32 else np.empty(stop - first)
                    units[:] = row[first:stop]
                    units -= exact(baseline)
                    np.divide(units, exact(gain), out=part)
                    if row[first:stop].min() == missing:
                        part[row[first:stop] == missing] = np.nan
        return signal

    def limits_mv(self, span: Span) -> Float32:
        """The converter's range, (lead, 2). It is unknown where the calibration changes."""
        first, last = np.searchsorted(self._starts, [span.start, span.stop - 1], "right") - 1
        spans = np.s_[:, first : last + 1]
        limits = (self._limits[spans] - self._baseline[spans][..., None]) / self._gain[spans][
            ..., None
        ]
        steady = (limits == limits[:, :1]).all(axis=1)
        return np.sort(np.where(steady, limits[:, 0], np.nan), axis=1).astype(np.float32)
