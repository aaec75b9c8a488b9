"""Reading a sharded signal without zarr's general machinery, which took half of the time.

A test holds the two to the same result.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud.archive.store import Store
from holtercloud.archive.zarr_encoding import CHECKSUM_BYTES, checked, decode_chunk

_INDEX_ENTRY = np.dtype([("start", "<u8"), ("size", "<u8")])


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
