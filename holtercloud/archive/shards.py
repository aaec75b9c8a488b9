"""The shards of a signal, without zarr's general machinery, which took half of the time.

A test holds the two to the same result.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud.archive.store import Store
from holtercloud.archive.zarr_encoding import (
    CHECKSUM_BYTES,
    Metadata,
    array_metadata,
    checked,
    decode_chunk,
    encode_chunk,
    with_checksum,
)

_INDEX_ENTRY = np.dtype([("start", "<u8"), ("size", "<u8")])
_NO_CHUNK = 2**64 - 1


def sharded_metadata(
    shape: tuple[int, int], dtype: np.dtype[Any], chunk: int, capacity: int
) -> Metadata:
    """Of a (lead, time) array of integers, whose lowest value is a missing one."""
    rows = max(shape[0], 1)
    metadata = array_metadata(shape, dtype, (rows, chunk * capacity))
    index = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
    inner = {"chunk_shape": (rows, chunk), "codecs": metadata["codecs"]}
    sharding = inner | {"index_codecs": index, "index_location": "end"}
    codecs = [{"name": "sharding_indexed", "configuration": sharding}]
    return metadata | {"fill_value": int(np.iinfo(dtype).min), "codecs": codecs}


def encode_chunks(samples: npt.NDArray[Any], chunk: int, capacity: int) -> bytes:
    """A shard that has room for `capacity` chunks."""
    index, parts, start = np.full((capacity, 2), _NO_CHUNK, "<u8"), [], 0
    for number, first in enumerate(range(0, samples.shape[1], chunk)):
        part = samples[:, first : first + chunk]
        whole = np.full((len(part), chunk), np.iinfo(part.dtype).min, part.dtype.newbyteorder("<"))
        whole[:, : part.shape[1]] = part
        parts.append(encode_chunk(whole))
        index[number] = start, len(parts[-1])
        start += len(parts[-1])
    return b"".join([*parts, with_checksum(index.tobytes())])


def read_chunks(
    store: Store, path: str, capacity: int, wanted: range, dtype: np.dtype[Any]
) -> list[npt.NDArray[Any]]:
    """The flat values of some of the chunks of a shard that has room for `capacity`."""
    index_bytes = capacity * _INDEX_ENTRY.itemsize + CHECKSUM_BYTES
    # One request for most of a shard, and two small ones for a little of it.
    whole = store.read(path) if 2 * len(wanted) > capacity else None
    tail = store.read_part(path, -index_bytes, None) if whole is None else whole[-index_bytes:]
    places = np.frombuffer(checked(tail), _INDEX_ENTRY, capacity)[wanted.start : wanted.stop]
    places = places.tolist()
    first = 0
    if whole is None:
        first = min(start for start, _ in places)
        whole = store.read_part(path, first, max(start + size for start, size in places))
    return [
        np.frombuffer(decode_chunk(whole[start - first : start - first + size]), dtype)
        for start, size in places
    ]
