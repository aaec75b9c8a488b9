"""A stored group, for zarr to read."""

import asyncio
from collections.abc import Iterable
from typing import Any

import zarr.abc.store
from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype

from holtercloud.archive.groups import StoredGroup
from holtercloud.archive.zarr_encoding import METADATA

_METADATA_NAMES = (METADATA, ".zarray", ".zattrs", ".zgroup", ".zmetadata")


class GroupStore(zarr.abc.store.Store):
    """Its metadata is consolidated, so nothing lists it. Shards are read by `shards.py`."""

    supports_writes = supports_deletes = supports_listing = False

    def __init__(self, group: StoredGroup) -> None:
        super().__init__(read_only=True)
        self._group = group

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GroupStore) and str(self) == str(other)

    def __str__(self) -> str:
        return self._group.store.url_of(self._group.path)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        assert byte_range is None
        if key.endswith(_METADATA_NAMES):
            content = self._group.root if key == METADATA else None
        else:
            content = await asyncio.to_thread(self._group.chunk, key)
        return None if content is None else prototype.buffer.from_bytes(content)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, one) for key, one in key_ranges))

    def _unsupported(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError(f"{self} is only read")

    exists = set = delete = list = list_prefix = list_dir = _unsupported
