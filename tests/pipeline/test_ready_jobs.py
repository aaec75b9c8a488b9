"""The job files in jobs/ and ingest/, run as they are. The coefficient search has its own test."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import holtercloud
from harness.archives import entries
from harness.records import write_simulated
from holtercloud.validation.simulator import RateChange, Scenario
from tests.formats import writers

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.usefixtures("client")


@pytest.fixture
def folder(tmp_path):
    for name in ("jobs", "ingest"):
        shutil.copytree(ROOT / name, tmp_path, dirs_exist_ok=True)
    return tmp_path


def test_the_nightly_job_does_only_what_is_new(folder):
    for night, name in enumerate(("monday", "tuesday")):
        write_simulated(folder / "recordings" / name, Scenario(duration_s=30, seed=night))
        outcome = holtercloud.job(folder / "nightly-cohort.toml")
        assert (outcome.done, outcome.failed) == ((name,), {})
    assert outcome.unchanged == ("monday",)
    assert len(pd.read_parquet(folder / "export" / "cohort.parquet")) == 2
    assert len(list(folder.glob("archive/summaries/*"))) == 1


def test_the_stress_test_measures_the_recovery(folder):
    exercise = RateChange(120, 420, rate_bpm=150, ramp_s=60)
    write_simulated(folder / "recordings" / "p01", Scenario(duration_s=700, events=(exercise,)))

    assert holtercloud.job(folder / "stress-test.toml").done == ("p01",)

    archive = holtercloud.open_archive(folder / "archive")
    assert set(archive.cohort_table("events")["event"]) == {"exercise starts", "peak exercise"}
    assert archive.cohort_table()["hr_recovery_2min_bpm"].item() > 50
    assert archive.results("p01").sizes["interval_s"] == 70


def test_a_folder_is_ingested(folder):
    write_simulated(folder / "recordings" / "ward" / "a", Scenario(duration_s=10))
    assert holtercloud.job(folder / "folder.toml").done == ("ward/a",)


def test_a_manifest_is_ingested(folder):
    for name in ("007", "007b"):
        write_simulated(folder / "recordings" / "site-a" / name, Scenario(duration_s=10))
    outcome = holtercloud.job(folder / "manifest.toml")
    assert (outcome.done, list(outcome.failed)) == (("007", "007-followup"), ["012", "031"])
    assert entries(folder / "archive")["007"].metadata["subject"] == "S001"


def test_headerless_files_are_ingested(folder):
    (folder / "recordings" / "ward").mkdir(parents=True)
    writers.write_raw(folder / "recordings" / "ward" / "a.ho2", writers.random_samples(leads=4))
    (name,) = holtercloud.job(folder / "headerless.toml").done
    assert entries(folder / "archive")[name].signal.samples == 1000
