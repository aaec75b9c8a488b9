"""Serving the viewer to this machine alone."""

import logging
import re
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qsl

import numpy as np
from markupsafe import Markup

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.types import Window
from holtercloud.errors import HoltercloudError, SettingsError
from holtercloud.reports.viewer.asking import Answer, ClashError, NotFoundError
from holtercloud.reports.viewer.site import Site

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8642  # the same each time, so that bookmarks keep working
TOKEN_HEADER = "X-Holtercloud-Token"
MOST_BYTES = 2**25  # of a request: the times of a million beats

# Another site can point a name of its own at this address. The port may be a tunnel's.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_STATUSES = {
    NotFoundError: HTTPStatus.NOT_FOUND,
    ClashError: HTTPStatus.CONFLICT,
    SettingsError: HTTPStatus.BAD_REQUEST,
}

log = logging.getLogger(__name__)


def _listen(site: Site, port: int | None) -> "_Server":
    handler = partial(_Handler, site)
    if port is None:
        with suppress(OSError):
            return _Server((LOOPBACK, USUAL_PORT), handler)
    try:
        return _Server((LOOPBACK, port or 0), handler)
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", "ports go from 0 to 65535")
        raise SettingsError(f"port: cannot listen on {LOOPBACK}:{port}: {cause}") from error


class Viewer:
    """A running viewer, as `view` gives it. As a context manager, it closes itself.

    Examples
    --------
    >>> with holtercloud.view("study") as viewer:
    ...     print(viewer.url)
    http://127.0.0.1:.../
    """

    def __init__(self, site: Site, port: int | None) -> None:
        self._site = site
        try:
            self._server = _listen(site, port)
        except SettingsError:
            site.close()
            raise
        self._thread = threading.Thread(target=self._server.serve_forever, daemon=True)
        self._thread.start()
        # No daemon: the compiler does not survive being ended in mid-work.
        threading.Thread(target=_load_kernels).start()

    @property
    def url(self) -> str:
        """The address to open in a browser on this machine."""
        return f"http://{LOOPBACK}:{self._server.server_port}/"

    def wait(self) -> None:
        """Keep a script alive until the viewer is closed, or until Ctrl-C.

        Examples
        --------
        >>> with holtercloud.view("study") as viewer:  # doctest: +SKIP
        ...     viewer.wait()
        """
        with suppress(KeyboardInterrupt):
            self._thread.join()

    def close(self) -> None:
        """Stop serving. An editor first brings the measures and the cohort up to date.

        Examples
        --------
        >>> viewer = holtercloud.view("study")
        >>> viewer.close()
        """
        self._server.is_closed = True
        self._server.shutdown()
        self._server.server_close()
        self._site.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<holtercloud viewer at {self.url}>"

    def _repr_html_(self) -> str:
        return Markup('holtercloud viewer at <a href="{0}" target="_blank">{0}</a>').format(
            self.url
        )


def _load_kernels() -> None:
    """While the reader is at the cohort's page, so that the first strip does not wait."""
    rate_hz, limits_mv = 250, np.full((1, 2), np.nan, np.float32)
    signal_mv = np.sin(np.arange(10 * rate_hz, dtype=np.float32))[None]
    condition(Window(signal_mv, float(rate_hz), ("II",), limits_mv))


class _Server(ThreadingHTTPServer):
    request_queue_size = 64  # a page asks for all its scripts at once
    is_closed = False  # a browser's open connections outlive the listening socket


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # or else the body waits 40 ms behind the headers

    def __init__(self, site: Site, *arguments: Any) -> None:
        self._site = site
        super().__init__(*arguments)

    def handle(self) -> None:
        with suppress(ConnectionError):  # the reader has moved on
            super().handle()

    def parse_request(self) -> bool:
        if self.server.is_closed:
            self.close_connection = True
            return False
        if not super().parse_request():
            return False
        if not _OWN_HOST.fullmatch(self._header("Host")):
            self._refuse(HTTPStatus.FORBIDDEN, f"open the viewer at {LOOPBACK}")
            return False
        return True

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        self._answer(lambda: self._site.answer(path, dict(parse_qsl(query))))

    def do_POST(self) -> None:
        length, token = self._header("Content-Length"), self._site.token
        if not length.isdecimal() or int(length) > MOST_BYTES:
            self._refuse(HTTPStatus.BAD_REQUEST, f"a request has up to {MOST_BYTES:,} bytes")
            return
        body = self.rfile.read(int(length))  # or else the browser may lose a refusal to a reset
        if token is None:
            self._refuse(HTTPStatus.METHOD_NOT_ALLOWED, "this viewer was started without --edit")
        elif self._header("Origin").lower() != f"http://{self._header('Host').lower()}":
            self._refuse(HTTPStatus.FORBIDDEN, "only the viewer's own page can write")
        elif not secrets.compare_digest(self._header(TOKEN_HEADER).encode(), token.encode()):
            self._refuse(HTTPStatus.FORBIDDEN, "the page's token is not this viewer's")
        elif self.path not in self._site.writes:
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such page")
        else:
            self._answer(lambda: self._site.writes[self.path](body))

    def _header(self, name: str) -> str:
        return ",".join(self.headers.get_all(name, []))

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self.close_connection = True  # a body may be unread
        self._send(status, "text/plain", reason)

    def _answer(self, make: Callable[[], Answer]) -> None:
        try:
            answer = make()
        except (NotFoundError, ClashError, SettingsError) as error:
            status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
            self._send(status, "text/plain", str(error))
        except Exception as error:
            expected = isinstance(error, HoltercloudError)
            reason = str(error) if expected else f"unexpected {type(error).__name__}: {error}"
            log.error("%s", reason, exc_info=not expected)
            self._send(HTTPStatus.INTERNAL_SERVER_ERROR, "text/plain", reason)
        else:
            self._send(HTTPStatus.OK, *answer)

    def _send(self, status: HTTPStatus, media_type: str, text: str) -> None:
        body = text.encode(errors="replace")
        self.send_response(status)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: Any) -> None:
        log.debug(format, *arguments)
