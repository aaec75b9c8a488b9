"""A stored signal as a lazy xarray in mV, indexed by seconds."""

from typing import Any

import dask.array
import numpy as np
import xarray as xr
from xarray.core.indexing import IndexSelResult
from xarray.indexes import RangeIndex

from holtercloud.archive.signal import SignalReader
from holtercloud.ecg.grid import Span
from holtercloud.ecg.types import Float32


class _Millivolts:
    """Enough of an array for Dask to read only the shards that a selection touches."""

    ndim = 2
    dtype = np.dtype(np.float32)

    def __init__(self, reader: SignalReader) -> None:
        self._reader = reader
        self.shape = (reader.sharding.leads, reader.sharding.grid.samples)

    def __getitem__(self, index: tuple[int | slice, int | slice]) -> Float32:
        leads, times = index
        wanted = range(self.shape[1])[times]
        if isinstance(wanted, int):
            return self._reader.millivolts(Span(wanted, wanted + 1))[leads, 0]
        if not wanted:
            return np.empty((self.shape[0], 0), np.float32)[leads]
        first, last = sorted((wanted[0], wanted[-1]))
        return self._reader.millivolts(Span(first, last + 1))[leads, :: wanted.step]


class _Seconds(RangeIndex):
    """A time index that takes no memory, and selects the nearest sample without being told to."""

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> Any:
        label = labels[self.dim]
        if isinstance(label, slice) and label.step is None:
            bounds = (self._position(label.start, 0), self._position(label.stop, self.size))
            return IndexSelResult({self.dim: slice(*bounds)})
        if not isinstance(label, slice):
            times = np.asarray(label)
            if ((times < self.start - self.step / 2) | (times >= self.stop - self.step / 2)).any():
                raise KeyError(f"the signal runs from {self.start:g} to {self.stop:g} s")
        return super().sel(labels, method or "nearest", tolerance)

    def isel(self, indexers: Any) -> Any:
        index = super().isel(indexers)
        return _Seconds(index.transform) if isinstance(index, RangeIndex) else index

    def _position(self, time_s: float | None, default: int) -> int:
        if time_s is None:
            return default
        return int(np.clip(np.round((time_s - self.start) / self.step), 0, self.size))


def lazy_signal(reader: SignalReader, name: str) -> xr.DataArray:
    grid = reader.sharding.grid
    values = dask.array.from_array(
        _Millivolts(reader),
        chunks=(-1, reader.sharding.shard),
        name=name,
        fancy=False,
        meta=np.empty((0, 0), np.float32),
    )
    seconds = _Seconds.linspace(
        0.0, grid.samples / grid.rate_hz, grid.samples, endpoint=False, dim="time"
    )
    signal = xr.DataArray(
        values,
        dims=("lead", "time"),
        coords=xr.Coordinates.from_xindex(seconds),
        name="ecg",
        attrs={**reader.attributes, "units": "mV", "long_name": "ECG"},
    )
    signal["time"].attrs.update(units="s", long_name="time from the start of the recording")
    return signal.assign_coords(
        lead=reader.description["lead"], source_name=reader.description["source_name"]
    )
