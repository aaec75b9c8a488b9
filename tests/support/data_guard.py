"""A pytest plugin that fails whatever reaches for the public recordings without the `data` fixture.

Such a test would pass where the recordings are, and fail, or check nothing, everywhere else. The
tests that do take the fixture get the mark `data`.
"""

import os
import sys

import pytest

from training.datasets import DATA

# Python announces these before it looks whether the path exists.
_READS = {
    "open",
    "os.listdir",
    "os.scandir",
    "glob.glob",
    "pathlib.Path.glob",
    "pathlib.Path.rglob",
}
_FOLDER = os.path.join(DATA, "")  # noqa: PTH118
_allowed = False
_refused = []


def _audit(event, arguments):
    if _allowed or not (event in _READS or event == "subprocess.Popen"):
        return
    for path in arguments[:1] if event in _READS else arguments[1]:
        if isinstance(path, str | bytes | os.PathLike):
            path = os.path.realpath(os.fsdecode(path))
            if (path + os.sep).startswith(_FOLDER):
                _refused.append(path)
                _fail()


def _fail():
    pytest.fail(f"{_refused[0]} is public data: take the `data` fixture to read it")


def pytest_configure(config):
    config.addinivalue_line("markers", "data: takes the `data` fixture; set by itself")
    sys.addaudithook(_audit)


def pytest_itemcollected(item):
    if "data" in item.fixturenames:
        item.add_marker("data")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    global _allowed
    _allowed = "data" in item.fixturenames
    _refused.clear()
    try:
        return (yield)
    finally:
        _allowed = False


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    result = yield
    if _refused:  # in another thread, or caught
        _fail()
    return result
