"""A gate before the S3 server, which refuses what a bucket's policy on AWS would refuse."""

import http.client
import re
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

DENIED = (403, b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>")


@dataclass(frozen=True)
class Request:
    method: str
    key: str  # empty for the bucket itself
    query: dict[str, str]
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def deleted_keys(self):
        if self.method == "DELETE":
            return [self.key]
        is_batch = "delete" in self.query
        return re.findall("<Key>(.*?)</Key>", self.body.decode()) if is_batch else []


def deletes_denied(request, _, below=""):
    """AWS answers a batch with status 200, and names each refused key in the body."""
    keys = [key for key in request.deleted_keys if below in key]
    if not keys or request.method == "DELETE":
        return DENIED if keys else None
    error = "<Error><Key>{}</Key><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
    return 200, f"<DeleteResult>{''.join(map(error.format, keys))}</DeleteResult>".encode()


def only_below(prefix, request, forward):
    """A policy for `prefix`/*. Without the right to list all, a missing key is denied too."""
    named = request.deleted_keys or [request.key or request.query.get("prefix", "")]
    if not all(key.startswith(f"{prefix}/") for key in named):
        return DENIED
    answer = forward()
    return DENIED if answer[0] == 404 else answer


def requester_pays(request, _):
    return None if request.headers["x-amz-request-payer"] == "requester" else DENIED


@contextmanager
def gate(port, rule):
    """Give the endpoint of a gate before the server at `port`.

    `rule(request, forward)` gives a status, a body and perhaps headers, or None to let it pass.
    """

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            url = urlsplit(self.path)
            key = unquote(url.path)[1:].partition("/")[2]
            query = dict(parse_qsl(url.query, keep_blank_values=True))

            def forward():
                connection = http.client.HTTPConnection("127.0.0.1", port)
                connection.request(self.command, self.path, body, dict(self.headers))
                with connection.getresponse() as response:
                    return response.status, response.read(), dict(response.getheaders())

            request = Request(self.command, key, query, self.headers, body)
            status, content, *given = rule(request, forward) or forward()
            self.send_response(status)
            for name, value in {"Content-Length": len(content), **dict(*given)}.items():
                if name not in ("Transfer-Encoding", "Server", "Date"):
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else content)

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer  # noqa: N815

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 256

    with Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
