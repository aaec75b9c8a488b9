import json
import shutil

import pytest

import holtercloud
from harness.archives import entries

pytestmark = pytest.mark.usefixtures("client")


def write_job(folder, text):
    (folder / "job.toml").write_text(text)
    return folder / "job.toml"


def test_stages_run_in_order_with_paths_from_the_file_s_folder(simulated, tmp_path):
    shutil.copytree(simulated / "ward", tmp_path / "in")
    job = write_job(
        tmp_path,
        f"""
        archive = "out/archive"
        sources = ["in", "{simulated / "single.hea"}"]
        stages = ["ingest", "analyze", "summarize", "export", "prune", "verify"]
        [analyze]
        detector = "vote"
        [export]
        out = "out/tables"
        format = "csv"
        """,
    )

    outcome = holtercloud.job(job)

    assert outcome.exit_status == 0
    assert outcome.done == ("short", "single")
    assert entries(tmp_path / "out/archive")["short"].analysis.settings["detector"] == "vote"
    assert (tmp_path / "out/tables/cohort.csv").exists()
    records = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("out/archive/runs/*"))]
    assert [(one["command"], one["state"], one["done"]) for one in records] == [
        ("ingest", "finished", 1),
        ("ingest", "finished", 1),
        ("analyze", "finished", 2),
        ("summarize", "finished", 2),
    ]
    assert records[2]["versions"]["holtercloud"] == holtercloud.__version__
    assert records[2]["duration_s"] > 0


def test_options_overrule_the_file_s_cluster(archive, cluster):
    text = 'archive = "archive"\nstages = "verify"\n[cluster]\nworkers = 1\ntype = "absent.X"'
    assert holtercloud.job(write_job(archive.parent, text), scheduler=cluster).failed == {}


def test_a_recording_that_cannot_be_summarized_fails_the_job(archive):
    (archive / "cohort.json").unlink()
    next(archive.glob("data/single-*/measures-*/summary.json")).write_text("{}")
    job = write_job(archive.parent, 'archive = "archive"\nstages = "summarize"')
    assert list(holtercloud.job(job).failed) == ["single"]


def test_a_cluster_class_adapts_from_no_workers(simulated, tmp_path):
    job = write_job(
        tmp_path,
        f"""
        archive = "archive"
        sources = "{simulated / "ward"}"
        stages = "ingest"
        [cluster]
        type = "distributed.LocalCluster"
        adapt = {{ minimum = 0, maximum = 1 }}
        [cluster.options]
        n_workers = 0
        threads_per_worker = 1
        host = "127.0.0.1"
        """,
    )
    assert holtercloud.job(job).done == ("short",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('sorces = ["in"]', "unknown key 'sorces'; did you mean 'sources'"),
        ('stages = ["analyse"]', "unknown stage 'analyse'; did you mean 'analyze'"),
        ("", "the stage 'run' needs `sources`"),
        (
            'stages = "analyze"\n[analyze]\ndetecter = "vote"',
            r"\[analyze\].*did you mean 'detector'",
        ),
        ('stages = "analyze"\n[analyze]\ndetector = "best"', "'fused', 'vote' or 'wavelet'"),
        (
            'sources = "in"\n[analyze]\ndetector = "vote"',
            r"\[analyze\] has settings, but is not in",
        ),
        ('stages = "export"', "out: is required"),
        ('stages = "verify"\n[cluster]\nworker = 2', "did you mean 'workers'"),
        ('stages = "verify"\n[cluster]\nworkers = 2\nscheduler = "x"', "neither"),
        ("stages = [", r"job\.toml"),
    ],
)
def test_a_mistake_is_found_before_anything_runs(tmp_path, text, message):
    with pytest.raises(holtercloud.HoltercloudError, match=message):
        holtercloud.job(write_job(tmp_path, f'archive = "a"\n{text}'), check=True)


@pytest.mark.parametrize(
    ("name", "message"),
    [("collections.Counter", "not a Dask cluster"), ("absent.X", "cannot import")],
)
def test_only_a_dask_cluster_class_is_started(archive, name, message):
    text = f'archive = "archive"\nstages = "verify"\n[cluster]\nworkers = 1\ntype = "{name}"'
    with pytest.raises(holtercloud.ClusterError, match=message):
        holtercloud.job(write_job(archive.parent, text))
