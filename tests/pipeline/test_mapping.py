import logging
import os
import sys
import threading
from collections import namedtuple
from dataclasses import make_dataclass

import pandas as pd
import pytest

import holtercloud
from harness.archives import files_of

pytestmark = pytest.mark.usefixtures("client")


@pytest.fixture
def study(analysed):
    return holtercloud.open_archive(analysed)


def test_a_row_per_recording_comes_from_the_workers(study, analysed, caplog):
    def measure(archive, recording):
        largest = abs(archive.signal(recording)).max()  # lazy
        return {"beats": len(archive.beats(recording)), "largest_mv": largest, "pid": os.getpid()}

    before = files_of(analysed)
    with caplog.at_level(logging.INFO):
        table = study.map(measure)

    assert list(table) == ["recording", "beats", "largest_mv", "pid", "failure"]
    assert table["recording"].tolist() == ["long", "single", "ward/short"]
    assert table["beats"].tolist() == study.cohort_table()["beats"].tolist()
    assert table["largest_mv"][1] == abs(study.signal("single").values).max()
    assert table["largest_mv"].dtype.kind == "f"
    assert os.getpid() not in table["pid"].values
    assert table["failure"].isna().all()
    assert "Mapping: 0 of 3" in caplog.text
    assert files_of(analysed) == before


@pytest.mark.parametrize(
    ("result", "row"),
    [
        (1.5, {"value": 1.5}),
        ([1, 2], {"value": [1, 2]}),
        (None, {}),
        (pd.Series({"a": 1}), {"a": 1}),
        (namedtuple("Row", "a")(1), {"a": 1}),
        (make_dataclass("Row", "a")(1), {"a": 1}),
        ({"a": 1, "recording": "single"}, {"a": 1}),
    ],
)
def test_what_the_function_gives_becomes_columns(study, result, row):
    table = study.map(lambda *_: result, recordings="single").drop(columns="failure")
    assert table.to_dict("records") == [{"recording": "single", **row}]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda _: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda _: sys.exit(3), "SystemExit: 3"),
        (lambda archive: archive.enhancement("single"), "holtercloud enhance"),
        (lambda _: threading.Lock(), "cannot pickle"),
        (lambda _: {"failure": True}, "rename yours"),
    ],
)
def test_a_failure_is_that_recording_s_alone(study, fault, reason):
    table = study.map(lambda archive, name: fault(archive) if name == "single" else len(name))
    assert table["value"].fillna(0).tolist() == [4, 0, 10]
    assert table["failure"].notna().tolist() == [False, True, False]
    assert reason in table["failure"][1]
    assert table.attrs["failed"] == {"single": table["failure"][1]}


def test_code_that_the_workers_lack_is_named(study, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def measure(archive, recording): return 1")
    monkeypatch.syspath_prepend(tmp_path)
    table = study.map(__import__("only_here").measure)
    assert set(table["failure"]) == {
        "a worker cannot load the function: No module named 'only_here'"
    }


def test_mistakes_are_refused_before_any_work(study):
    lock = threading.Lock()
    with pytest.raises(holtercloud.SettingsError, match="cannot be sent"):
        study.map(lambda *_: lock.locked())
    with pytest.raises(holtercloud.SettingsError, match="needs a function"):
        study.map("beats")
    with pytest.raises(holtercloud.ArchiveError, match="no recording 'singel'; is it 'single'"):
        study.map(max, recordings=["singel"])
