import logging
from types import SimpleNamespace

import dask
import pytest

import holtercloud
from holtercloud import _waiting


def test_a_wait_is_told_each_minute_and_starts_anew_after_its_end(monkeypatch, caplog):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(_waiting, "time", clock)
    wait = _waiting.Wait("test-timeout", "3m", holtercloud.ClusterError)
    with caplog.at_level(logging.INFO):
        for now in (0, 59, 60, 100, 179):  # noqa: B007
            wait.go_on("rain", "water it")
        wait.end()
        now = 1000
        wait.go_on("rain", "water it")
    assert caplog.messages == [
        "Waiting for rain, for up to 3 min",
        "Still waiting for rain, after 60 s",
        "Still waiting for rain, after 3 min",
        "Waiting for rain, for up to 3 min",
    ]
    now = 1180
    with pytest.raises(holtercloud.ClusterError, match="waited 3 min in vain for rain; water it"):
        wait.go_on("rain", "water it")


def test_a_limit_that_is_no_time_is_named():
    with (
        dask.config.set({"holtercloud.test-timeout": "a while"}),
        pytest.raises(holtercloud.SettingsError, match="test-timeout: give a time"),
    ):
        _waiting.Wait("test-timeout", "3m", holtercloud.ClusterError)
