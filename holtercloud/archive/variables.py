"""How a stored variable is declared, and how datasets are built from declarations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import xarray as xr

# zarr costs as much per call as per megabyte, so chunks are large.
_VALUES_PER_CHUNK = 2**20


@dataclass(frozen=True)
class Variable:
    name: str
    dtype: str
    units: str  # "1" for counts, ratios and names
    long_name: str
    dims: tuple[str, ...] = ()
    # Floats are stored as whole multiples of this, which compress several times better.
    resolution: float | None = None
    extra: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, array: xr.DataArray) -> Self:
        """The declaration of a variable that was read from an archive."""
        dtype = "str" if array.dtype.kind in "OTU" else array.dtype.name
        dims = tuple(map(str, array.dims))
        return cls(str(array.name), dtype, array.attrs["units"], array.attrs["long_name"], dims)

    @property
    def attributes(self) -> dict[str, Any]:
        return {"units": self.units, "long_name": self.long_name, **self.extra}

    def build(self, values: Any) -> xr.Variable:
        array = np.asarray(values, object if self.dtype == "str" else self.dtype)
        encoding: dict[str, Any] = {"chunks": _chunks(array.shape)}
        if self.dtype == "str":
            # An empty array of objects does not show what it would hold.
            array = array if array.size else array.astype(np.dtypes.StringDType())
        if self.resolution is not None:
            missing = np.iinfo(np.int32).min
            encoding |= {"dtype": "int32", "scale_factor": self.resolution, "_FillValue": missing}
        # Without the fast path, xarray has pandas examine each text.
        return xr.Variable(self.dims, array, self.attributes, encoding, fastpath=bool(array.ndim))


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Cut the longest axis only."""
    chunks = [max(length, 1) for length in shape]
    if chunks:
        longest = chunks.index(max(chunks))
        others = math.prod(chunks) // chunks[longest]
        chunks[longest] = min(chunks[longest], max(1, _VALUES_PER_CHUNK // others))
    return tuple(chunks)


def build_dataset(
    variables: Sequence[Variable],
    values: Mapping[str, Any],
    attributes: Mapping[str, Any],
    *,
    indexed: bool = True,
) -> xr.Dataset:
    """A dataset with every declared variable. An undeclared value is a mistake.

    One that is only to be stored need not be `indexed`, which is most of the work.
    """
    if undeclared := values.keys() - {variable.name for variable in variables}:
        raise KeyError(f"undeclared variables: {sorted(undeclared)}")
    built = {variable.name: variable.build(values[variable.name]) for variable in variables}
    if indexed:
        return xr.Dataset(built, attrs=dict(attributes))
    labels = {name: built.pop(name) for name in list(built) if built[name].dims == (name,)}
    return xr.Dataset(built, xr.Coordinates(labels, indexes={}), dict(attributes))


def as_stored(array: xr.DataArray) -> np.ndarray:
    """The values of a variable that was built here, as they would be read from an archive."""
    if (resolution := array.encoding.get("scale_factor")) is None:
        return array.values
    return np.rint(array.values / array.dtype.type(resolution)).astype(np.float64) * resolution
