"""A zarr group as one uncompressed zip file, whose members can be fetched one by one."""

import io
import zipfile
import zlib
from collections.abc import Mapping

from holtercloud.archive.store import Store

SUFFIX = ".zip"

_TAIL_BYTES = 2**18  # all of a short recording's group, and the directory of a long one's
_HEADER_BYTES = 30  # before a member's name
_UNIX = 3


def pack(members: Mapping[str, bytes]) -> bytes:
    """The same members give the same bytes, at any time and on any system."""
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as file:
        for name, content in members.items():
            info = zipfile.ZipInfo(name)
            info.create_system, info.external_attr = _UNIX, 0o644 << 16
            file.writestr(info, content)
    return sink.getvalue()


class StoredZip:
    """Raises ValueError where the file is damaged."""

    def __init__(self, store: Store, path: str, tail: bytes) -> None:
        self._store, self._path = store, path
        try:
            members = _members(tail)
        except ValueError:
            if len(tail) < _TAIL_BYTES:
                raise
            members = _members(tail := store.read(path))  # the directory may be longer
        # zipfile counts from the start of what it was given, and the first member starts the file.
        self._tail, self._tail_start = tail, -min(one.header_offset for one in members)
        self._members = {one.filename: one for one in members}

    @classmethod
    def if_present(cls, store: Store, path: str) -> "StoredZip | None":
        tail = store.read_if_present(path, -_TAIL_BYTES)
        return None if tail is None else cls(store, path, tail)

    @classmethod
    def opened(cls, store: Store, path: str, *, whole: bool = False) -> "StoredZip":
        return cls(store, path, store.read_part(path, None if whole else -_TAIL_BYTES, None))

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def get(self, name: str) -> bytes | None:
        return self[name] if name in self._members else None

    def __getitem__(self, name: str) -> bytes:
        member = self._members[name]
        start = member.header_offset + _HEADER_BYTES + len(name.encode())
        if start >= 0:
            content = self._tail[start : start + member.file_size]
        else:
            start += self._tail_start
            content = self._store.read_part(self._path, start, start + member.file_size)
        if zlib.crc32(content) != member.CRC:
            raise ValueError(f"the checksum of {name} does not match")
        return content


def _members(tail: bytes) -> list[zipfile.ZipInfo]:
    try:
        return zipfile.ZipFile(io.BytesIO(tail)).infolist()
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise ValueError("its directory cannot be read") from error
