"""Floors on the public databases, through the whole product: see docs/reference/accuracy.md.

They guard against a break between the parts. DS2 has no floor, which would select models by it.
"""

import pytest

import holtercloud
from training.datasets import DS1, PACED

pytestmark = pytest.mark.usefixtures("client")


def scores(source, archive, **settings):
    assert holtercloud.run(source, archive, report=False, **settings).failed == {}
    return holtercloud.evaluate(archive)


def lowest(gross, kind):
    return min(gross[f"{kind}_sensitivity_pct"], gross[f"{kind}_predictivity_pct"])


def test_the_development_half_of_mitdb(data, tmp_path):
    manifest = tmp_path / "development.csv"
    paths = [f"{data / 'mitdb' / name}.hea" for name in f"{DS1} {PACED}".split()]
    manifest.write_text("\n".join(["path", *paths]))
    assert lowest(scores(manifest, tmp_path / "archive").gross, "qrs") >= 99.85
    unpaced = holtercloud.evaluate(tmp_path / "archive", recordings=DS1.split()).gross
    assert lowest(unpaced, "v") >= 95
    assert lowest(unpaced, "s") >= 70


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
