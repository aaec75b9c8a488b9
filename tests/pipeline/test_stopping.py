"""The command line with its own workers, when it is stopped or its worker dies."""

import json
import os
import signal

import pytest

import holtercloud
from harness.processes import PATIENCE_S, started, survivors, wait_until

# Each worker loads this first. It stands in for a recording that takes long, or too much memory.
PRELOAD = """
import os, pathlib, signal, time
from holtercloud.pipeline.ingest import ingestion

def open_reader(source, real=ingestion.open_reader):
    if source.id == "single":
        {action}
    return real(source)

ingestion.open_reader = open_reader
"""


def ingesting(source, folder, action):
    (folder / "preload.py").write_text(PRELOAD.format(action=action))
    environment = os.environ | {"DASK_DISTRIBUTED__WORKER__PRELOAD": f"['{folder}/preload.py']"}
    arguments = ("ingest", source, "archive", "--workers=1", "--log-format=json")
    return started(*arguments, cwd=folder, env=environment)


def record_in(folder):
    (path,) = folder.glob("archive/runs/*")
    return json.loads(path.read_text())


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_a_signal_stops_everything_in_order(simulated, tmp_path, send, number):
    with ingesting(simulated, tmp_path, "pathlib.Path('busy').touch(); time.sleep(999)") as process:
        wait_until((tmp_path / "busy").exists, "the task")
        send(process.pid, number)
        assert process.wait(PATIENCE_S) == 128 + number
        wait_until(lambda: not survivors(process), "the workers to end")
        output = process.stdout.read()

    assert "Traceback" not in output
    assert all(line.startswith('{"time"') for line in output.splitlines()), output
    assert "Interrupted" in output
    assert record_in(tmp_path)["state"] == "interrupted"
    assert not list(tmp_path.glob("archive/leases/*"))


def test_a_recording_that_kills_its_worker_every_time_fails_alone(simulated, tmp_path):
    with ingesting(simulated, tmp_path, "os.kill(os.getpid(), signal.SIGKILL)") as process:
        output = process.stdout.read()
        assert process.wait() == 1, output

    record = record_in(tmp_path)
    assert (record["done"], list(record["failures"])) == (2, ["single"])
    status = holtercloud.status(tmp_path / "archive").set_index("recording")
    assert status.loc["single", "state"] == "failed"
    assert "worker died" in status.loc["single", "reason"]
