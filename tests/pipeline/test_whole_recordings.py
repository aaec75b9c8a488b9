"""Many recordings are each done whole, a few are spread, and a little work needs no cluster."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest

import holtercloud
from harness.archives import entries, released_archive, results_of
from harness.records import write_simulated
from holtercloud.archive import layout
from holtercloud.pipeline.runtime import dealing
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.dealing import Dealer
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import Work, one_task
from holtercloud.validation.simulator import STANDARD_LEADS, Scenario


def dealt(costs_s, threads):
    """For each deal, how many are done whole, or 0 for one that is spread."""
    dealer, sizes = Dealer([Work(str(n), None, cost) for n, cost in enumerate(costs_s)]), []
    while dealer:
        deal = dealer.deal(threads)
        sizes.append(0 if isinstance(deal, Work) else len(deal))
    return sizes


def test_only_what_would_leave_workers_idle_is_spread():
    assert dealt([13] * 3, threads=2) == [0] * 3
    assert dealt([13] * 7, threads=2) == [1] * 7
    assert dealt([130] + [13] * 20, threads=2) == [0] + [1] * 20
    assert dealt([13] * 200, threads=1000) == [1] * 200
    assert dealt([None] * 50, threads=2) == [0] * 50


def test_short_recordings_share_a_task_and_the_last_tasks_are_small():
    sizes = dealt([0.1] * 1000, threads=4)
    assert (sum(sizes), sizes[0], sizes[-1]) == (1000, dealing.BATCH_WORKS, 1)
    assert set(dealt([0.5] * 4000, threads=1000)) == {8}


def tasks_so_far(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


def test_many_take_few_tasks_and_give_the_bytes_of_one_that_is_spread(client, tmp_path, caplog):
    write_simulated(tmp_path / "one" / "r", Scenario(duration_s=3650, rate_hz=128, leads=("II",)))
    for number in range(7):
        shutil.copytree(tmp_path / "one", tmp_path / "many" / str(number))
    (tmp_path / "many" / "bad.hea").write_text("bad 1 fast\n")
    os.truncate(tmp_path / "many" / "1" / "r.dat", 600_000)
    shutil.copytree(tmp_path / "one", tmp_path / "alone" / "0")

    caplog.set_level("WARNING")
    before = tasks_so_far(client)
    outcome = holtercloud.run(tmp_path / "many", tmp_path / "a")
    whole = tasks_so_far(client) - before
    holtercloud.run(tmp_path / "alone", tmp_path / "b")
    spread = tasks_so_far(client) - before - whole

    assert whole <= 2 * 8 + 1
    assert spread > 10
    assert results_of(tmp_path / "a")["0/r"] == results_of(tmp_path / "b")["0/r"]
    assert entries(tmp_path / "a")["bad"].failure.reason == outcome.failed["bad"]
    assert f"1/r: {entries(tmp_path / 'a')['1/r'].warnings[0]}" in caplog.messages


def test_a_failure_within_a_whole_recording_names_its_stage(client, simulated, tmp_path):
    for number in range(8):
        shutil.copytree(simulated / "ward", tmp_path / "in" / str(number))
    assert len(holtercloud.run(tmp_path / "in", tmp_path / "a", leads="V6").failed) == 8
    assert {one.failure.stage for one in entries(tmp_path / "a").values()} == {"analyze"}


def test_a_recording_that_kills_its_worker_costs_its_batch_only_a_second_try():
    works = [one_task(f"nap {number}", time.sleep, 0.01, cost_s=0.01) for number in range(40)]
    works.insert(3, one_task("killer", os._exit, 1, cost_s=0.01))
    with Cluster(workers=1) as cluster:
        finished = drive(cluster, "Dying", works, None)
    assert (len(finished.results), list(finished.failures)) == (40, ["killer"])


def test_a_few_short_recordings_start_no_cluster(simulated, analysed, tmp_path):
    program = (
        "import sys, holtercloud; holtercloud.run(*sys.argv[1:], report=False);"
        "assert 'distributed' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program, simulated, tmp_path], check=True)
    assert results_of(tmp_path) == results_of(analysed)


@pytest.mark.parametrize(
    ("scenario", "most"),
    [
        (Scenario(duration_s=30, leads=STANDARD_LEADS), 30),
        # Each further hour adds one shard, so a day has 22 more.
        (Scenario(duration_s=3650, rate_hz=128), 60 - 22),
    ],
    ids=["strip", "hours"],
)
def test_a_recording_is_a_few_objects(client, tmp_path, scenario, most):
    write_simulated(tmp_path / "r", scenario)
    holtercloud.run(tmp_path / "r", tmp_path / "a")
    own = [one for one in layout.open_store(tmp_path / "a").sizes("") if layout.slug("r") in one]
    assert 20 < len(own) <= most


def test_an_archive_of_format_1_takes_new_recordings_and_keeps_its_samples(
    client, simulated, tmp_path
):
    released_archive(1, tmp_path)
    folder = tmp_path / entries(tmp_path)["ward/a"].signal.folder

    def state():
        samples = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
        return json.loads((tmp_path / layout.MARKER).read_text())["format"], samples

    _, samples = state()
    assert holtercloud.verify(tmp_path).failed == {}
    assert state() == (1, samples)

    assert holtercloud.run(simulated, tmp_path).failed == {}
    assert holtercloud.analyze(tmp_path).done == ("ward/a",)
    holtercloud.prune(tmp_path)
    assert state() == (2, samples)
    assert holtercloud.verify(tmp_path).failed == {}
    assert len(holtercloud.summarize(tmp_path)) == 4
