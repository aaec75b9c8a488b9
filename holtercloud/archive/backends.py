"""What a store asks of a disk, a bucket or S3. Paths are relative to the store, and never globs.

fsspec's `rm`, `mv` and `copy` take `study[2024]` for a pattern, `rm` drops S3's refusals of single
keys, and its listing of a disk passes over folders that it may not read. So none is used here.
"""

import datetime as dt
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from fsspec import AbstractFileSystem

PARTIAL_SUFFIX = ".partial"
_UPLOAD_TIMEOUT_S = 1800  # for a server that stops reading, which no other timeout notices
_KEYS_PER_REQUEST = 1000  # the most that S3 deletes at once
_CONCURRENT_DELETES = 16
_TIME_FIELDS = ("LastModified", "mtime", "last_modified", "created")

Refusals = dict[str, str]  # why, by path


class Listed(NamedTuple):
    size: int
    modified: float | None  # seconds since 1970, by the storage's own clock


@dataclass(frozen=True)
class Bucket:
    """Any fsspec file system on which an object appears whole."""

    fs: AbstractFileSystem
    root: str

    def at(self, path: str) -> str:
        return f"{self.root}/{path}" if path else self.root

    def read(self, path: str, start: int | None, stop: int | None) -> bytes:
        if start is not None and start < 0:  # Azure counts only from the start
            start = max(self.fs.size(self.at(path)) + start, 0)
        return bytes(self.fs.cat_file(self.at(path), start=start, end=stop))

    def read_many(self, paths: Sequence[str]) -> list[bytes | Exception]:
        whole = [None] * len(paths)
        return list(self.fs.cat_ranges([self.at(path) for path in paths], whole, whole))

    def exists(self, path: str) -> bool:
        with suppress(FileNotFoundError):
            return bool(self.fs.info(self.at(path)))
        return False

    def write(self, contents: Mapping[str, bytes]) -> None:
        self.fs.pipe({self.at(path): content for path, content in contents.items()})

    @contextmanager
    def writing(self, path: str) -> Iterator[IO[bytes]]:
        # Closing a file of fsspec publishes it, even after an error.
        partial = f"{path}.{uuid.uuid4().hex}{PARTIAL_SUFFIX}"
        try:
            with self.fs.open(self.at(partial), "wb") as file:
                yield file
            self.fs.cp_file(self.at(partial), self.at(path))
        finally:
            refusals = self.delete([partial])
        if refusals:
            raise OSError(f"{partial} could not be deleted: {refusals[partial]}")

    def listing(self, folder: str) -> dict[str, Listed]:
        found = {}
        with suppress(FileNotFoundError):
            found = self.fs.find(self.at(folder), detail=True)
        return {self._relative(path): _listed(info) for path, info in found.items()}

    def children(self) -> list[str]:
        paths = []
        with suppress(FileNotFoundError):
            paths = [path.rstrip("/") for path in self.fs.ls(self.root, detail=False)]
        return [path.rpartition("/")[2] for path in paths if path != self.root]

    def delete(self, paths: Sequence[str]) -> Refusals:
        with ThreadPoolExecutor(_CONCURRENT_DELETES) as pool:
            causes = zip(paths, pool.map(self._refusal, paths), strict=True)
            return {path: cause for path, cause in causes if cause}

    def delete_folder(self, folder: str) -> Refusals:
        return self.delete(list(self.listing(folder)))

    def _refusal(self, path: str) -> str | None:
        try:
            self._delete_one(path)
        except FileNotFoundError:
            pass
        except Exception as error:  # each storage library has errors of its own
            return cause_of(error)
        return None

    def _delete_one(self, path: str) -> None:
        self.fs.rm_file(self.at(path))

    def _relative(self, path: str) -> str:
        return path.removeprefix(f"{self.root}/")


class S3Bucket(Bucket):
    """Asks only about keys below the root, since a policy may allow nothing else."""

    def read(self, path: str, start: int | None, stop: int | None) -> bytes:
        try:
            return bytes(self.fs.cat_file(self.at(path), start=start, end=stop))
        except PermissionError as refusal:
            # S3 says "access denied" of a missing key to those who may not list the whole bucket.
            try:
                is_there = self.exists(path)
            except PermissionError:
                raise refusal from refusal.__cause__
        if not is_there:
            raise FileNotFoundError(path)
        # Another run may have written it meanwhile.
        return bytes(self.fs.cat_file(self.at(path), start=start, end=stop))

    def exists(self, path: str) -> bool:
        first = next(self._pages(path, MaxKeys=1)).get("Contents", ())
        return any(one["Key"] == self._key(path) for one in first)

    def write(self, contents: Mapping[str, bytes]) -> None:
        # Without its type, a browser would download a page and not show it.
        pages = {path for path in contents if path.endswith(".html")}
        for paths, options in (
            (contents.keys() - pages, {}),
            (pages, {"ContentType": "text/html; charset=utf-8"}),
        ):
            if paths:
                objects = {self.at(path): contents[path] for path in paths}
                self.fs.pipe(objects, timeout=_UPLOAD_TIMEOUT_S, **options)

    def listing(self, folder: str) -> dict[str, Listed]:
        return {
            self._path(one["Key"]): Listed(one["Size"], one["LastModified"].timestamp())
            for page in self._pages(folder and f"{folder}/")
            for one in page.get("Contents", ())
        }

    def children(self) -> list[str]:
        keys = []
        for page in self._pages("", Delimiter="/"):
            keys += [one["Key"] for one in page.get("Contents", ())]
            keys += [one["Prefix"] for one in page.get("CommonPrefixes", ())]
        return sorted({self._path(key).rstrip("/") for key in keys} - {""})

    def delete(self, paths: Sequence[str]) -> Refusals:
        refusals: Refusals = {}
        for first in range(0, len(paths), _KEYS_PER_REQUEST):
            keys = [{"Key": self._key(path)} for path in paths[first : first + _KEYS_PER_REQUEST]]
            try:
                answer = self._call("delete_objects", Delete={"Objects": keys, "Quiet": True})
            except OSError as error:
                return refusals | dict.fromkeys(paths[first:], cause_of(error))
            for one in answer.get("Errors", ()):
                refusals[self._path(one["Key"])] = one.get("Message") or one["Code"]
        return refusals

    def has_bucket(self) -> bool:
        try:
            with suppress(PermissionError):
                self._call("head_bucket")
        except FileNotFoundError:
            return False
        return True

    def is_versioned(self, path: str) -> bool:
        return self._call("head_object", Key=self._key(path)).get("VersionId", "null") != "null"

    @property
    def name(self) -> str:
        return str(self.fs.split_path(self.root)[0])

    def _call(self, method: str, **arguments: Any) -> dict[str, Any]:
        return dict(self.fs.call_s3(method, Bucket=self.name, **arguments))

    def _pages(self, prefix: str, **arguments: Any) -> Iterator[dict[str, Any]]:
        while True:
            try:
                page = self._call("list_objects_v2", Prefix=self._key(prefix), **arguments)
            except FileNotFoundError:  # there is no such bucket
                page = {}
            yield page
            if not page.get("IsTruncated"):
                return
            arguments["ContinuationToken"] = page["NextContinuationToken"]

    def _key(self, path: str) -> str:
        return f"{self.root}/{path}"[len(self.name) + 1 :]

    def _path(self, key: str) -> str:
        return self._relative(f"{self.name}/{key}")


class Disk(Bucket):
    def write(self, contents: Mapping[str, bytes]) -> None:
        for path, content in contents.items():
            with self.writing(path) as file:
                file.write(content)

    def write_synced(self, path: str, content: bytes) -> None:
        with self.writing(path) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        for folder in Path(path).parents:
            with suppress(OSError):  # not every system can sync a folder
                descriptor = os.open(Path(self.root, folder), os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    @contextmanager
    def writing(self, path: str) -> Iterator[IO[bytes]]:
        whole = Path(self.at(path))
        if not whole.parent.is_dir():
            whole.parent.mkdir(parents=True, exist_ok=True)
        partial = whole.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
        try:
            with partial.open("wb") as file:
                yield file
            partial.replace(whole)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise

    def listing(self, folder: str) -> dict[str, Listed]:
        found = {}
        for parent, folders, names in os.walk(
            self.at(folder), True, _unless_gone, followlinks=True
        ):
            folders[:] = set(folders) - {"lost+found"}  # at a disk's root, and closed to users
            for path in (f"{parent}/{name}" for name in names):
                with suppress(FileNotFoundError):  # a write's partial file comes and goes
                    status = os.stat(path)  # noqa: PTH116 (a Path for each of a million files)
                    found[self._relative(path)] = Listed(status.st_size, status.st_mtime)
        return found

    def delete_folder(self, folder: str) -> Refusals:
        refusals = super().delete_folder(folder)
        shutil.rmtree(self.at(folder), ignore_errors=True)  # empty folders bear names too
        return refusals

    def _delete_one(self, path: str) -> None:
        """Folders that this leaves empty go too, except those directly below the root."""
        Path(self.at(path)).unlink()
        with suppress(OSError):
            for folder in Path(path).parents[:-2]:
                Path(self.root, folder).rmdir()


def cause_of(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return cause.strip().partition("\n")[0]


def _unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        raise error


def _listed(info: Mapping[str, Any]) -> Listed:
    time = next((info[field] for field in _TIME_FIELDS if info.get(field)), None)
    if isinstance(time, dt.datetime):
        time = time.timestamp()
    return Listed(info["size"], time if isinstance(time, float | int) else None)
