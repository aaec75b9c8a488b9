"""Listings and ranged reads, local or remote, that fail with SourceError alone."""

import os
import stat
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from holtercloud._storage import filesystem
from holtercloud.errors import HoltercloudError, SourceError

ARCHIVE_MARK = "holtercloud.json"
_SYSTEM_NAMES = {"__MACOSX", "$RECYCLE.BIN", "System Volume Information", "lost+found", "@eaDir"}
_VERSION_FIELDS = ("ETag", "etag", "mtime", "LastModified", "last_modified", "updated", "created")
_CONCURRENT_READS = 64


@dataclass(frozen=True, slots=True)
class File:
    url: str
    size: int
    version: str = ""  # its ETag or time of modification

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]

    @property
    def folder(self) -> str:
        return self.url.rpartition("/")[0]

    @property
    def stem(self) -> str:
        return self.name.rpartition(".")[0] or self.name

    @property
    def extension(self) -> str:
        """In lower case, without the dot."""
        return self.name[len(self.stem) + 1 :].lower()

    def read(self, start: int, stop: int) -> bytes:
        """Give the bytes of a range, as far as the file reaches."""
        stop = min(stop, self.size)
        if stop <= start:
            return b""
        fs, path = filesystem(self.url)
        with _reporting(self.url):
            content: bytes = fs.cat_file(path, start=start, end=stop)
        if len(content) != stop - start:
            raise SourceError(f"{self.url}: the file changed while it was being read")
        return content

    def read_all(self, limit_bytes: int) -> bytes:
        if self.size > limit_bytes:
            raise SourceError(
                f"{self.url}: it is larger than the {limit_bytes >> 20} MB that such a file may be"
            )
        return self.read(0, self.size)


class Folder:
    """The files of one folder, by name in any letter case."""

    def __init__(self, files: Iterable[File]) -> None:
        self._exact = {file.name: file for file in sorted(files, key=lambda file: file.url)}
        self.files = list(self._exact.values())
        self._by_stem: dict[str, list[File]] = {}
        for file in self.files:
            self._by_stem.setdefault(_fold(file.stem), []).append(file)

    def find(self, name: str) -> File | None:
        """Look for a name here, whatever folders it has before it."""
        name = name.replace("\\", "/").rpartition("/")[2]
        alike = self._by_stem.get(_fold(name.rpartition(".")[0] or name), [])
        matches = [file for file in alike if _fold(file.name) == _fold(name)]
        return self._exact.get(name) or (matches[0] if len(matches) == 1 else None)

    def namesakes(self, main: File) -> list[File]:
        """The files that differ from one in their extension alone."""
        alike = self._by_stem.get(_fold(main.stem), [])
        if len({file.extension for file in alike}) < len(alike):  # here the letter case matters
            alike = [file for file in alike if file.stem == main.stem]
        return [file for file in alike if file.url != main.url]


def find_file(url: str) -> File | None:
    """Give the file at a URL, or None where there is nothing or a folder."""
    fs, path = filesystem(url)
    with _reporting(url):
        try:
            if "://" not in url:
                return _local_file(url, Path(url).stat())
            info = fs.info(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
    return _remote_file(url, info) if info["type"] == "file" else None


def is_folder(url: str) -> bool:
    fs, path = filesystem(url)
    with _reporting(url):
        try:
            return bool(fs.info(path)["type"] == "directory")
        except (FileNotFoundError, NotADirectoryError):
            return False


def require_file(url: str) -> File:
    file = find_file(url)
    if file is None:
        raise SourceError(f"{url}: there is no such file")
    return file


def read_ranges(ranges: Sequence[tuple[File, int, int]]) -> list[bytes | SourceError]:
    """Give many small ranges, fetched concurrently, or why one cannot be read."""
    fetched: dict[int, Any] = {}
    by_protocol: dict[str, list[int]] = {}
    for index, (file, start, stop) in enumerate(ranges):
        if "://" in file.url and start < min(stop, file.size):
            by_protocol.setdefault(file.url.partition("://")[0], []).append(index)
    for indices in by_protocol.values():
        batch = [ranges[index] for index in indices]
        fs, _ = filesystem(batch[0][0].url)
        if fs.async_impl:
            contents = fs.cat_ranges(
                [fs._strip_protocol(file.url) for file, _, _ in batch],
                [start for _, start, _ in batch],
                [min(stop, file.size) for file, _, stop in batch],
                on_error="return",
                batch_size=_CONCURRENT_READS,
            )
            fetched.update(zip(indices, contents, strict=True))
    results: list[bytes | SourceError] = []
    for index, (file, start, stop) in enumerate(ranges):
        content = fetched.get(index)
        try:
            results.append(content if isinstance(content, bytes) else file.read(start, stop))
        except SourceError as error:
            results.append(error)
    return results


def list_files(folder: str, notes: list[str], *, recursive: bool) -> list[File]:
    """Give a folder's files, but for hidden ones and archives. A missing folder has none."""
    with _reporting(folder):
        if "://" in folder:
            return _list_remote(folder, notes, recursive)
        return list(_list_local(folder, notes, recursive))


def _list_local(root: str, notes: list[str], recursive: bool) -> Iterator[File]:
    pending: list[tuple[str, frozenset[str]]] = [(root, frozenset())]
    while pending:
        folder, ancestors = pending.pop()
        real = os.path.realpath(folder or "/")
        if real in ancestors:  # a link that leads in a circle
            continue
        try:
            entries = list(os.scandir(folder or "/"))
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            if folder == root:
                raise
            notes.append(f"{folder}: not searched: {error.strerror}")
            continue
        if recursive and any(entry.name == ARCHIVE_MARK for entry in entries):
            notes.append(_archive_note(folder))
            continue
        for entry in entries:
            if _is_hidden(entry.name):
                continue
            url = f"{folder.rstrip('/')}/{entry.name}"
            try:
                status = entry.stat()
            except OSError as error:
                notes.append(f"{url}: passed over: {error.strerror}")
                continue
            if file := _local_file(url, status):
                yield file
            elif recursive and stat.S_ISDIR(status.st_mode):
                pending.append((url, ancestors | {real}))


def _list_remote(root: str, notes: list[str], recursive: bool) -> list[File]:
    fs, path = filesystem(root)
    try:
        infos = fs.find(path, detail=True).values() if recursive else fs.ls(path, detail=True)
    except FileNotFoundError:
        return []
    prefix = path.rstrip("/") + "/"
    below = {
        info["name"].removeprefix(prefix): info
        for info in infos
        if info["type"] == "file" and info["name"].startswith(prefix)
    }
    archives = tuple(
        name.removesuffix(ARCHIVE_MARK)
        for name in below
        if recursive and name.rpartition("/")[2] == ARCHIVE_MARK
    )
    notes.extend(_archive_note(f"{root}/{archive}".rstrip("/")) for archive in archives)
    return [
        _remote_file(f"{root}/{name}", info)
        for name, info in below.items()
        if name.rpartition("/")[2]  # some tools mark a folder with an empty object
        and not name.startswith(archives)
        and not any(map(_is_hidden, name.split("/")))
    ]


def _archive_note(folder: str) -> str:
    return f"{folder}: not searched, since it is a holtercloud archive"


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in _SYSTEM_NAMES


def _local_file(url: str, status: os.stat_result) -> File | None:
    # Reading a pipe or a device could hang.
    if not stat.S_ISREG(status.st_mode):
        return None
    return File(url, status.st_size, str(status.st_mtime_ns))


def _remote_file(url: str, info: dict[str, Any]) -> File:
    version = next((info[field] for field in _VERSION_FIELDS if info.get(field)), "")
    return File(url, int(info["size"] or 0), str(version).strip('"'))


@contextmanager
def _reporting(url: str) -> Iterator[None]:
    try:
        yield
    except HoltercloudError:
        raise
    except FileNotFoundError as error:
        raise SourceError(f"{url}: there is no such file") from error
    except Exception as error:  # each storage library has errors of its own
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        if url.startswith("s3") and (isinstance(error, PermissionError) or "credential" in cause):
            cause = f"{cause.rstrip('.')}; check the AWS credentials and their permissions"
        raise SourceError(f"{url}: cannot be read: {cause}") from error
