"""The command line, run as a user runs it."""

import inspect
import json
import os
import pty
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import typer

import holtercloud
from harness.archives import COMMAND, cli, upload
from holtercloud.cli import app
from training.datasets import read_window

COMMANDS = typer.main.get_command(app).commands


def test_the_main_job_from_bucket_to_bucket(data, s3_url, tmp_path):
    for file in (data / "mitdb").glob("10[16].*"):
        shutil.copy(file, tmp_path)
    upload(tmp_path, f"{s3_url}/mitdb")

    done = cli("run", f"{s3_url}/mitdb", f"{s3_url}/archive", "--workers", 2)

    assert done.returncode == 0, done.stderr
    assert "2 done" in done.stdout
    assert "\x1b" not in done.stderr
    assert "Warning" not in done.stderr
    table = pd.read_parquet(f"{s3_url}/archive/cohort.parquet")
    assert table["beats"].tolist() == pytest.approx([1865, 2027], abs=5)
    assert table["duration_s"].tolist() == pytest.approx([650_000 / 360] * 2)


def test_exit_status_tells_all_some_and_nothing(cluster, simulated, tmp_path):
    source = shutil.copytree(simulated / "ward", tmp_path / "in")
    (source / "broken.hea").write_text("broken 1 fast\n")
    run = ("run", source, tmp_path / "a", "--scheduler", cluster)

    some = cli(*run, "--log-format", "json")
    lines = [json.loads(line) for line in some.stderr.splitlines()]
    assert (some.returncode, some.stdout) == (1, "")
    assert [line["recording"] for line in lines if line["level"] == "error"] == ["broken"]
    assert [(line["done"], line["failed"]) for line in lines if "done" in line] == [(1, 1)]

    status = json.loads(cli("status", tmp_path / "a", "--json").stdout)
    assert (status["done"], status["pending"], status["failed"]) == (1, 0, 1)
    assert "broken.hea" in status["recordings"][0]["reason"]
    assert "broken: failed to ingest" in cli("status", tmp_path / "a").stdout

    assert cli(*run, "--leads", "v9").returncode == 2
    (source / "broken.hea").unlink()
    assert cli(*run).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", ".", "a"], "no recordings"),
        (["status", "a"], "not a holtercloud archive"),
        (["analyze", "a", "--detector", "best"], "'fused', 'vote' or 'wavelet'"),
    ],
)
def test_an_error_is_one_line(tmp_path, arguments, message):
    done = cli(*arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_a_bar_with_the_time_left(cluster, simulated, tmp_path):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "run", simulated, tmp_path, "--scheduler", cluster]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError, match="Input/output error"):  # noqa: PT012 (its end of file)
            while True:
                shown += os.read(ours, 4096)
    assert process.returncode == 0
    assert all(part in shown.decode() for part in ("━", "3/3", "left"))


def test_the_reading_commands(cluster, analysed, tmp_path):
    options = ("--scheduler", cluster)
    scores = cli("evaluate", analysed, "--learning", 0, "--plot", tmp_path / "m.png", *options)
    assert "gross" in scores.stdout
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    as_json = json.loads(cli("evaluate", analysed, "--json", *options).stdout)
    assert as_json["recordings"]["single"]["qrs_sensitivity_pct"] is None
    assert cli("export", analysed, tmp_path, "--format", "csv", *options).returncode == 0
    assert (tmp_path / "long.beats.csv").exists()
    assert "intact" in cli("verify", analysed, *options).stdout


def test_from_a_headerless_file_to_its_beats(cluster, data, tmp_path):
    signal = read_window(data / "mitdb" / "115").signal_mv[:, :108_000]
    (tmp_path / "rec.HO2").write_bytes(
        bytes(512) + (signal.T * 200).round().astype("<i2").tobytes()
    )
    run = ("run", "rec.HO2", "archive", "--scheduler", cluster)

    assert "holtercloud probe" in cli(*run, cwd=tmp_path).stderr
    assert "bpm" in cli("probe", "rec.HO2", "--rate", 360, "--gain", 200, cwd=tmp_path).stdout
    assert (tmp_path / "rec.strip.png").exists()
    listed = cli("ingest", "rec.HO2", "--layout", "rec.layout.toml", "--dry-run", cwd=tmp_path)
    assert "1 found, 0.4 MB" in listed.stdout
    assert cli(*run, "--layout", "rec.layout.toml", cwd=tmp_path).returncode == 0
    beats = pd.read_parquet(tmp_path / "archive" / "cohort.parquet")["beats"][0]
    assert beats == pytest.approx(316, abs=1)


def test_the_demo_says_that_it_is_simulated(cluster, tmp_path):
    done = cli("demo", tmp_path, "--scheduler", cluster)
    assert done.returncode == 0, done.stderr
    assert "All of this is simulated" in done.stdout
    assert set(holtercloud.status(tmp_path / "archive")["state"]) == {"done"}


@pytest.mark.parametrize("name", ["run", "ingest", "analyze", "summarize", "export", "enhance"])
def test_forwarded_options_are_arguments_of_the_function(name):
    arguments = inspect.signature(getattr(holtercloud, name)).parameters.keys() - {"settings"}
    assert arguments <= {one.name.removeprefix("no_") for one in COMMANDS[name].params}


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "holtercloud", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "dask", "fsspec", "numba", "jinja2"}


def test_help_starts_with_the_demo_and_cuts_no_summary_short():
    listed = cli("--help").stdout.partition("Commands:")[2]
    assert listed.split()[0] == "demo"
    assert "..." not in listed


@pytest.mark.parametrize("place", [0, 2])
def test_the_options_for_logging_go_before_or_after_any_command(tmp_path, place):
    arguments = ["status", tmp_path]
    arguments[place:place] = ["--verbose", "--log-format=json"]
    assert json.loads(cli(*arguments).stderr.splitlines()[-1])["level"] == "critical"


def test_evaluate_prints_the_scores_of_the_rhythms(cluster, analysed):
    done = cli("evaluate", analysed, "--recordings", "long", "--scheduler", cluster)
    assert "by episode (E) and by duration (D)" in done.stdout
    (row,) = (line.split() for line in done.stdout.splitlines() if line.split()[:1] == ["af"])
    assert (row[1], float(row[3])) == ("1", 100)


def test_evaluate_takes_ids_with_spaces(analysed):
    assert "no results for ward 1/a" in cli("evaluate", analysed, "--recordings", "ward 1/a").stderr
