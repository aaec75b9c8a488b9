"""A real S3 server on the loopback address."""

import json
import shutil
import socket
import subprocess
import sysconfig
import time
from contextlib import ExitStack, contextmanager

import s3fs

KEY, SECRET = "test-key", "test-secret"
START_TIMEOUT_S = 120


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
def seaweedfs(folder, port, bucket):
    """Serve `bucket` at `port`. The AWS variables must already point there."""
    identity = {
        "name": "tests",
        "credentials": [{"accessKey": KEY, "secretKey": SECRET}],
        "actions": ["Admin", "Read", "Write", "List"],
    }
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [
        f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")
    ]
    names.append("s3.port.grpc")
    command = [
        shutil.which("weed", path=sysconfig.get_path("scripts")),
        "server",
        "-ip=127.0.0.1",
        "-ip.bind=127.0.0.1",
        "-master.telemetry=false",
        f"-dir={folder}",
        "-s3",
        f"-s3.config={folder / 's3.json'}",
        f"-s3.port={port}",
        "-s3.port.iceberg=0",
        "-s3.port.lance=0",
        "-master.volumeSizeLimitMB=1024",
        "-volume.max=100",
        "-volume.preStopSeconds=0",
        *(f"-{name}={free}" for name, free in zip(names, free_ports(len(names)), strict=True)),
    ]
    log = folder / "server.log"
    with log.open("w") as output:
        server = subprocess.Popen(command, stdout=output, stderr=output, cwd=folder)
    try:
        _wait_until_listening(server, port, log)
        fs = s3fs.S3FileSystem(skip_instance_cache=True)
        if not fs.exists(bucket):
            fs.mkdir(bucket)
        yield server
    finally:
        server.kill()  # it takes 15 s to obey SIGTERM
        server.wait()


def _wait_until_listening(server, port, log):
    deadline = time.monotonic() + START_TIMEOUT_S
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise RuntimeError(f"SeaweedFS did not start:\n{log.read_text()[-2000:]}")
