"""The archive's objects as bytes. A write is atomic, on a disk as in a bucket."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError
from fsspec import AbstractFileSystem

from holtercloud._storage import Access, current_access, filesystem, is_s3
from holtercloud.errors import ArchiveError

PARTIAL_SUFFIX = ".partial"
_STORAGE_ERRORS = (OSError, BotoCoreError, ClientError)
_UPLOAD_TIMEOUT_S = 1800  # for a server that stops reading, which no other timeout notices


@dataclass(frozen=True)
class Store:
    """Everything below one absolute URL. Paths are relative to it."""

    url: str
    access: Access = field(default_factory=current_access, repr=False, compare=False)

    def filesystem(self) -> tuple[AbstractFileSystem, str]:
        return filesystem(self.url, self.access)

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def url_of(self, path: str) -> str:
        return f"{self.url}/{path}" if path else self.url

    def read(self, path: str) -> bytes:
        content = self.read_if_present(path)
        if content is None:
            raise self.missing(path)
        return content

    def read_part(self, path: str, start: int, stop: int | None) -> bytes:
        """A negative `start` counts from the object's end."""
        fs, root = self.filesystem()
        with self.explained("read", path), suppress(FileNotFoundError):
            return bytes(fs.cat_file(f"{root}/{path}", start=start, end=stop))
        raise self.missing(path)

    def read_if_present(self, path: str) -> bytes | None:
        fs, root = self.filesystem()
        with self.explained("read", path), suppress(FileNotFoundError):
            return bytes(fs.cat_file(f"{root}/{path}"))
        return None

    def read_many(self, paths: Iterable[str]) -> dict[str, bytes]:
        """Read several objects at once. Those that do not exist are left out."""
        paths = list(paths)
        fs, root = self.filesystem()
        whole = [None] * len(paths)
        found = {}
        with self.explained("read"):
            contents = fs.cat_ranges([f"{root}/{path}" for path in paths], whole, whole)
            for path, content in zip(paths, contents, strict=True):
                if not isinstance(content, Exception):
                    found[path] = content
                elif not isinstance(content, FileNotFoundError):
                    raise content
        return found

    def write(self, path: str, content: bytes) -> None:
        with self.explained("write", path):
            if self.is_local:
                _replace(Path(self.url, path), content)
            else:
                self._upload({path: content})

    def write_many(self, contents: Mapping[str, bytes]) -> None:
        """Write several objects, in no particular order."""
        if self.is_local:
            for path, content in contents.items():
                self.write(path, content)
        elif contents:
            with self.explained("write"):
                self._upload(contents)

    def _upload(self, contents: Mapping[str, bytes]) -> None:
        fs, root = self.filesystem()
        options = {}
        if is_s3(self.url):
            from botocore.handlers import add_expect_header  # slow to import

            # Waiting for "100 Continue" costs a round trip, and no timeout ever ends it.
            fs.connect().meta.events.unregister("before-call.s3", add_expect_header)
            options["timeout"] = _UPLOAD_TIMEOUT_S
        fs.pipe({f"{root}/{path}": content for path, content in contents.items()}, **options)

    def sizes(self, folder: str) -> dict[str, int]:
        """The size of every object below a folder, by its path."""
        fs, root = self.filesystem()
        with self.explained("list", folder):
            found = fs.find(f"{root}/{folder}", detail=True)
        return {
            path.removeprefix(f"{root}/"): info["size"]
            for path, info in sorted(found.items())
            if not path.endswith("/")
        }

    def children(self) -> list[str]:
        """The names directly below the URL."""
        fs, root = self.filesystem()
        with self.explained("list"), suppress(FileNotFoundError):
            paths = [path.rstrip("/") for path in fs.ls(root, detail=False)]
            return [path.rpartition("/")[2] for path in paths if path != root]
        return []

    def delete(self, paths: Iterable[str]) -> None:
        fs, root = self.filesystem()
        with self.explained("delete"):
            if self.is_local:
                for path in paths:
                    _unlink(Path(self.url), path)
            elif present := [f"{root}/{path}" for path in paths]:
                with suppress(FileNotFoundError):
                    fs.rm(present)

    def delete_folder(self, folder: str) -> None:
        fs, root = self.filesystem()
        with self.explained("delete", folder), suppress(FileNotFoundError):
            fs.rm(f"{root}/{folder}", recursive=True)

    def check_bucket(self) -> None:
        """A missing bucket otherwise looks like a missing object, and some servers make it."""
        if is_s3(self.url):
            fs, root = self.filesystem()
            bucket = root.partition("/")[0]
            with self.explained("reach"), suppress(PermissionError):
                try:
                    fs.call_s3("head_bucket", Bucket=bucket)
                except FileNotFoundError:
                    raise ArchiveError(f"{self.url}: there is no bucket {bucket!r}") from None

    def missing(self, path: str) -> ArchiveError:
        return ArchiveError(f"{self.url_of(path)} is missing: run `holtercloud verify`")

    @contextmanager
    def explained(self, action: str, path: str = "") -> Iterator[None]:
        """Turn a failure of the storage into an error that names the object."""
        try:
            yield
        except _STORAGE_ERRORS as error:
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            if is_s3(self.url) and isinstance(error, PermissionError | NoCredentialsError):
                cause = f"{cause.rstrip('.')}; check the AWS credentials"
            cause = self.access.redacted(cause)
            raise ArchiveError(f"cannot {action} {self.url_of(path)}: {cause}") from error


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _unlink(root: Path, path: str) -> None:
    """Delete a file, and the folders that it leaves empty, except those directly below the root."""
    (root / path).unlink(missing_ok=True)
    with suppress(OSError):
        for folder in Path(path).parents[:-2]:
            (root / folder).rmdir()
