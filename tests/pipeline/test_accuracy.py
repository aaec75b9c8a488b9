"""Floors on the public databases, through the whole product. docs/accuracy.md has the figures.

They guard against a break between the parts. Nothing is tuned on DS2, to pass them or otherwise.
"""

import pytest

import holtercloud
from training.datasets import DS2

pytestmark = pytest.mark.usefixtures("client")


def scores(source, archive, **settings):
    assert holtercloud.run(source, archive, report=False, **settings).failed == {}
    return holtercloud.evaluate(archive)


def lowest(gross, kind):
    return min(gross[f"{kind}_sensitivity_pct"], gross[f"{kind}_predictivity_pct"])


def test_mitdb(data, tmp_path):
    assert lowest(scores(data / "mitdb", tmp_path).gross, "qrs") >= 99.85
    unseen = holtercloud.evaluate(tmp_path, recordings=DS2.split()).gross
    assert lowest(unseen, "v") >= 95
    assert lowest(unseen, "s") >= 65


def test_nstdb(data, tmp_path):
    assert lowest(scores(data / "nstdb", tmp_path).gross, "qrs") >= 93


def test_qtdb(data, tmp_path):
    boundaries = scores(data / "qtdb", tmp_path).boundaries
    limits_ms = {"p_onset": 20, "p_offset": 18, "qrs_onset": 12, "qrs_offset": 14, "t_offset": 28}
    for name, limit_ms in limits_ms.items():
        row = boundaries.loc[name]
        assert row["found_pct"] >= (96 if name.startswith("p") else 98)
        assert row["sd_ms"] <= limit_ms
        assert abs(row["mean_ms"]) <= 10
