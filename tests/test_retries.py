"""What is tried again and what is not, against a stand-in for S3 with set answers."""

import random
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import s3fs
from botocore.retries import standard

import holtercloud
from holtercloud.archive.store import Store

SLOW_DOWN = b"<Error><Code>SlowDown</Code><Message>Reduce your request rate.</Message></Error>"


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        # As HTTP/1.0, it never says "100 Continue": a client that waited for that would hang.
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            served.requests[self.path] += 1
            status = served.statuses[min(served.requests[self.path], len(served.statuses)) - 1]
            if status == "hang up":
                return
            body = SLOW_DOWN if status == 503 and self.command != "HEAD" else b""
            self.send_response(200 if status == "break off" else status)
            self.send_header("Content-Length", len(body) + (status == "break off"))
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_HEAD = do_PUT = do_POST = answer  # noqa: N815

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


@pytest.fixture
def no_pauses(monkeypatch):
    """Each pause is a random share of its limit."""
    monkeypatch.setattr(random, "random", lambda: 0.0)
    monkeypatch.setattr(standard.ExponentialBackoff, "delay_amount", lambda *_: 0)


ACTIONS = {
    "read": lambda store: store.read("object"),
    "write": lambda store: store.write("object", b"x"),
    "list": lambda store: store.sizes("folder"),
    "delete": lambda store: store.delete(["object"]),
}


@pytest.mark.usefixtures("no_pauses")
@pytest.mark.parametrize("status", [503, 500, "hang up"])
@pytest.mark.parametrize("action", ACTIONS)
def test_a_request_is_tried_seven_times_and_not_in_silence(server, action, status, caplog):
    caplog.set_level("WARNING")
    server.statuses = [status]
    with pytest.raises(holtercloud.ArchiveError, match=f"cannot {action} s3://holter/archive/"):
        ACTIONS[action](Store("s3://holter/archive"))
    # If the server hangs up, aiohttp at once repeats a request other than a POST.
    assert server.requests.total() == (14 if status == "hang up" and action != "delete" else 7)
    assert "after 4 tries" in caplog.text


def test_a_download_that_breaks_off_is_made_three_times(server):
    server.statuses = ["break off"]
    with pytest.raises(holtercloud.ArchiveError, match="broke off"):
        Store("s3://holter/archive").read("object")
    assert server.requests.total() == 3


@pytest.mark.usefixtures("no_pauses")
@pytest.mark.parametrize(
    ("variables", "file", "mode", "attempts"),
    [
        ({"AWS_RETRY_MODE": "standard"}, "", "standard", 7),
        ({"AWS_MAX_ATTEMPTS": "2"}, "", "legacy", 2),
        ({}, "retry_mode = standard\nmax_attempts = 4", "standard", 4),
    ],
)
def test_each_aws_setting_overrules_its_own_part(
    server, monkeypatch, tmp_path, variables, file, mode, attempts
):
    (tmp_path / "config").write_text(f"[default]\n{file}")
    for name, value in (variables | {"AWS_CONFIG_FILE": str(tmp_path / "config")}).items():
        monkeypatch.setenv(name, value)
    server.statuses, store = [503], Store("s3://holter/archive")
    with pytest.raises(holtercloud.ArchiveError):
        store.read("object")
    assert server.requests.total() == attempts
    assert store.filesystem()[0].s3.meta.config.retries["mode"] == mode
