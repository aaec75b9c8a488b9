"""Real `dask scheduler` and `dask worker` processes, with source and archive on an S3 server.

`python -m benchmarks.faults` plays many more rounds.
"""

import json

import pandas as pd
import pytest

import holtercloud
from harness.archives import released_archive, results_of, upload
from harness.faults import Trial
from harness.processes import DaskProcesses, write_certificates
from holtercloud.archive import layout


@pytest.fixture(scope="module")
def dask(s3_server, tmp_path_factory):
    with DaskProcesses(tmp_path_factory.mktemp("dask")) as processes:
        yield processes


@pytest.fixture(scope="module")
def trial(dask, s3_server, tmp_path_factory):
    return Trial(tmp_path_factory.mktemp("trial"), "s3://holter/trial", s3_server, dask)


def test_a_cluster_on_a_bucket_gives_the_results_of_a_local_run(client, trial, tmp_path):
    released_archive(1, tmp_path)
    holtercloud.ingest(trial.source_folder, tmp_path)
    holtercloud.analyze(tmp_path, detector="vote")
    local = holtercloud.summarize(tmp_path)

    results, table = trial.expected["vote"]
    assert results == results_of(tmp_path)
    pd.testing.assert_frame_equal(table, local)


@pytest.mark.parametrize("fault", ["client", "disk", "scheduler"])
def test_a_rerun_after_a_fault_gives_the_undisturbed_results(trial, fault):
    assert trial.play(fault, seed=1).readings


def test_corrections_that_are_killed_count_whole_or_not_at_all(trial):
    assert trial.play_corrections("client", seed=1).struck


def test_over_tls(analysed, simulated, s3_url, tmp_path):
    upload(simulated, f"{s3_url}/source")
    with DaskProcesses(tmp_path, write_certificates(tmp_path)) as dask:
        assert dask.address.startswith("tls://")
        (tmp_path / "job.toml").write_text(
            f'sources = "{s3_url}/source"\narchive = "{s3_url}/archive"\n'
            'stages = ["ingest", "analyze"]\n'
            '[cluster]\nscheduler = "scheduler/scheduler.json"\n'
            'tls = { ca_file = "ca.pem", cert = "cert.pem" }\n'
        )
        assert holtercloud.job(tmp_path / "job.toml").failed == {}
        with pytest.raises(holtercloud.ClusterError, match="cannot reach"):
            holtercloud.verify(f"{s3_url}/archive", scheduler=dask.address)
    assert results_of(f"{s3_url}/archive") == results_of(analysed)


@pytest.mark.parametrize("place", ["source", "archive"])
def test_a_worker_that_cannot_see_a_folder_is_reported_first(
    dask, simulated, s3_url, tmp_path, monkeypatch, place
):
    # This path names another folder in each process, as a local path does on each machine.
    own = "/proc/self/cwd"
    monkeypatch.chdir(simulated if place == "source" else tmp_path)
    source, archive = (own, s3_url) if place == "source" else (simulated, f"{own}/archive")

    with pytest.raises(holtercloud.ClusterError, match=f"2 of 2 .* no access to the {place}"):
        holtercloud.ingest(source, archive, scheduler=dask.address)

    store = layout.open_store(archive)
    assert not store.sizes(layout.CATALOG)
    (record,) = map(json.loads, store.read_many(store.sizes(layout.RUNS)).values())
    assert record["state"] == "error"
