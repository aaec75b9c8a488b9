"""A recording's samples: the source's integers in a sharded zarr array, with their calibration."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr
import zarr
from zarr.storage import MemoryStore

from holtercloud.archive import zarr_encoding, zarr_io
from holtercloud.archive.integrity import Files
from holtercloud.archive.schema import signal as schema
from holtercloud.archive.shards import read_chunks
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


def _create_samples(memory: MemoryStore, sharding: Sharding, dtype: str) -> zarr.Array:
    missing = int(np.iinfo(dtype).min)
    leads = max(sharding.leads, 1)
    return zarr.create_array(
        memory,
        name=SAMPLES,
        shape=(sharding.leads, sharding.grid.samples),
        chunks=(leads, sharding.chunk),
        shards=(leads, sharding.shard),
        dtype=dtype,
        fill_value=missing,
        compressors=zarr_encoding.COMPRESSORS,
        dimension_names=schema.SAMPLES.dims,
        attributes={**schema.SAMPLES.attributes, "_FillValue": missing},
        config={"write_empty_chunks": True},
    )


def encode_shard(sharding: Sharding, shard: int, samples: Integers) -> Files:
    files: Files = {}
    span = sharding.span(shard)
    with zarr_io.in_memory(files, SIGNAL) as memory:
        _create_samples(memory, sharding, samples.dtype.name)[:, span.start : span.stop] = samples
    return {path: data for path, data in files.items() if not path.endswith(zarr_encoding.METADATA)}


def encode_description(
    sharding: Sharding, dtype: str, values: Mapping[str, Any], attributes: Mapping[str, Any]
) -> Files:
    """All of signal.zarr but its shards. `values` are those of schema.DESCRIPTION."""
    files: Files = {}
    with zarr_io.in_memory(files, SIGNAL) as memory:
        dataset = build_dataset(schema.DESCRIPTION, values, attributes)
        dataset.to_zarr(memory, zarr_format=3, consolidated=False, write_empty_chunks=True)
        _create_samples(memory, sharding, dtype)
        zarr.consolidate_metadata(memory)
    return files


class SignalReader:
    """Ranged reads of a stored signal."""

    def __init__(self, store: Store, folder: str) -> None:
        self._store = store
        self._path = f"{folder}/{SIGNAL}"
        with zarr_io.reading(store, self._path):
            group = zarr.open_consolidated(
                zarr_io.readable(store, self._path), mode="r", zarr_format=3
            )
            self._arrays: dict[str, Any] = dict(group.arrays())
            self._starts, self._gain, self._baseline, self._limits = (
                np.asarray(self._arrays[name][...])
                for name in ("span_start", "gain", "baseline", "adc_limits")
            )
        self.attributes: dict[str, Any] = dict(group.attrs)
        leads, samples = self._arrays[SAMPLES].shape
        self.sharding = Sharding(Grid(self.attributes["rate_hz"], samples), leads)

    @cached_property
    def description(self) -> xr.Dataset:
        return zarr_io.open_dataset(self._store, self._path, drop_variables=[SAMPLES]).load()

    def integers(self, span: Span) -> Integers:
        stored = self._arrays[SAMPLES]
        (leads, samples), chunk = stored.shape, stored.chunks[1]
        start, stop = span.start, max(min(span.stop, samples), span.start)
        integers, capacity = (
            np.empty((leads, stop - start), stored.dtype),
            stored.shards[1] // chunk,
        )
        chunks = range(start // chunk, -(-stop // chunk)) if integers.size else range(0)
        for shard, numbers in groupby(chunks, lambda number: number // capacity):
            own = list(numbers)
            wanted = range(own[0] % capacity, own[-1] % capacity + 1)
            path = f"{self._path}/{SAMPLES}/c/0/{shard}"
            with zarr_io.reading(self._store, self._path):
                found = read_chunks(self._store, path, capacity, wanted, stored.dtype)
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
