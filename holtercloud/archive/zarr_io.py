"""Zarr groups: encoded in memory for writing, and read so that no lost chunk goes unnoticed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import xarray as xr
from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, MemoryStore, WrapperStore

from holtercloud._storage import storage_options
from holtercloud.archive.integrity import Files
from holtercloud.archive.store import Store
from holtercloud.archive.zarr_encoding import METADATA
from holtercloud.errors import ArchiveError

_METADATA_NAMES = (METADATA, ".zarray", ".zattrs", ".zgroup", ".zmetadata")


class _NoLostChunks(WrapperStore[Any]):
    """Zarr takes a lost chunk for missing values. All chunks are written here, so it is damage."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        content = await super().get(key, prototype, byte_range)
        if content is None and not key.endswith(_METADATA_NAMES):
            raise FileNotFoundError(f"{key} is missing")
        return content


def readable(store: Store, path: str) -> WrapperStore[Any]:
    url = store.url_of(path)
    if store.is_local:
        return _NoLostChunks(LocalStore(url, read_only=True))
    options = storage_options(url, store.access)
    return _NoLostChunks(FsspecStore.from_url(url, options, read_only=True))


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


def open_dataset(store: Store, path: str, **options: Any) -> xr.Dataset:
    """Open a group lazily."""
    with reading(store, path):
        dataset: xr.Dataset = xr.open_dataset(
            cast(Any, readable(store, path)),
            engine="zarr",
            chunks=None,
            consolidated=True,
            zarr_format=3,
            decode_timedelta=False,
            **options,
        )
    return dataset


@contextmanager
def in_memory(files: Files, prefix: str) -> Iterator[MemoryStore]:
    """Collect what is written to a zarr store in `files`."""
    written: dict[str, Buffer] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        yield MemoryStore(written)
    files.update({f"{prefix}/{key}": value.to_bytes() for key, value in written.items()})
