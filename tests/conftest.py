import os
import uuid

import pytest

from tests.support import s3
from tests.support.data import DATA

BUCKET = "holter"


@pytest.fixture(scope="session", autouse=True)
def s3_port():
    """Point every test, and every process that it starts, at a loopback endpoint."""
    (port,) = s3.free_ports(1)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in s3.aws_environment(f"http://127.0.0.1:{port}").items():
            patch.setenv(name, value)
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        yield port


@pytest.fixture(scope="session")
def s3_server(s3_port, tmp_path_factory):
    with s3.seaweedfs(tmp_path_factory.mktemp("seaweedfs"), s3_port, BUCKET) as server:
        yield server


@pytest.fixture
def s3_url(s3_server):
    """An empty prefix on a real S3 server."""
    return f"s3://{BUCKET}/{uuid.uuid4().hex}"


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not (DATA / "mitdb").is_dir():
        pytest.skip(f"no public recordings in {DATA}: set HOLTERCLOUD_TEST_DATA")
    return DATA
