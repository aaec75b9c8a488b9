import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import contextlib, subprocess
import pytest
from training.datasets import DATA, records

@pytest.fixture
def data():
    return DATA

def test_with_the_fixture(data):
    records("mitdb")

def test_that_reads_elsewhere():
    open(__file__).close()

def test_that_opens():
    open(DATA / "mitdb" / "101.hea")

def test_that_lists():
    records("mitdb")

def test_that_starts_a_program():
    subprocess.run(["ls", DATA])

def test_that_catches_everything():
    with contextlib.suppress(BaseException):
        open(DATA / "mitdb" / "101.hea")
"""


@pytest.mark.parametrize("present", [True, False])
def test_reading_public_data_without_the_fixture_fails(tmp_path, present):
    if present:
        (tmp_path / "public" / "mitdb").mkdir(parents=True)
        (tmp_path / "public" / "mitdb" / "101.hea").touch()
    folder = tmp_path / "tests"
    folder.mkdir()
    (folder / "test_some.py").write_text(TESTS)
    (folder / "test_on_import.py").write_text("from training.datasets import *\nrecords('mitdb')")
    environment = os.environ | {
        "HOLTERCLOUD_TEST_DATA": str(tmp_path / "public"),
        "PYTHONPATH": str(Path(__file__).parents[1]),
        "PYTEST_ADDOPTS": "-p tests.support.data_guard --continue-on-collection-errors -rA --tb=no",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "COLUMNS": "500",
    }
    command = [sys.executable, "-m", "pytest", "--disable-warnings"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    assert "4 failed, 2 passed" in done.stdout
    assert done.stdout.count("take the `data` fixture") == 5
    assert "PASSED test_some.py::test_with_the_fixture" in done.stdout
