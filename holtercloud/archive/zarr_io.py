"""Zarr groups: encoded in memory for writing, and read so that no lost chunk goes unnoticed."""

import asyncio
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import xarray as xr
import zarr.abc.store
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, SuffixByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import MemoryStore

from holtercloud.archive.integrity import Files
from holtercloud.archive.store import Store
from holtercloud.archive.zarr_encoding import METADATA
from holtercloud.errors import ArchiveError

_METADATA_NAMES = (METADATA, ".zarray", ".zattrs", ".zgroup", ".zmetadata")


class _Group(zarr.abc.store.Store):
    """A stored group, for zarr to read. Its metadata is consolidated, so nothing lists it."""

    supports_writes = supports_deletes = supports_listing = False

    def __init__(self, store: Store, path: str) -> None:
        super().__init__(read_only=True)
        self._store, self._path = store, path

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Group) and str(self) == str(other)

    def __str__(self) -> str:
        return self._store.url_of(self._path)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        read = partial(self._store.read_if_present, f"{self._path}/{key}", *_limits(byte_range))
        content = await asyncio.to_thread(read)
        # Zarr takes a lost chunk for missing values. All chunks are written here, so it is damage.
        if content is None and not key.endswith(_METADATA_NAMES):
            raise FileNotFoundError(f"{key} is missing")
        return None if content is None else prototype.buffer.from_bytes(content)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, one) for key, one in key_ranges))

    async def exists(self, key: str) -> bool:
        path = f"{self._path}/{key}"
        return await asyncio.to_thread(self._store.read_if_present, path) is not None

    def _unsupported(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError(f"{self} is only read")

    set = delete = list = list_prefix = list_dir = _unsupported


def _limits(byte_range: ByteRequest | None) -> tuple[int | None, int | None]:
    match byte_range:
        case RangeByteRequest():
            return byte_range.start, byte_range.end
        case OffsetByteRequest():
            return byte_range.offset, None
        case SuffixByteRequest():
            return -byte_range.suffix, None
    return None, None


def readable(store: Store, path: str) -> zarr.abc.store.Store:
    return _Group(store, path)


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
