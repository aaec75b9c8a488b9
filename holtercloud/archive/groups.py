"""A stored zarr group, in a folder or a zip file, read so that no lost chunk goes unnoticed.

Whole arrays are read here without zarr and xarray, which cost a short recording more than its
analysis. A test holds the two ways to the same result.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numcodecs import Blosc, VLenUTF8, Zstd

from holtercloud.archive import zarr_zip
from holtercloud.archive.store import Store
from holtercloud.archive.zarr_encoding import CONSTANT, METADATA, checked, chunk_places
from holtercloud.errors import ArchiveError

_DECODERS = {
    "crc32c": checked,
    "blosc": Blosc().decode,
    "zstd": Zstd().decode,
    "vlen-utf8": VLenUTF8().decode,
    "bytes": bytes,
}


@contextmanager
def reading(store: Store, path: str) -> Iterator[None]:
    """Turn a failure to fetch or decode into an error that names the data."""
    with store.explained("read", path):
        try:
            yield
        except (FileNotFoundError, ValueError, RuntimeError) as error:
            raise ArchiveError(
                f"{store.url_of(path)} is damaged ({error}): run `holtercloud verify`"
            ) from error


class StoredGroup:
    """`path` ends in .zarr. The group lies there or, if it `may_be_zipped`, in PATH.zip."""

    def __init__(self, store: Store, path: str, *, may_be_zipped: bool = True) -> None:
        self.store, self.path, self._zip = store, path, None
        if may_be_zipped:
            with reading(store, zipped := path + zarr_zip.SUFFIX):
                self._zip = zarr_zip.StoredZip.if_present(store, zipped)
            self.path = path if self._zip is None else zipped
        with reading(store, self.path):
            if (root := self._get(METADATA)) is None:
                raise FileNotFoundError(f"{METADATA} is missing")
            self.root = root
            try:
                metadata = json.loads(root)
                self.attrs: dict[str, Any] = metadata["attributes"]
                self.arrays: dict[str, Any] = metadata["consolidated_metadata"]["metadata"]
            except (KeyError, TypeError) as error:
                raise ValueError(f"{METADATA} lists no arrays") from error
        self._constant = self.attrs.pop(CONSTANT, ())

    def __contains__(self, name: object) -> bool:
        return name in self.arrays

    def _get(self, key: str) -> bytes | None:
        if self._zip is not None:
            return self._zip.get(key)
        return self.store.read_if_present(f"{self.path}/{key}")

    def chunk(self, key: str) -> bytes | None:
        """None stands for the fill value. Zarr would take any lost chunk for that."""
        if key.partition("/")[0] in self._constant:
            return None
        if (content := self._get(key)) is None:
            raise FileNotFoundError(f"{key} is missing")
        return content

    def read(self, name: str) -> np.ndarray:
        """An array's values as xarray gives them, with texts as objects."""
        array = self.arrays[name]
        shape, sizes = array["shape"], array["chunk_grid"]["configuration"]["chunk_shape"]
        dtype = np.dtype(object if array["data_type"] == "string" else array["data_type"])
        scale = array["attributes"].get("scale_factor")
        values = np.empty(shape, dtype if scale is None else np.float64)
        with reading(self.store, self.path):
            for key, place in chunk_places(shape, sizes):
                part = values[place]
                if (content := self.chunk(f"{name}/{key}")) is None:
                    part[...] = array["fill_value"]
                    continue
                part[...] = _decoded(content, array, dtype).reshape(sizes)[*map(slice, part.shape)]
                if scale is not None:
                    part[part == array["attributes"]["_FillValue"]] = np.nan
                    part *= scale
        return values


def _decoded(content: Any, array: Mapping[str, Any], dtype: np.dtype[Any]) -> np.ndarray:
    for codec in reversed(array["codecs"]):
        content = _DECODERS[codec["name"]](content)
    return content if dtype.kind == "O" else np.frombuffer(content, dtype.newbyteorder("<"))
