"""One file, and ranged reads of it."""

import io
import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from holtercloud._storage import filesystem
from holtercloud.errors import SourceError
from holtercloud.formats.files import web
from holtercloud.formats.files.failures import RefusedError, reporting

_VERSION_FIELDS = ("ETag", "etag", "mtime", "LastModified", "last_modified", "updated", "created")
_EXTENSION = re.compile(r"(?<=.)\.((csv|tsv|txt)\.gz|[^.]*)\Z", re.IGNORECASE | re.DOTALL)
BUFFER_BYTES = 1 << 18  # a decoder may ask for a few kB at a time, too little for a request


@dataclass(frozen=True, slots=True)
class File:
    """A file on a disk, in a bucket or on a web server. Reading it raises only `SourceError`.

    A format's reader gets these from `formats.RecordingFiles`.

    Parameters
    ----------
    url : str
        Its absolute path, or its URL.
    size : int
        In bytes.
    version : str
        Its ETag or time of modification.

    Examples
    --------
    >>> file = holtercloud.formats.File("s3://bucket/site-a/007.ACM", size=4096)
    >>> file.folder, file.name, file.stem, file.extension
    ('s3://bucket/site-a', '007.ACM', '007', 'acm')
    """

    url: str
    size: int
    version: str = ""

    @property
    def name(self) -> str:
        """The last part of its URL."""
        return self.url.rpartition("/")[2]

    @property
    def folder(self) -> str:
        """Its URL without the name."""
        return self.url.rpartition("/")[0]

    @property
    def stem(self) -> str:
        """Its name without the extension."""
        return stem_of(self.name)

    @property
    def extension(self) -> str:
        """In lower case, without the dot. That of a compressed table is "csv.gz"."""
        return self.name[len(self.stem) + 1 :].lower()

    def read(self, start: int, stop: int) -> bytes:
        """Read a range of bytes, and fetch no others.

        Parameters
        ----------
        start, stop : int
            The first byte's offset, and the one after the last.

        Returns
        -------
        bytes
            Fewer than were asked for, if the file ends before `stop`.

        Examples
        --------
        >>> path = Path("recordings/100.hea").resolve()
        >>> holtercloud.formats.File(str(path), path.stat().st_size).read(0, 3)
        b'100'
        """
        if start < 0:  # one store would count from the end, and another fail
            raise SourceError(f"{self.url}: it is too short for what its header describes")
        stop = min(stop, self.size)
        if stop <= start:
            return b""
        with reporting(self.url):
            if web.is_web(self.url):
                content = web.read_range(self.url, self.size, self.version, start, stop)
            else:
                fs, path = filesystem(self.url)
                content = fs.cat_file(path, start=start, end=stop)
        if len(content) != stop - start:
            raise SourceError(f"{self.url}: the file changed while it was being read")
        return content

    def read_all(self, limit_bytes: int) -> bytes:
        """Read the whole of a small file, such as a header.

        Parameters
        ----------
        limit_bytes : int
            A larger file is refused with a `SourceError`.

        Returns
        -------
        bytes
            Its content.

        Examples
        --------
        >>> path = Path("recordings/100.hea").resolve()
        >>> holtercloud.formats.File(str(path), path.stat().st_size).read_all(2**20).split()[:3]
        [b'100', b'4', b'250']
        """
        if self.size > limit_bytes:
            raise SourceError(
                f"{self.url}: it is larger than the {limit_bytes >> 20} MB that such a file may be"
            )
        return self.read(0, self.size)

    def open(self) -> io.BufferedReader:
        """Open it for a library that wants a file object.

        Returns
        -------
        io.BufferedReader
            A binary file that can seek, and fetches little more than what is read.

        Examples
        --------
        >>> path = Path("recordings/100.hea").resolve()
        >>> with holtercloud.formats.File(str(path), path.stat().st_size).open() as stream:
        ...     stream.read(3)
        b'100'
        """
        return io.BufferedReader(RangedStream(self), BUFFER_BYTES)


class RangedStream(io.RawIOBase):
    def __init__(self, file: File) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._file.size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        content = self._file.read(self._position, self._position + len(buffer))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def readall(self) -> bytes:
        return self.read(max(self._file.size - self._position, 0)) or b""


def stem_of(name: str) -> str:
    return _EXTENSION.sub("", name)


def find_file(url: str) -> File | None:
    """Give the file at a URL, or None where there is nothing or a folder."""
    found = _look_up(url)
    return found if isinstance(found, File) else None


def is_folder(url: str) -> bool:
    return _look_up(url) is True


def require_file(url: str) -> File:
    file = find_file(url)
    if file is None:
        raise SourceError(f"{url}: there is no such file")
    return file


def ask_for(url: str) -> File | bool:
    """Give the file at a URL, or else whether a folder is there, by asking for that name alone."""
    with reporting(url):
        try:
            if "://" not in url:
                status = Path(url).stat()
                return local_file(url, status) or stat.S_ISDIR(status.st_mode)
            fs, path = filesystem(url)
            info = web.describe(url) if web.is_web(url) else fs.info(path)
        except (FileNotFoundError, NotADirectoryError):
            return False
    return remote_file(url, info) if info["type"] == "file" else info["type"] == "directory"


def _look_up(url: str) -> File | bool:
    try:
        return ask_for(url)
    except RefusedError as refusal:
        if "://" not in url or web.is_web(url):
            raise
        # A policy for bucket/site-a/* refuses the name site-a, and yet lists what is below it.
        fs, path = filesystem(url)
        try:
            with reporting(url):
                infos = fs.ls(path, detail=True)
        except RefusedError:
            raise refusal from refusal.__cause__
        except SourceError as error:
            if isinstance(error.__cause__, FileNotFoundError):
                return False
            raise
    own = [info for info in infos if info["type"] == "file" and info["name"] == path]
    return remote_file(url, own[0]) if own else bool(infos)


def local_file(url: str, status: os.stat_result) -> File | None:
    # Reading a pipe or a device could hang.
    if not stat.S_ISREG(status.st_mode):
        return None
    return File(url, status.st_size, str(status.st_mtime_ns))


def remote_file(url: str, info: dict[str, Any]) -> File:
    version = next((info[field] for field in _VERSION_FIELDS if info.get(field)), "")
    return File(url, int(info["size"] or 0), str(version).strip('"'))
