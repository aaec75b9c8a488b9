import logging
import os
import sys
import time
from functools import partial

import dask
import pytest
from distributed import LocalCluster

import holtercloud
from holtercloud.archive import integrity
from holtercloud.archive.store import Store
from holtercloud.pipeline.jobs.cluster_table import unexposed
from holtercloud.pipeline.runtime import driver, progress, worker_check
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driver import FLIGHTS_PER_THREAD
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import Step, Work, one_task


def test_only_a_few_recordings_are_in_flight(client):
    flying, counts = set(), []

    def steps(number, submit):
        flying.add(number)
        counts.append(len(flying))
        doubled = yield Step(submit(pow, 2, number))
        result = yield Step(submit(abs, -doubled))
        flying.remove(number)
        return result

    works = [Work(str(number), partial(steps, number)) for number in range(40)]
    with Cluster() as cluster:
        finished = drive(cluster, "Counting", works, None)

    assert finished.results == {str(number): 2**number for number in range(40)}
    assert max(counts) == 2 * FLIGHTS_PER_THREAD


def test_the_tasks_of_one_recording_spread_over_the_workers(client):
    def slow_process_id():
        time.sleep(0.3)
        return os.getpid()

    def steps(submit):
        parts = [submit(slow_process_id) for _ in range(6)]
        return (yield Step(submit(set, parts), parts))

    with Cluster() as cluster:
        assert len(drive(cluster, "Spreading", [Work("one", steps)], None).results["one"]) == 2


def test_a_recording_whose_object_was_lost_gets_one_more_try(client, tmp_path):
    def losing(name, times):
        with (tmp_path / name).open("a") as tries:
            tries.write(".")
        if len((tmp_path / name).read_text()) <= times:
            integrity.seal(Store(str(tmp_path)), "folder", {"object": ""})

    works = [one_task("once", losing, "once", 1), one_task("always", losing, "always", 9)]
    with Cluster() as cluster:
        finished = drive(cluster, "Losing", works, None)

    assert list(finished.results) == ["once"]
    assert "folder/object was deleted before" in finished.failures["always"]
    assert (tmp_path / "always").read_text() == ".."


def test_a_bug_in_one_task_is_that_recording_s_failure(client):
    works = [one_task("bad", divmod, 1, 0), one_task("good", divmod, 7, 2)]
    with Cluster() as cluster:
        finished = drive(cluster, "Dividing", works, None)
    assert finished.results == {"good": (3, 1)}
    assert finished.failures["bad"].startswith("unexpected ZeroDivisionError")


def test_work_that_kills_its_worker_every_time_fails_alone():
    works = [one_task(f"nap {number}", time.sleep, 0.2) for number in range(6)]
    works.insert(2, one_task("killer", os._exit, 1))
    with Cluster(workers=1) as cluster:
        finished = drive(cluster, "Dying", works, None)
    assert len(finished.results) == 6
    assert list(finished.failures) == ["killer"]
    assert "worker died" in finished.failures["killer"]


def test_a_worker_that_joins_late_is_checked_too(monkeypatch):
    monkeypatch.setattr(driver, "RESIZE_INTERVAL_S", 0.1)
    options = unexposed(LocalCluster, {"host": "127.0.0.1", "protocol": "tcp"})

    def steps(submit):
        monkeypatch.setattr(worker_check, "__version__", "99.0")
        local.scale(2)
        while True:
            yield Step(submit(time.sleep, 0.1))

    with (
        LocalCluster(n_workers=1, processes=False, **options) as local,
        Cluster(scheduler=local.scheduler_address) as cluster,
        pytest.raises(holtercloud.ClusterError, match="1 of 2 workers cannot"),
    ):
        drive(cluster, "Joining", [Work("endless", steps)], None)


@pytest.mark.parametrize(("workers", "awaited"), [(0, "first worker"), (1, "has none left")])
def test_a_wait_for_workers_is_told_and_ends(monkeypatch, caplog, workers, awaited):
    monkeypatch.setattr(driver, "RESIZE_INTERVAL_S", 0.1)
    options = unexposed(LocalCluster, {"host": "127.0.0.1", "protocol": "tcp"})

    def steps(submit):
        local.scale(0)
        while True:
            yield Step(submit(time.sleep, 0.1))

    with (
        LocalCluster(n_workers=workers, processes=False, **options) as local,
        Cluster(scheduler=local.scheduler_address) as cluster,
        dask.config.set({"holtercloud.worker-timeout": "2s"}),
        caplog.at_level(logging.INFO),
        pytest.raises(holtercloud.ClusterError, match=f"waited 2 s in vain for .*{awaited}"),
    ):
        drive(cluster, "Waiting", [Work("endless", steps)], None)
    assert [one for one in caplog.messages if one.startswith("Waiting for") and awaited in one]


def test_in_a_notebook_progress_is_a_line_that_changes(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    with progress.Progress("Mapping", 2, 2.0) as bar:
        bar.advance(2.0, finished=2)
    lines = capsys.readouterr().err.split("\r")
    assert (lines[1].strip(), lines[-1].strip()) == ("Mapping: 0 of 2", "Mapping: 2 of 2")


def test_without_a_terminal_progress_is_plain_lines(monkeypatch, caplog):
    monkeypatch.setattr(progress, "LOG_INTERVAL_S", 0)
    with caplog.at_level(logging.INFO), progress.Progress("Analysing", 4, 8.0) as bar:
        bar.advance(2.0, finished=1)
    assert caplog.messages == ["Analysing: 0 of 4", "Analysing: 1 of 4, about 0:00:00 left"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"workers": 0}, "at least 1"), ({"workers": 1, "scheduler": "x"}, "not both")],
)
def test_impossible_clusters_are_refused_before_anything_is_written(
    simulated, tmp_path, options, message
):
    with pytest.raises(holtercloud.SettingsError, match=message):
        holtercloud.run(simulated, tmp_path / "a", **options)
    assert not (tmp_path / "a").exists()
