"""Follows docs/using/tutorial.md on the demo's cohort, and checks what the page says comes out."""

import re

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from tests.docs.pages import follow_the_tutorial, text_of


def numbers(cells):
    return [int(number) for number in re.findall(r"\d+", " ".join(cells))]


@pytest.mark.usefixtures("client")
def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    got = follow_the_tutorial()
    plt.close(got["figure"])

    assert (len(got["outcome"].done), got["outcome"].failed) == (7, {})
    before = got["cohort"].set_index("recording")
    assert before["quality_ok"].all()
    assert before.loc["sim-noisy", "analysable_pct"] == pytest.approx(93, abs=1)
    assert before.loc["sim-paroxysmal-af", "nn_used_pct"] == pytest.approx(58, abs=1)

    exported = pd.read_csv("export/cohort.csv", index_col="recording")
    set_aside_s = before["analysable_s"] - exported["analysable_s"]
    assert set_aside_s["sim-noisy"] == pytest.approx(20, abs=2)
    assert got["study"].audit().set_index("finding").loc["V", "drawn"] == 20

    page, table = text_of("using/tutorial.md"), pd.read_excel("table.xlsx", index_col=0)
    assert table.columns.tolist() == ["exposed", "unexposed"]
    assert len(table) == 5
    for name, cells in table.iterrows():
        printed = re.findall(rf"^\| {name} \|(.*)", page, re.MULTILINE)
        assert numbers(cells) == pytest.approx(numbers(printed), abs=2), name
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    report = (tmp_path / "study/reports/index.html").read_text(encoding="utf-8")
    assert "1 recording were reviewed" in report
