"""Files on a web server, which may not know byte ranges.

fsspec's own methods take a page for a file, a refusal for a missing file, and a whole file for the
range that was asked for. So only its session is used, which has the storage options.
"""

import asyncio
import os
import re
import tempfile
from collections.abc import Awaitable, Callable
from functools import lru_cache
from http import HTTPStatus
from typing import IO, Any, TypeVar
from urllib.parse import quote

from fsspec.asyn import sync

from holtercloud._storage import filesystem

_PAUSES_S = (0.5, 2.0, 8.0)  # before each further try
_SILENCE_S = 60
_PASSING = (408, 429, 500, 502, 503, 504)
_PIECE_BYTES = 1 << 20
_NEAR_BYTES = 1 << 20  # so much is sooner skipped than a whole file is copied
_KEPT_COPIES = 8
_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html|head|body|!--)", re.IGNORECASE)
_PEEK_BYTES = 512

_Result = TypeVar("_Result")


def is_web(url: str) -> bool:
    return url.startswith(("http://", "https://"))


def describe(url: str) -> dict[str, Any]:
    """As fsspec's `info`. A web page, such as a folder's index, is no file."""

    async def take(response: Any) -> dict[str, Any]:
        headers = response.headers
        total = headers.get("Content-Range", "").rpartition("/")[2]
        is_whole = response.status == HTTPStatus.OK and "Content-Encoding" not in headers
        size = response.content_length if is_whole else int(total) if total.isdigit() else None
        if response.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            size = 0
        elif _PAGE.match(await _skim(response, 0, _PEEK_BYTES)):
            raise FileNotFoundError(url)
        version = headers.get("ETag") or headers.get("Last-Modified", "")
        return {"type": "file", "size": size, "ETag": version}

    async def count(response: Any) -> int:
        return sum([len(piece) async for piece in response.content.iter_chunked(_PIECE_BYTES)])

    info = _get(url, (0, _PEEK_BYTES), take)
    return info if info["size"] is not None else info | {"size": _get(url, None, count)}


def read_range(url: str, size: int, version: str, start: int, stop: int) -> bytes:
    async def take(response: Any) -> bytes | None:
        if response.status != HTTPStatus.OK:
            total = response.headers.get("Content-Range", "").rpartition("/")[2]
            has_shrunk = total.isdigit() and int(total) < stop
            return b"" if has_shrunk else await _skim(response, 0, stop - start)
        return await _skim(response, start, stop) if start <= _NEAR_BYTES else None

    content = _get(url, (start, stop), take)
    if content is None:
        copy = _whole_copy(url, size, version)
        return os.pread(copy.fileno(), stop - start, start)
    return content


@lru_cache(maxsize=_KEPT_COPIES)
def _whole_copy(url: str, size: int, version: str) -> IO[bytes]:
    """Of a server without ranges. The copy has no name on the disk, and ends with the process."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115

    async def take(response: Any) -> None:
        copy.seek(0)
        async for piece in response.content.iter_chunked(_PIECE_BYTES):
            copy.write(piece)
        copy.flush()

    _get(url, None, take)
    return copy


async def _skim(response: Any, start: int, stop: int) -> bytes:
    content, at = bytearray(), 0
    while at < stop and (piece := await response.content.read(min(stop - at, _PIECE_BYTES))):
        content += piece[max(start - at, 0) :]
        at += len(piece)
    return bytes(content)


def _get(
    url: str, span: tuple[int, int] | None, take: Callable[[Any], Awaitable[_Result]]
) -> _Result:
    import aiohttp  # slow to import, and rarely needed

    fs, _ = filesystem(url)
    headers = {"Accept-Encoding": "identity", **fs.kwargs.get("headers", {})}
    if span:
        headers["Range"] = f"bytes={span[0]}-{span[1] - 1}"
    timeout = aiohttp.ClientTimeout(sock_connect=_SILENCE_S, sock_read=_SILENCE_S)
    # Servers label a .gz file as encoded, and a range of it cannot be unpacked.
    options = {"timeout": timeout, "auto_decompress": not url.lower().endswith(".gz")}
    options |= fs.kwargs | {"headers": headers}
    address = fs.encode_url(quote(url, safe="%/:?=&@[]+,;"))

    async def once() -> _Result:
        async with (await fs.set_session()).get(address, **options) as response:
            _check(response, url)
            return await take(response)

    async def with_retries() -> _Result:
        for pause_s in _PAUSES_S:
            try:
                return await once()
            except aiohttp.ClientConnectorError:
                raise  # a wrong address or certificate does not pass
            except (aiohttp.ClientError, ConnectionError, TimeoutError):
                await asyncio.sleep(pause_s)
        return await once()

    result: _Result = sync(fs.loop, with_retries)
    return result


def _check(response: Any, url: str) -> None:
    answer = f"the server answers {response.status} {response.reason}"
    if response.status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        raise FileNotFoundError(url)
    if response.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        raise PermissionError(answer)
    if response.status in _PASSING:
        raise ConnectionError(answer)
    if not response.ok and response.status != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
        raise OSError(answer)
