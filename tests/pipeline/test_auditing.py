import pandas as pd
import pytest

import holtercloud
from harness.archives import cli, results_of
from holtercloud.archive import layout
from holtercloud.pipeline.review.desk import Desk
from tests.support.sheets import table_of


def items_of(archive):
    return holtercloud.open_archive(archive).audit("items")


def index_of(archive):
    return " ".join((archive / "reports/index.html").read_text(encoding="utf-8").split())


def test_a_judged_sample_gives_the_sentence_of_a_paper_and_changes_no_result(client, archive):
    assert "The results were not corrected." in index_of(archive)
    before, opened = results_of(archive), holtercloud.open_archive(archive)
    drawn = holtercloud.draw_audit(archive, 10, seed=3).set_index("finding")
    cohort, items = opened.cohort_table(), items_of(archive)
    assert drawn.loc["V", ["found", "drawn"]].tolist() == [cohort["beats_v"].sum(), 10]
    assert drawn["drawn"][["af", "pause", "N"]].tolist() == [1, cohort["pauses"].sum(), 2]
    for item in items[items["kind"] == "beat"].itertuples():
        assert (
            opened.beats(item.recording).set_index("time_s")["label"][item.start_s] == item.finding
        )

    wrong = items["item"][items["finding"] == "V"].iloc[:2].tolist()
    with Desk(layout.open_store(archive)) as desk:
        assert "finding" not in desk.audit_items()
        with pytest.raises(holtercloud.SettingsError, match="choose one of N S V"):
            desk.judge(wrong[0], "AB", "af")
        for item, finding in items[["item", "finding"]].to_numpy():
            desk.judge(item, "<b>AB", "no_beat" if item in wrong else finding)
        assert desk.audit_items()["seen"].notna().all()

    assert opened.audit().set_index("finding")["ppv_pct"][["V", "S"]].tolist() == [80, 100]
    assert results_of(archive) == before
    assert len([path for path in (archive / "audits").rglob("*") if path.is_file()]) == 2
    page = index_of(archive)
    assert "80.0% for ventricular beats (8 of 10" in page
    assert f"Holtercloud {holtercloud.__version__} analysed 3 recordings" in page
    assert "A pause was an interval of at least 2 s." in page
    assert "<b>AB" not in page
    assert "Ventricular beats" in cli("audit", archive).stdout

    holtercloud.prune(archive)
    assert holtercloud.draw_audit(archive, 10, seed=3)["judged"].sum() == len(items)
    next((archive / "audits").glob("*/verdicts/*")).write_bytes(b"damaged")
    (failure,) = holtercloud.verify(archive).failed.values()
    assert "is corrupt" in failure


def test_corrections_do_not_flatter_a_sample(archive):
    """It stays as it was drawn, and says so, and the same seed then gives a fresh one."""
    holtercloud.draw_audit(archive, 10)
    first = items_of(archive)
    holtercloud.correct(archive, table_of("single", ("rhythm", 5, "noise", 9)))
    with pytest.warns(UserWarning, match="draw a new sample"):
        pd.testing.assert_frame_equal(items_of(archive), first)
    assert "draw a new sample" in index_of(archive)
    assert "but for 1 of a reviewer's corrections" in index_of(archive)
    assert "The results of 1 recording were reviewed" in index_of(archive)

    assert holtercloud.draw_audit(archive, 10).attrs["number"] == 2
    times_s = [set(one["start_s"][one["finding"] == "V"]) for one in (first, items_of(archive))]
    assert times_s[0] != times_s[1]

    holtercloud.remove(archive, "long")
    for sample in archive.glob("audits/*/sample.parquet"):
        assert "long" not in pd.read_parquet(sample).to_csv()
