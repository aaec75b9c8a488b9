"""A dataset as the objects of a zarr group: what `Dataset.to_zarr` writes, at far less cost.

A recording has some 55 small arrays, and the general machinery's overhead for each was the largest
fixed cost of a recording. A test holds the two to the same result.
"""

import base64
import itertools
import json
from collections.abc import Iterator
from typing import Any

import google_crc32c
import numpy as np
import xarray as xr
from numcodecs import Blosc, VLenUTF8
from zarr.codecs import BloscCodec, Crc32cCodec

from holtercloud.archive.integrity import Files

METADATA = "zarr.json"
CHECKSUM_BYTES = 4
_COMPRESSION: dict[str, Any] = {"cname": "zstd", "clevel": 1}
COMPRESSORS = (BloscCodec(**_COMPRESSION, shuffle="bitshuffle"), Crc32cCodec())

_BLOSC = Blosc(**_COMPRESSION, shuffle=Blosc.BITSHUFFLE)
_NAN_AS_XARRAY_SPELLS_IT = base64.b64encode(np.array(np.nan, "<f8").tobytes()).decode()


def encode_dataset(dataset: xr.Dataset, name: str) -> Files:
    """The objects of a group, with consolidated metadata. `dataset` comes from `build_dataset`."""
    labels = {str(key): set(one.dims) for key, one in dataset.coords.items() if key not in one.dims}
    files: Files = {}
    arrays = {}
    for key, variable in sorted(dataset.variables.items()):
        values, attributes = _packed(variable)
        own = sorted(label for label, dims in labels.items() if dims <= set(variable.dims))
        if own and key in dataset.data_vars:
            attributes["coordinates"] = " ".join(own)
        shape = variable.encoding.get("chunks") or [max(length, 1) for length in values.shape]
        arrays[key] = _metadata(values, shape) | {"attributes": attributes}
        arrays[key] |= {"dimension_names": variable.dims} if variable.dims else {}
        files[f"{name}/{key}/{METADATA}"] = _to_json(arrays[key])
        files |= {f"{name}/{key}/{path}": chunk for path, chunk in _chunks(values, shape)}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    group = {"zarr_format": 3, "node_type": "group", "attributes": dataset.attrs}
    files[f"{name}/{METADATA}"] = _to_json(group | {"consolidated_metadata": consolidated})
    return files


def _packed(variable: xr.Variable) -> tuple[np.ndarray, dict[str, Any]]:
    """The values as they are stored, and the attributes by which xarray unpacks them."""
    values, encoding = variable.values, variable.encoding
    if "scale_factor" in encoding:
        packing = {name: encoding[name] for name in ("scale_factor", "_FillValue")}
        steps = values / values.dtype.type(packing["scale_factor"])
        np.rint(steps, out=steps)
        steps[np.isnan(steps)] = packing["_FillValue"]
        return steps.astype(encoding["dtype"]), variable.attrs | packing
    if values.dtype.kind == "f":
        return values, variable.attrs | {"_FillValue": _NAN_AS_XARRAY_SPELLS_IT}
    return values.astype(object) if values.dtype.kind in "TU" else values, dict(variable.attrs)


def _metadata(values: np.ndarray, chunk_shape: list[int]) -> dict[str, Any]:
    is_text = values.dtype == object
    size = 1 if is_text else values.itemsize
    serializer: dict[str, Any] = {"name": "bytes"}
    if is_text:
        serializer = {"name": "vlen-utf8", "configuration": {}}
    elif size > 1:
        serializer["configuration"] = {"endian": "little"}
    blosc = _COMPRESSION | {"typesize": size, "shuffle": "bitshuffle", "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": values.shape,
        "data_type": "string" if is_text else values.dtype.name,
        "fill_value": {"O": "", "f": "NaN", "b": False, "i": 0, "u": 0}[values.dtype.kind],
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "codecs": [serializer, {"name": "blosc", "configuration": blosc}, {"name": "crc32c"}],
        "storage_transformers": [],
    }


def _chunks(values: np.ndarray, shape: list[int]) -> Iterator[tuple[str, bytes]]:
    counts = [-(-length // size) for length, size in zip(values.shape, shape, strict=True)]
    padding = {"O": "", "f": np.nan}.get(values.dtype.kind, 0)
    for index in itertools.product(*map(range, counts)):
        place = (slice(i * size, (i + 1) * size) for i, size in zip(index, shape, strict=True))
        part = np.asarray(values[tuple(place)], values.dtype)
        chunk = np.full(shape, padding, values.dtype.newbyteorder("<"))
        chunk[tuple(map(slice, part.shape))] = part[()]
        flat = chunk.ravel()
        content = _BLOSC.encode(VLenUTF8().encode(flat) if flat.dtype == object else flat)
        yield "/".join(map(str, ("c", *index))), content + _checksum(content)


def decode_chunk(content: bytes) -> bytes:
    return bytes(_BLOSC.decode(checked(content)))


def checked(content: bytes) -> bytes:
    """The content without its checksum, which must match."""
    body = content[:-CHECKSUM_BYTES]
    if not body or _checksum(body) != content[-CHECKSUM_BYTES:]:
        raise ValueError("a checksum does not match")
    return body


def _checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(CHECKSUM_BYTES, "little")


def _to_json(node: dict[str, Any]) -> bytes:
    return json.dumps(node, default=lambda numbers: numbers.tolist()).encode()
