"""A real S3 server on the loopback address."""

import json
import os
import shutil
import socket
import subprocess
import sysconfig
import time
from contextlib import ExitStack, contextmanager
from functools import cache

import pytest
import s3fs

KEY, SECRET = "test-key", "test-secret"
START_TIMEOUT_S = 120
WEED = shutil.which("weed", path=sysconfig.get_path("scripts")) or shutil.which("weed")


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for one in sockets:
            one.bind(("127.0.0.1", 0))
        return [one.getsockname()[1] for one in sockets]


def aws_environment(endpoint):
    return {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ENDPOINT_URL_S3": endpoint,
    }


@contextmanager
def seaweedfs(folder, port, bucket, keys=(KEY, SECRET), public=False):
    """Serve `bucket` at `port`. If it is `public`, reading needs no keys."""
    if WEED is None:
        pytest.skip("there is no S3 server: install SeaweedFS's `weed`, or micromamba")
    key, secret = keys
    identity = {
        "name": "tests",
        "credentials": [{"accessKey": key, "secretKey": secret}],
        "actions": ["Admin", "Read", "Write", "List"],
    }
    anyone = [{"name": "anonymous", "actions": ["Read", "List"]}] if public else []
    (folder / "s3.json").write_text(json.dumps({"identities": [identity, *anyone]}))
    names = [
        f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")
    ]
    names.append("s3.port.grpc")
    # `port` is still free too, and the filer must not answer on it.
    ports = [free for free in free_ports(len(names) + 1) if free != port]
    command = [
        WEED,
        "server",
        "-ip=127.0.0.1",
        "-ip.bind=127.0.0.1",
        "-master.telemetry=false",
        f"-dir={folder}",
        "-s3",
        f"-s3.config={folder / 's3.json'}",
        f"-s3.port={port}",
        "-s3.port.iceberg=0",
        *["-s3.port.lance=0"] * _has_option("s3.port.lance"),
        "-master.volumeSizeLimitMB=1024",
        "-volume.max=100",
        "-volume.preStopSeconds=0",
        *(f"-{name}={free}" for name, free in zip(names, ports, strict=False)),
    ]
    server = Server(command, folder, port)
    try:
        server.start()
        fs = s3fs.S3FileSystem(
            endpoint_url=f"http://127.0.0.1:{port}",
            key=key,
            secret=secret,
            skip_instance_cache=True,
        )
        if not fs.exists(bucket):
            fs.mkdir(bucket)
        yield server
    finally:
        server.kill()


@cache
def _has_option(name):
    usage = subprocess.run([WEED, "server", "-h"], capture_output=True, text=True, check=False)
    return f"-{name} " in usage.stdout + usage.stderr


class Server:
    def __init__(self, command, folder, port):
        self._command, self._folder, self._port = command, folder, port

    def start(self):
        log = self._folder / "server.log"
        with log.open("a") as output:
            self._process = subprocess.Popen(
                self._command, stdout=output, stderr=output, cwd=self._folder
            )
        deadline = time.monotonic() + START_TIMEOUT_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self._port)) == 0:
                    return
            time.sleep(0.1)
        raise RuntimeError(f"SeaweedFS did not start:\n{log.read_text()[-2000:]}")

    def kill(self):
        self._process.kill()  # it takes 15 s to obey SIGTERM
        self._process.wait()


@contextmanager
def private_server(folder, bucket):
    """For a benchmark: a server of its own, with this process and its children pointed at it."""
    (port,) = free_ports(1)
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ |= aws_environment(f"http://127.0.0.1:{port}")
    os.environ |= dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), os.devnull)
    folder.mkdir()
    with seaweedfs(folder, port, bucket) as server:
        yield server
