import json
import subprocess
import sys

import psutil
import pytest

import holtercloud
from holtercloud.pipeline.runtime import worker_check
from holtercloud.pipeline.runtime.cluster import Cluster


def test_the_embedded_cluster_listens_on_loopback_only(cluster):
    me = psutil.Process()
    listening = [
        connection.laddr.ip
        for process in (me, *me.children(recursive=True))
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert len(listening) >= 5  # the scheduler, two nannies and two workers
    assert set(listening) == {"127.0.0.1"}


def test_a_script_needs_no_main_guard(simulated, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import holtercloud\n"
        f"print(holtercloud.ingest({str(simulated / 'single')!r}, 'archive', workers=1), __file__)"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"1 done {script}\n", "")


def test_a_scheduler_is_found_by_its_file(cluster, tmp_path):
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": cluster}))
    with Cluster(scheduler=str(tmp_path / "scheduler.json")) as connection:
        assert len(connection.client_for(None).nthreads()) == 2


def test_a_missing_scheduler_file_is_named(simulated, tmp_path):
    with pytest.raises(holtercloud.ClusterError, match=r"absent\.json"):
        holtercloud.ingest(simulated, tmp_path, scheduler=str(tmp_path / "absent.json"))


def test_a_worker_of_another_version_is_reported_first(client, simulated, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_check, "__version__", "99.0")
    with pytest.raises(holtercloud.ClusterError, match=r"2 of 2 workers.*the client has 99\.0"):
        holtercloud.ingest(simulated, tmp_path)
    assert not (tmp_path / "data").exists()
    assert set(holtercloud.status(tmp_path)["state"]) == {"pending"}


def test_a_worker_without_the_client_s_plugin_is_refused(client, simulated, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_check, "plugin_versions", lambda: ["vendor of lab-tools 1.0"])
    with pytest.raises(holtercloud.ClusterError, match="lacks the plugin vendor of lab-tools"):
        holtercloud.ingest(simulated, tmp_path)
