"""What reports say of measures that rest on little, and of results that lack later measures."""

import re
import shutil

import pytest

import holtercloud
from harness.records import write_simulated
from holtercloud.archive import cohort, layout
from holtercloud.validation.simulator import Bigeminy, Scenario
from tests.support.released import FIXTURES

pytestmark = pytest.mark.usefixtures("client")


def page_of(archive):
    (path,) = archive.glob("reports/recordings/*.html")
    return path.read_text(encoding="utf-8")


def test_a_report_warns_of_what_rests_on_few_beats(tmp_path, analysed):
    write_simulated(tmp_path / "in/a", Scenario(duration_s=200, events=(Bigeminy(10, 140),)))
    holtercloud.run(tmp_path / "in", tmp_path / "archive", beats_from="atr")
    share_pct = holtercloud.open_archive(tmp_path / "archive").cohort_table()["nn_used_pct"].item()
    assert share_pct == pytest.approx(30, abs=3)
    warning = re.search("less than half.*", page_of(tmp_path / "archive"))[0]
    assert f"HRV ({share_pct:.1f}%)" in warning
    assert re.search(r"ST in \w+ \([\d.]+%, and in 2 more\)", warning)
    assert "Used for HRV" in (tmp_path / "archive/reports/index.html").read_text("utf-8")
    for path in analysed.glob("reports/recordings/*.html"):
        assert "less than half" not in path.read_text(encoding="utf-8")


def test_results_of_the_first_release_are_reported_and_summarized_without_them(tmp_path):
    shutil.unpack_archive(FIXTURES / "format-1.tar.xz", tmp_path, filter="data")
    archive = tmp_path / "archive"
    assert holtercloud.report(archive).done == ("ward/a",)
    assert "Used for HRV</th><td>–" in page_of(archive)
    assert "did not read the atria" in page_of(archive)
    table = holtercloud.summarize(archive)
    assert table["nn_used_pct"].isna().all()
    assert table["beats"].item() > 30


def test_a_recording_is_removed_from_a_summary_that_lacks_a_later_measure(archive):
    store, later = layout.open_store(archive), "nn_used_pct"
    dataset = cohort.read_dataset(store)
    declared = cohort.redeclared(store, dataset)
    earlier = declared.drop_vars([name for name in dataset if name.endswith(later)])
    tables = {
        name: cohort.read_table(store, name) for name in ("days", "events", "groups", "curves")
    }
    cohort.publish(store, "earlier", earlier, tables)
    holtercloud.remove(archive, "single")
    table = holtercloud.open_archive(archive).cohort_table()
    assert (table["recording"].tolist(), later in table) == (["long", "ward/short"], False)
    assert "SDNN" in (archive / "reports/index.html").read_text(encoding="utf-8")
