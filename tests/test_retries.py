"""What is tried again and what is not, against a stand-in for S3 with set answers."""

import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import s3fs

import holtercloud
from holtercloud.archive.store import Store


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        # As HTTP/1.0, it never says "100 Continue": a client that waited for that would hang.
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            served.requests[self.path] += 1
            status = served.statuses[min(served.requests[self.path], len(served.statuses)) - 1]
            self.send_response(status)
            self.send_header("Content-Length", "0")
            self.end_headers()

        do_GET = do_HEAD = do_PUT = answer  # noqa: N815

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), Handler) as served:
        served.requests = Counter()
        threading.Thread(target=served.serve_forever, daemon=True).start()
        for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{served.server_port}")
        s3fs.S3FileSystem.clear_instance_cache()
        yield served
        s3fs.S3FileSystem.clear_instance_cache()
        served.shutdown()


def test_a_whole_batch_of_writes_outlasts_passing_errors(server):
    server.statuses = [503, 500, 200]
    Store("s3://holter/archive").write_many({str(number): b"x" for number in range(120)})
    assert list(server.requests.values()) == [3] * 120


@pytest.mark.parametrize(("status", "message"), [(403, "credentials"), (404, "no bucket 'holter'")])
def test_a_refusal_is_not_tried_again(server, status, message):
    server.statuses = [status]
    with pytest.raises(holtercloud.ArchiveError, match=message):
        holtercloud.open_archive("s3://holter/archive")
    assert set(server.requests.values()) == {1}


def test_reading_an_object_takes_one_request(server):
    server.statuses = [200]
    Store("s3://holter/archive").read("object")
    assert server.requests.total() == 1
