"""Which static pages are written, and when they are deleted."""

import re
import shutil

import pytest

import holtercloud
from harness.archives import cli, entries, files_of, upload
from holtercloud._storage import filesystem
from holtercloud.archive import layout

pytestmark = pytest.mark.usefixtures("client")

EVERY = ("long", "single", "ward/short")


def pages_of(archive, recording="*"):
    name = "*" if recording == "*" else layout.slug(recording)
    return set(archive.glob(f"reports/recordings/{name}.*.html"))


def linked(archive):
    index = (archive / "reports/index.html").read_text()
    return {archive / "reports" / link for link in re.findall(r'"(recordings/.*?)"', index)}


def test_a_run_links_a_page_per_recording_and_each_has_the_notice(analysed):
    assert linked(analysed) == pages_of(analysed)
    assert len(pages_of(analysed)) == len(EVERY)
    for path in analysed.rglob("*.html"):
        assert "Research software, not a medical device" in path.read_text()
        assert path.stat().st_size < 400_000


def test_a_rerun_writes_nothing(archive):
    before = files_of(archive)
    assert holtercloud.report(archive) == holtercloud.Outcome(unchanged=EVERY)
    assert files_of(archive) == before


def test_a_lost_page_is_made_again_to_the_byte(archive):
    (path,) = pages_of(archive, "long")
    content = path.read_bytes()
    path.unlink()
    assert holtercloud.report(archive).done == ("long",)
    assert path.read_bytes() == content


def test_new_metadata_remakes_only_the_page_that_shows_it(archive, tmp_path):
    (tmp_path / "ages.csv").write_text("id,age\nsingle,93\n")
    holtercloud.summarize(archive, metadata=tmp_path / "ages.csv")
    before = pages_of(archive)
    assert holtercloud.report(archive).done == ("single",)
    (new,) = pages_of(archive) - before
    assert "93 years" in new.read_text()
    assert new in linked(archive)


def test_new_results_are_summarized_and_reported_and_prune_deletes_the_old_pages(archive):
    old = pages_of(archive)
    holtercloud.analyze(archive, measures={"pause_s": 5})
    holtercloud.prune(archive)
    assert pages_of(archive) == old, "the index still links to them"

    assert holtercloud.report(archive).done == EVERY
    assert holtercloud.open_archive(archive).cohort_table()["pauses"].sum() == 0
    assert linked(archive) == pages_of(archive) - old
    holtercloud.prune(archive)
    assert pages_of(archive) == linked(archive)


def test_remove_erases_every_page_of_a_recording_and_its_row(archive):
    (page,) = pages_of(archive, "ward/short")
    shutil.copy(page, page.with_name(f"{layout.slug('ward/short')}.0123.html"))
    holtercloud.remove(archive, "ward/short")
    assert "ward/short" not in (archive / "reports/index.html").read_text()
    assert len(pages_of(archive)) == 2
    assert linked(archive) == pages_of(archive)


def test_a_page_that_fails_fails_alone_and_is_tried_again(archive):
    shutil.rmtree(archive / "reports")
    beats = archive / entries(archive)["long"].analysis.folder / "beats.parquet"
    content = beats.read_bytes()
    beats.write_bytes(content[:100])
    outcome = holtercloud.report(archive)
    assert (outcome.done, list(outcome.failed)) == (("single", "ward/short"), ["long"])
    assert "beats.parquet is damaged" in (archive / "reports/index.html").read_text()
    assert len(linked(archive)) == 2

    beats.write_bytes(content)
    assert holtercloud.report(archive).done == ("long",)
    assert "is damaged" not in (archive / "reports/index.html").read_text()


def test_pages_in_a_bucket_are_marked_as_html(archive, s3_url):
    shutil.rmtree(archive / "reports")
    upload(archive, s3_url)
    assert holtercloud.report(s3_url).done == EVERY
    fs, root = filesystem(s3_url)
    types = [fs.info(path)["ContentType"] for path in fs.find(f"{root}/reports")]
    assert types == ["text/html; charset=utf-8"] * 4


def test_the_command_line_can_leave_the_reports_for_later(simulated, tmp_path, cluster):
    archive, options = tmp_path / "archive", ("--scheduler", cluster)
    first = cli("run", simulated / "single.hea", archive, "--no-report", *options)
    assert (first.returncode, "Report" in first.stdout) == (0, False)
    assert not (archive / "reports").exists()
    assert f"Report: {archive}/reports/index.html" in cli("report", archive, *options).stdout
    assert len(linked(archive)) == 1


def test_the_functions_stay_functions_once_their_modules_are_imported():
    import holtercloud.reports.viewer.server

    assert callable(holtercloud.report)
    assert callable(holtercloud.view)


def test_beats_without_a_signal_have_a_report_without_strips(data, tmp_path):
    outcome = holtercloud.run(data / "afdb-beats/00735.hea", tmp_path, beats_from="qrs")
    assert outcome.failed == {}
    (page,) = pages_of(tmp_path)
    assert "Poincaré" in page.read_text()
    assert "mm/mV" not in page.read_text()
