"""Servers on the loopback address that behave as a study's bucket or a web site does."""

import re
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

from harness.gate import DENIED


@contextmanager
def serving(answer):
    """Give the address of a server whose `answer(request)` gives a status, headers and a body."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers, body = answer(self)
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                if value is not None:
                    self.send_header(name, value)
            self.end_headers()
            with suppress(ConnectionError):  # the client may want only the start
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
            thread.join()


@dataclass
class Site:
    folder: Path
    has_ranges: bool = True
    states_lengths: bool = True
    token: str | None = None
    failures: dict = field(default_factory=dict)  # by path: the statuses to give first
    requests: list = field(default_factory=list)

    def __call__(self, request):
        name = unquote(urlsplit(request.path).path).strip("/")
        self.requests.append((name, request.headers["Range"]))
        path = self.folder / name
        if self.token and request.headers["Authorization"] != self.token:
            return 401, {}, b""
        if self.failures.get(name):
            return self.failures[name].pop(0), {}, b""
        if path.is_dir():
            return 200, {"Content-Type": "text/html"}, b"<!DOCTYPE html>\n<h1>Index</h1>"
        if not path.is_file():
            return 404, {}, b"<html>Not found</html>"
        content, headers = path.read_bytes(), {"ETag": f'"{path.stat().st_mtime_ns}"'}
        if path.suffix == ".gz":
            headers["Content-Encoding"] = "gzip"
        if not (self.has_ranges and request.headers["Range"]):
            return 200, headers | ({} if self.states_lengths else {"Content-Length": None}), content
        start, last = map(
            int, re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers["Range"]).groups()
        )
        if start >= len(content):
            return 416, {"Content-Range": f"bytes */{len(content)}"}, b""
        span = f"bytes {start}-{min(last, len(content) - 1)}/{len(content)}"
        return 206, headers | {"Content-Range": span}, content[start : last + 1]


@dataclass
class Policy:
    """A rule for the gate before the S3 server."""

    readable: tuple = ("",)  # prefixes of keys
    listable: tuple = ("",)
    cold: tuple = ()  # endings of keys
    broken_listing: bool = False

    def __call__(self, request, forward):
        key, prefix = request.key, request.query.get("prefix", "")
        if not (key.startswith(self.readable) if key else prefix.startswith(self.listable)):
            return DENIED
        if not key and request.query and self.broken_listing:
            return _error(400, "InvalidRequest", "The listing broke")
        if key.endswith(self.cold) and request.method == "GET":
            message = "The operation is not valid for the object's storage class"
            return _error(403, "InvalidObjectState", message)
        answer = forward()
        return DENIED if answer[0] == 404 and self.listable != ("",) else answer


def _error(status, code, message):
    return status, f"<Error><Code>{code}</Code><Message>{message}</Message></Error>".encode()
