"""The archive's objects as bytes. A write is atomic, on a disk as in a bucket."""

import posixpath
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import groupby
from typing import IO

from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

from holtercloud._storage import Access, current_access, filesystem, is_s3
from holtercloud.archive.backends import (
    PARTIAL_SUFFIX,
    Bucket,
    Disk,
    Listed,
    Refusals,
    S3Bucket,
    cause_of,
)
from holtercloud.errors import ArchiveError

__all__ = ["PARTIAL_SUFFIX", "Store", "UndeletedError"]

_STORAGE_LIBRARIES = {"aiobotocore", "aiohttp", "azure", "botocore", "gcsfs", "google"}
_LOCAL = LocalFileSystem()
_NAMED_LEFTOVERS = 3
_WRITES = 3  # SeaweedFS can hide an object in a folder that it is tidying away


class UndeletedError(ArchiveError):
    """The storage answers, and keeps an object that it was told to delete."""


@dataclass(frozen=True)
class Store:
    """Everything below one absolute URL. Paths are relative to it."""

    url: str
    access: Access = field(default_factory=current_access, repr=False, hash=False)

    def filesystem(self) -> tuple[AbstractFileSystem, str]:
        return filesystem(self.url, self.access)

    @property
    def _backend(self) -> Bucket:
        if self.is_local:
            return Disk(_LOCAL, self.url)
        return (S3Bucket if is_s3(self.url) else Bucket)(*self.filesystem())

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def url_of(self, path: str) -> str:
        return f"{self.url}/{path}" if path else self.url

    def read(self, path: str) -> bytes:
        return self.read_part(path, None, None)

    def read_part(self, path: str, start: int | None, stop: int | None) -> bytes:
        """A negative `start` counts from the object's end."""
        content = self.read_if_present(path, start, stop)
        if content is None:
            raise self.missing(path)
        return content

    def read_if_present(
        self, path: str, start: int | None = None, stop: int | None = None
    ) -> bytes | None:
        with self.explained("read", path), suppress(FileNotFoundError):
            return self._backend.read(path, start, stop)
        return None

    def read_many(self, paths: Iterable[str]) -> dict[str, bytes]:
        """Read several objects at once. Those that do not exist are left out."""
        paths, found = list(paths), {}
        with self.explained("read"):
            contents = self._backend.read_many(paths)
        for path, content in zip(paths, contents, strict=True):
            if not isinstance(content, Exception):
                found[path] = content
            elif isinstance(content, PermissionError):  # which may be S3's word for missing
                if (again := self.read_if_present(path)) is not None:
                    found[path] = again
            elif not isinstance(content, FileNotFoundError):
                with self.explained("read", path):
                    raise content
        return found

    def write(self, path: str, content: bytes) -> None:
        with self.explained("write", path):
            self._backend.write({path: content})

    def write_many(self, contents: Mapping[str, bytes]) -> None:
        """Write several objects, in no particular order."""
        if self.is_local:
            for path, content in contents.items():
                self.write(path, content)
        elif contents:
            with self.explained("write"):
                self._backend.write(contents)

    def write_for_good(self, contents: Mapping[str, bytes]) -> None:
        """For what nothing can make again: a disk is synced, and a bucket must list it."""
        if isinstance(backend := self._backend, Disk):
            for path, content in contents.items():
                with self.explained("write", path):
                    backend.write_synced(path, content)
            return
        folder = posixpath.commonpath([posixpath.dirname(path) for path in contents])
        for _ in range(_WRITES):
            self.write_many(contents)
            if not (hidden := contents.keys() - self.sizes(folder).keys()):
                return
        raise ArchiveError(f"cannot write {self.url_of(min(hidden))}: the storage does not list it")

    @contextmanager
    def writing(self, path: str) -> Iterator[IO[bytes]]:
        """Write an object that is too large for memory. It appears whole, or not at all."""
        with self.explained("write", path), self._backend.writing(path) as file:
            yield file

    def listing(self, folder: str) -> dict[str, Listed]:
        """Every object below a folder, by its path."""
        with self.explained("list", folder):
            found = self._backend.listing(folder)
        return {path: found[path] for path in sorted(found) if path and not path.endswith("/")}

    def sizes(self, folder: str) -> dict[str, int]:
        return {path: listed.size for path, listed in self.listing(folder).items()}

    def children(self) -> list[str]:
        """The names directly below the URL."""
        with self.explained("list"):
            return self._backend.children()

    def delete(self, paths: Iterable[str]) -> None:
        """Delete objects, and look again. It is an error if one is still there."""
        paths = sorted(set(paths))
        with self.explained("delete in"):
            refusals = self._backend.delete(paths)
        self._fail_if_left(sorted(refusals) or self._present_among(paths), refusals)

    def delete_folder(self, folder: str) -> None:
        with self.explained("delete", folder):
            refusals = self._backend.delete_folder(folder)
        self._fail_if_left(list(self.listing(folder)), refusals)

    def _present_among(self, paths: list[str]) -> list[str]:
        """Lists no more than it must, since an archive can hold millions of objects."""
        present = []
        for _, group in groupby(paths, lambda path: path.partition("/")[0]):
            related = list(group)
            if len(related) > 1:
                listed = self.listing(posixpath.commonpath(related))
                present += [path for path in related if path in listed]
            else:
                with self.explained("list", related[0]):
                    present += filter(self._backend.exists, related)
        return present

    def _fail_if_left(self, left: list[str], refusals: Refusals) -> None:
        if left:
            names = ", ".join(map(self.url_of, left[:_NAMED_LEFTOVERS]))
            if len(left) > _NAMED_LEFTOVERS:
                names += f" and {len(left) - _NAMED_LEFTOVERS:,} more"
            cause = refusals.get(left[0], "the storage reported no error, and still lists it")
            raise UndeletedError(f"cannot delete {names}: {self.access.redacted(cause)}")

    def check_bucket(self) -> None:
        """A missing bucket otherwise looks like a missing object, and some servers make it."""
        backend = self._backend
        with self.explained("reach"):
            if isinstance(backend, S3Bucket) and not backend.has_bucket():
                raise ArchiveError(f"{self.url}: there is no bucket {backend.name!r}")

    def keeps_old_versions(self, new_object: str) -> bool:
        """Whether what is deleted is known to live on, to judge by an object just written."""
        backend = self._backend
        with suppress(ArchiveError), self.explained("read", new_object):
            return isinstance(backend, S3Bucket) and backend.is_versioned(new_object)
        return False

    def missing(self, path: str) -> ArchiveError:
        return ArchiveError(f"{self.url_of(path)} is missing: run `holtercloud verify`")

    @contextmanager
    def explained(self, action: str, path: str = "") -> Iterator[None]:
        """Turn a failure of the storage into an error that names the object."""
        try:
            yield
        except Exception as error:
            library = type(error).__module__.partition(".")[0]
            if not isinstance(error, OSError) and library not in _STORAGE_LIBRARIES:
                raise
            cause = self.access.redacted(cause_of(error))
            if is_s3(self.url) and (advice := _s3_advice(error, action)):
                cause = f"{cause.rstrip('.')}; {advice}"
            raise ArchiveError(f"cannot {action} {self.url_of(path)}: {cause}") from error


def _s3_advice(error: Exception, action: str) -> str | None:
    code = (getattr(error.__cause__, "response", None) or {}).get("Error", {}).get("Code")
    if code == "InvalidObjectState":
        return "it is in cold storage, such as Glacier, and must be restored first"
    if type(error).__name__ == "NoCredentialsError":
        return "check the AWS credentials, or pass --storage-option anon=true for a public bucket"
    if isinstance(error, PermissionError):
        right = {"list": "ListBucket", "read": "GetObject", "write": "PutObject"}.get(action)
        lacking = (
            f", and that they allow s3:{right} here" if right and code == "AccessDenied" else ""
        )
        return f"check the AWS credentials{lacking}"
    return None
