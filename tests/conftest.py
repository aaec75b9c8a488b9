import os
import shutil
import uuid

import pytest
from distributed import Client

import holtercloud
from harness import s3
from harness.records import write_simulated
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.validation.simulator import AtrialFibrillation, LeadOff, Pause, Scenario
from training.datasets import DATA

BUCKET = "holter"
SLOW_FOLDERS = ("pipeline", "cli", "report")


def pytest_collection_modifyitems(items):
    """The slow tests go first, so that the quick ones can even out the processes at the end."""
    items.sort(key=lambda item: item.path.parent.name not in SLOW_FOLDERS)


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


@pytest.fixture(scope="session")
def cluster(s3_port):
    """Two real worker processes, shared by the tests that do them no harm."""
    with Cluster(workers=2) as embedded:
        yield embedded.client_for(None).scheduler.address


@pytest.fixture(scope="session")
def client(cluster):
    """The default client, which the API then uses."""
    with Client(cluster) as connected:
        yield connected


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A folder of three simulated recordings. Do not change it."""
    folder = tmp_path_factory.mktemp("simulated")
    events = (Pause(200, 3.5), LeadOff(400, 60), AtrialFibrillation(700, 120))
    write_simulated(
        folder / "long", Scenario(duration_s=1000, v_per_hour=90, s_per_hour=60, events=events)
    )
    write_simulated(folder / "ward" / "short", Scenario(duration_s=40, seed=2, rate_hz=500))
    write_simulated(folder / "single", Scenario(duration_s=70, seed=3, rate_hz=128, leads=("II",)))
    return folder


@pytest.fixture(scope="session")
def analysed(client, simulated, tmp_path_factory):
    """The archive of `simulated` after a whole run. Do not change it."""
    folder = tmp_path_factory.mktemp("analysed")
    assert holtercloud.run(simulated, folder).failed == {}
    return folder


@pytest.fixture
def archive(analysed, tmp_path):
    """A copy of `analysed` that a test may change."""
    return shutil.copytree(analysed, tmp_path / "archive")
