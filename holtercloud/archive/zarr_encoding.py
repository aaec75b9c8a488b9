"""A dataset as the objects of a zarr group: what `Dataset.to_zarr` writes, at far less cost.

A recording has some 55 small arrays, and the general machinery's overhead for each was the largest
fixed cost of a recording. A test holds the two to the same result.
"""

import base64
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import google_crc32c
import numpy as np
import xarray as xr
from numcodecs import Blosc, VLenUTF8, blosc

from holtercloud.archive import zarr_zip
from holtercloud.archive.integrity import Files

METADATA = "zarr.json"
CONSTANT = "constant_arrays"  # a group's attribute: those that equal their fill value throughout
CHECKSUM_BYTES = 4

_COMPRESSION: dict[str, Any] = {"cname": "zstd", "clevel": 1}
_BLOSC = Blosc(**_COMPRESSION, shuffle=Blosc.BITSHUFFLE)
_NAN_AS_XARRAY_SPELLS_IT = base64.b64encode(np.array(np.nan, "<f8").tobytes()).decode()

Metadata = dict[str, Any]

# As zarr does. With threads, the order of the blocks and so the bytes would differ from run to run.
blosc.use_threads = False


def encode_dataset(
    dataset: xr.Dataset,
    name: str,
    *,
    beside: Mapping[str, Metadata] | None = None,
    spare_constants: bool = False,
) -> Files:
    """The objects of a group, with consolidated metadata. `dataset` comes from `build_dataset`.

    `beside` are arrays whose chunks are written elsewhere. With `spare_constants`, an array of one
    value has it as its fill value, and no chunk.
    """
    labels = {str(key): set(one.dims) for key, one in dataset.coords.items() if key not in one.dims}
    files: Files = {}
    arrays, constant = dict(beside or {}), []
    for key, variable in sorted((str(key), one) for key, one in dataset.variables.items()):
        values, attributes = _packed(variable)
        own = sorted(label for label, dims in labels.items() if dims <= set(variable.dims))
        if own and key in dataset.data_vars:
            attributes["coordinates"] = " ".join(own)
        shape = variable.encoding.get("chunks") or [max(length, 1) for length in values.shape]
        arrays[key] = array_metadata(values.shape, values.dtype, shape) | {"attributes": attributes}
        arrays[key] |= {"dimension_names": variable.dims} if variable.dims else {}
        if spare_constants and values.size and (values == values.flat[0]).all():
            arrays[key]["fill_value"] = values.flat[0]
            constant.append(key)
        else:
            files |= {f"{name}/{key}/{path}": chunk for path, chunk in _chunks(values, shape)}
    files |= {f"{name}/{key}/{METADATA}": _to_json(one) for key, one in arrays.items()}
    attributes = dataset.attrs | ({CONSTANT: constant} if constant else {})
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    files[f"{name}/{METADATA}"] = _to_json(group | {"consolidated_metadata": consolidated})
    return files


def encode_zipped(dataset: xr.Dataset, name: str) -> Files:
    return zipped(encode_dataset(dataset, name), name)


def zipped(group: Files, name: str) -> Files:
    """As the one object NAME.zip. The group's metadata comes last, with the zip's directory."""
    members = {path.removeprefix(f"{name}/"): content for path, content in group.items()}
    return {name + zarr_zip.SUFFIX: zarr_zip.pack(members)}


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


def array_metadata(
    shape: Sequence[int], dtype: np.dtype[Any], chunk_shape: Sequence[int]
) -> Metadata:
    is_text = dtype.kind == "O"
    size = 1 if is_text else dtype.itemsize
    serializer: dict[str, Any] = {"name": "bytes"}
    if is_text:
        serializer = {"name": "vlen-utf8", "configuration": {}}
    elif size > 1:
        serializer["configuration"] = {"endian": "little"}
    compression = _COMPRESSION | {"typesize": size, "shuffle": "bitshuffle", "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": "string" if is_text else dtype.name,
        "fill_value": {"O": "", "f": "NaN", "b": False, "i": 0, "u": 0}[dtype.kind],
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "codecs": [serializer, {"name": "blosc", "configuration": compression}, {"name": "crc32c"}],
        "storage_transformers": [],
    }


def chunk_places(
    shape: Sequence[int], chunk_shape: Sequence[int]
) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each chunk's key, and the index that gives a view of it, even without dimensions."""
    counts = [-(-length // size) for length, size in zip(shape, chunk_shape, strict=True)]
    for index in itertools.product(*map(range, counts)):
        place = (slice(i * n, (i + 1) * n) for i, n in zip(index, chunk_shape, strict=True))
        yield "/".join(map(str, ("c", *index))), (*place, ...)


def _chunks(values: np.ndarray, shape: list[int]) -> Iterator[tuple[str, bytes]]:
    padding = {"O": "", "f": np.nan}.get(values.dtype.kind, 0)
    values = np.asarray(values)  # a packed number is no array
    for key, place in chunk_places(values.shape, shape):
        part = values[place]
        chunk = np.full(shape, padding, values.dtype.newbyteorder("<"))
        chunk[tuple(map(slice, part.shape))] = part[()]
        yield key, encode_chunk(chunk)


def encode_chunk(chunk: np.ndarray) -> bytes:
    flat = chunk.ravel()
    return with_checksum(_BLOSC.encode(VLenUTF8().encode(flat) if flat.dtype == object else flat))


def decode_chunk(content: bytes) -> bytes:
    return bytes(_BLOSC.decode(checked(content)))


def with_checksum(content: bytes) -> bytes:
    return content + _checksum(content)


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
