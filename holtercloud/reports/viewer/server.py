"""Serving the viewer to this machine alone."""

import logging
import re
import threading
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qsl

import numpy as np
from markupsafe import Markup

from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import layout
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.types import Window
from holtercloud.errors import HoltercloudError, SettingsError
from holtercloud.reports.viewer.site import NotFoundError, Site

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8642  # the same each time, so that bookmarks keep working

# Another site can point a name of its own at this address. The port may be a tunnel's.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

log = logging.getLogger(__name__)


@uses_storage_options
def view(
    archive: Location, *, port: int | None = None, storage_options: StorageOptions | None = None
) -> "Viewer":
    """Serve the interactive viewer on 127.0.0.1, in the background, until it is closed.

    Without `port`, it takes 8642 if that is free, and otherwise any.
    """
    handler = partial(_Handler, Site(layout.open_store(archive)))
    if port is None:
        with suppress(OSError):
            return Viewer(ThreadingHTTPServer((LOOPBACK, USUAL_PORT), handler))
    try:
        return Viewer(ThreadingHTTPServer((LOOPBACK, port or 0), handler))
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", "ports go from 0 to 65535")
        raise SettingsError(f"port: cannot listen on {LOOPBACK}:{port}: {cause}") from error


class Viewer:
    """A running viewer, as `view` gives it. As a context manager, it closes itself."""

    def __init__(self, server: ThreadingHTTPServer) -> None:
        self._server = server
        self._thread = threading.Thread(target=server.serve_forever, daemon=True)
        self._thread.start()
        # No daemon: the compiler does not survive being ended in mid-work.
        threading.Thread(target=_load_kernels).start()

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self._server.server_port}/"

    def wait(self) -> None:
        """Keep a script alive until the viewer is closed, or until Ctrl-C."""
        with suppress(KeyboardInterrupt):
            self._thread.join()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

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


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # or else the body waits 40 ms behind the headers

    def __init__(self, site: Site, *arguments: Any) -> None:
        self._site = site
        super().__init__(*arguments)

    def handle(self) -> None:
        with suppress(ConnectionError):  # the reader has moved on
            super().handle()

    def do_GET(self) -> None:
        if not _OWN_HOST.fullmatch(",".join(self.headers.get_all("Host", []))):
            self._send(HTTPStatus.FORBIDDEN, "text/plain", f"open the viewer at {LOOPBACK}")
            return
        path, _, query = self.path.partition("?")
        try:
            answer = self._site.answer(path, dict(parse_qsl(query)))
        except NotFoundError as error:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", str(error))
        except SettingsError as error:
            self._send(HTTPStatus.BAD_REQUEST, "text/plain", str(error))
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
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: Any) -> None:
        log.debug(format, *arguments)
