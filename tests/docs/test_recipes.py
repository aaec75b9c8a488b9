"""Runs docs/using/recipes.md.

The two plugins are installed and run by tests/pipeline/test_added_measures.py and
tests/formats/test_plugins.py.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import holtercloud
from harness import s3
from harness.archives import upload
from harness.records import write_simulated
from holtercloud._storage import access_to
from holtercloud.validation.simulator import Scenario, simulate
from tests.docs.pages import blocks, run_python, text_of


def recipe(heading):
    return text_of("using/recipes.md", heading)


def beats_in(archive):
    return holtercloud.open_archive(archive).cohort_table()["beats"].item()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_an_array():
    heart = simulate(Scenario(duration_s=40, rate_hz=360, leads=("II", "V5")))
    result = run_python(recipe("My own array"), ecg_mv=heart.signal_mv(0, 40 * 360))["result"]
    assert len(result.beats) == pytest.approx(len(heart.beats), abs=1)
    assert Path("strip.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("client")
def test_a_patch():
    text, heart = recipe("A patch's CSV"), simulate(Scenario(duration_s=30, rate_hz=130))
    value_uv = np.rint(1000 * heart.signal_mv(0, 30 * 130)[0]).astype(int)
    pd.DataFrame({"value": value_uv}).to_csv("patch.csv", index=False)
    run_python(text)
    assert beats_in("study") == pytest.approx(len(heart.beats), abs=1)

    header = blocks(text, "csv")[0].splitlines()[0].split(";")
    timed = pd.DataFrame({"ms": np.arange(len(value_uv)) / 0.13, "uv": value_uv}).round(3)
    timed.to_csv("timed.csv", sep=";", header=header, index=False)
    holtercloud.run("timed.csv", "timed", report=False)
    assert beats_in("timed") == beats_in("study")


@pytest.mark.usefixtures("client")
def test_a_public_bucket(folder):
    """The recipe's bucket is on a server of the test's own, which takes none of the usual keys."""
    heart = write_simulated(folder / "in" / "a", Scenario(duration_s=30))
    (port,) = s3.free_ports(1)
    here = {"endpoint_url": f"http://127.0.0.1:{port}"}
    text = recipe("A public bucket").replace('{"anon": True}', '{"anon": True} | here')
    assert "| here" in text
    (folder / "server").mkdir()
    with s3.seaweedfs(folder / "server", port, "open-data", keys=("owner", "own"), public=True):
        url = "s3://open-data/ecg"
        with access_to(url, here | {"key": "owner", "secret": "own"}).in_force():
            upload(folder / "in", url)
        run_python(text, here=here)
    assert beats_in("study") == pytest.approx(len(heart.beats), abs=1)


@pytest.mark.usefixtures("client")
def test_a_nightly_job(folder):
    Path("nightly.toml").write_text(blocks(recipe("A nightly job"), "toml")[0])
    Path("subjects.csv").write_text("id,arm\nmonday,placebo\n")
    write_simulated(folder / "recordings" / "monday", Scenario(duration_s=30))
    assert holtercloud.job("nightly.toml").done == ("monday",)
    assert pd.read_csv("export/cohort.csv")["arm"].tolist() == ["placebo"]
