"""The files in deploy/slurm, unchanged, against a queue that starts real workers."""

import os
import shutil
import signal
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

import holtercloud
from harness.archives import results_of
from harness.processes import wait_until
from harness.slurm import CLIENT, Slurm

SHIPPED = Path(__file__).parents[2] / "deploy" / "slurm"
FIRST, SECOND = CLIENT + 1, CLIENT + 2
# Still several workers to a job, which is what Dask's own adapting cannot handle.
TWO_WORKERS = {"--nworkers 16": "--nworkers 2"}


@contextmanager
def submitted(source, tmp_path, environment=(), **rules):
    slurm, study = Slurm(tmp_path / "slurm", **rules), shutil.copytree(SHIPPED, tmp_path / "study")
    shutil.copytree(source, study / "recordings")
    programs = (slurm.folder / "bin", sysconfig.get_path("scripts"), os.environ["PATH"])
    here = {
        "PATH": os.pathsep.join(map(str, programs)),
        "HOME": str(tmp_path),
        "DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS": "{'host': '127.0.0.1'}",
        "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "2s",
    }
    subprocess.run(
        ["sbatch", "cohort.sbatch"],
        cwd=study,
        env=os.environ | here | dict(environment),
        check=True,
    )
    try:
        yield slurm
    finally:
        for job in slurm.jobs():
            slurm.signal(job, signal.SIGKILL)


def status_of(slurm):
    wait_until(lambda: slurm.events(CLIENT)[-1].startswith("ended"), "the client")
    return int(slurm.events(CLIENT)[-1].split()[1])


def test_jobs_outwait_the_queue_and_are_replaced_at_their_lifetime(simulated, analysed, tmp_path):
    brief = {"--lifetime=110m": "--lifetime=3s", "--lifetime-stagger=4m": "--lifetime-stagger=1s"}
    edits = {"all": TWO_WORKERS, FIRST: brief}
    with submitted(simulated, tmp_path, queue_s=6, edits=edits) as slurm:
        assert status_of(slurm) == 0, slurm.output(CLIENT)

        assert slurm.events(FIRST)[:2] == slurm.events(SECOND)[:2] == ["queued", "started"]
        assert "lifetime" in slurm.output(FIRST)
        assert "tls://127.0.0.1" in slurm.output(SECOND)
        assert all("cancelled" in slurm.events(job) for job in slurm.jobs()[1:])
    assert results_of(tmp_path / "study" / "archive") == results_of(analysed)
    assert not list(tmp_path.glob(".dask-jobqueue*"))  # the workers' key


def test_the_signal_before_the_time_limit_takes_jobs_out_of_the_queue(simulated, tmp_path):
    with submitted(simulated, tmp_path, queue_s=3600) as slurm:
        wait_until(lambda: slurm.events(FIRST), "a job for workers")
        slurm.signal_script(CLIENT, signal.SIGTERM)
        assert status_of(slurm) == 128 + signal.SIGTERM, slurm.output(CLIENT)
        assert [slurm.events(job) for job in slurm.jobs()[1:]] == [["queued", "cancelled"]]
    assert set(holtercloud.status(tmp_path / "study" / "archive")["state"]) == {"pending"}


def test_a_job_that_slurm_refuses_ends_the_run_with_its_words(simulated, tmp_path):
    with submitted(simulated, tmp_path, refusal="Invalid account specified") as slurm:
        assert status_of(slurm) == 2
    last = slurm.output(CLIENT).splitlines()[-1]
    assert "cannot submit a job for workers: sbatch: error: Invalid account specified" in last
