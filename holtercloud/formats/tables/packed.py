"""Tables that gzip has compressed."""

import gzip
import io
import zlib
from typing import IO, Any

from holtercloud.errors import SourceError

GZIP_MAGIC = b"\x1f\x8b"


class Unpacking(io.RawIOBase):
    """A truncated file ends early and `is_cut`. A damaged one is an error."""

    def __init__(self, packed: IO[bytes], url: str) -> None:
        self._stream, self._url = gzip.GzipFile(fileobj=packed), url
        self.is_cut = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return 0 if self.is_cut else self._stream.readinto1(buffer)
        except EOFError:
            self.is_cut = True
            return 0
        except (gzip.BadGzipFile, zlib.error) as error:
            raise SourceError(f"{self._url}: its gzip stream is damaged: {error}") from error

    def read_fully(self, limit_bytes: int) -> bytes:
        content = bytearray()
        while len(content) < limit_bytes and (
            piece := self.read(min(limit_bytes - len(content), 1 << 20))
        ):
            content += piece
        return bytes(content)
