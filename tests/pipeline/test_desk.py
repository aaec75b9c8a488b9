"""Decisions that are stored one by one, by several reviewers, and with kills in between."""

import itertools
import shutil
import subprocess
import sys
import warnings

import pandas as pd
import pytest

import holtercloud
from harness.archives import entries, upload
from harness.gate import deletes_denied, gate
from holtercloud.archive import layout
from holtercloud.archive.backends import Disk
from holtercloud.archive.store import Store
from holtercloud.pipeline.review import correcting
from holtercloud.pipeline.review import desk as desk_module
from holtercloud.pipeline.review.desk import Desk
from holtercloud.review.corrections import Correction
from tests.support.sheets import table_of


@pytest.fixture
def desk(archive):
    shutil.rmtree(archive / "reports")
    with Desk(layout.open_store(archive)) as opened:
        yield opened


@pytest.fixture
def bare(analysed, tmp_path):
    """The two short recordings, without their signals, the cohort or the reports."""
    left_out = shutil.ignore_patterns("long-*", "signal-*", "cohort*", "summaries", "reports")
    return shutil.copytree(analysed, tmp_path / "bare", ignore=left_out)


def normal_s(sheet):
    return sheet.beats["time_s"][sheet.beats["label_auto"] == "N"].to_numpy()


def test_what_is_confirmed_leaves_the_queue_and_the_rest_stays_as_it_was(archive, desk):
    sheet, opened = desk.open("long"), holtercloud.open_archive(archive)
    pd.testing.assert_frame_equal(sheet.queue, opened.review_queue("long"))
    assert {"V", "S", "af", "asystole"} <= set(sheet.queue["label"])
    counts, rhythms = sheet.counts, sheet.rhythms["rhythm"].tolist()
    while len(queue := sheet.queue):
        sheet = desk.confirm("long", "AB", queue.iloc[0])
        assert sheet.queue["reason"].tolist() == queue["reason"].tolist()[1:]
    assert (sheet.counts, sheet.rhythms["rhythm"].tolist()) == (counts, rhythms)
    assert opened.review_queue("long").empty  # before the measures follow
    assert desk.recordings().set_index("recording").loc["long", "open"] == 0

    desk.catch_up()
    row = opened.cohort_table().set_index("recording").loc["long"]
    assert (row["reviewed_pct"], row["review_open"]) == (100, 0)
    assert len(list((archive / "corrections").rglob("*.*"))) == 1


def test_results_that_lag_are_never_given_as_current(client, archive, desk, tmp_path):
    desk.decide("long", "AB", [Correction("label", normal_s(desk.open("long"))[:2], "V")])
    opened, lag = holtercloud.open_archive(archive), "long: the newest corrections are not in"
    for read in (opened.beats, opened.episodes, opened.rhythms, opened.results, opened.p_waves):
        with pytest.warns(UserWarning, match=lag):
            read("long")
    for read in (opened.cohort, opened.cohort_table, opened.all_beats, opened.all_episodes):
        with pytest.warns(UserWarning, match=lag):
            read()
    for refused in (holtercloud.evaluate, lambda url: holtercloud.export(url, tmp_path / "out")):
        with pytest.raises(holtercloud.ArchiveError, match=lag):
            refused(archive)
    assert holtercloud.status(archive).iloc[0, 1:3].tolist() == ["pending", "correct"]

    desk.catch_up(cohort=False)
    with pytest.raises(holtercloud.ArchiveError, match="not in the cohort"):
        holtercloud.export(archive, tmp_path / "out", format="csv")
    desk.catch_up()
    with warnings.catch_warnings(action="error"):
        assert opened.cohort_table()["corrections"].sum() == opened.beats("long")["reviewed"].sum()


@pytest.mark.parametrize("command", [holtercloud.analyze, holtercloud.summarize])
def test_other_commands_catch_up_too(client, archive, desk, command):
    desk.decide("single", "AB", [Correction("rhythm", 5, "noise", 9)])
    command(archive)
    assert set(holtercloud.status(archive)["state"]) == {"done"}


def test_an_idle_desk_catches_up(archive, desk, monkeypatch):
    monkeypatch.setattr(desk_module, "IDLE_S", 0)
    desk.decide("single", "AB", [Correction("rhythm", 5, "noise", 9)])
    desk._timer.join()
    assert desk.lagging == []
    assert set(holtercloud.status(archive)["state"]) == {"done"}


def test_each_reviewer_undoes_their_own_steps_also_after_a_restart(archive, desk):
    times_s = normal_s(desk.open("single"))
    for reviewer, time_s in zip(("AB", "CD", "AB"), times_s, strict=False):
        desk.decide("single", reviewer, [Correction("label", time_s, "F")])

    def labels(sheet):
        return "".join(sheet.beats.set_index("time_s")["label"][times_s[:3]])

    with Desk(layout.open_store(archive)) as again:
        assert labels(again.undo("single", "AB")) == "FFN"
        assert labels(again.undo("single", "AB", key="once")) == "NFN"
        assert labels(again.undo("single", "AB", key="once")) == "NFN"
        with pytest.raises(holtercloud.SettingsError, match="nothing to undo"):
            again.undo("single", "AB")
    assert labels(desk.redo("single", "AB")) == "FFN"
    assert labels(desk.redo("single", "AB")) == "FFF"
    assert labels(desk.undo("single", "CD")) == "FNF"


def test_a_bad_decision_stores_nothing(archive, desk):
    first_s = normal_s(desk.open("single"))[0]
    good = Correction("label", first_s, "V")
    for reviewer, bad, complaint in (
        (" ", good, "reviewer's name"),
        ("AB", Correction("label", first_s + 0.3, "V"), "there is no beat at"),
        ("AB", Correction("insert", first_s + 0.1, "V"), "there is a beat at"),
        ("AB", Correction("label", first_s, "X"), "must be one of"),
    ):
        with pytest.raises(holtercloud.SettingsError, match=complaint):
            desk.decide("single", reviewer, [good, bad])
    holtercloud.remove(archive, "single")
    with pytest.raises(holtercloud.ArchiveError, match="has no recording"):
        desk.decide("single", "AB", [good])
    assert not list(archive.glob("corrections/*/*"))


REVIEWER = """
import sys
from holtercloud.archive import layout
from holtercloud.pipeline.review.desk import Desk
from holtercloud.review.corrections import Correction

url, own = sys.argv[1], int(sys.argv[2])
with Desk(layout.open_store(url)) as desk:
    times_s = desk.open("single").beats["time_s"][own:40:2]
    print("ready", flush=True)
    input()
    for number, time_s in enumerate(times_s):
        desk.decide("single", f"reviewer {own}", [Correction("label", time_s, "VS"[own])])
        if number == 8:
            desk.catch_up(cohort=False)
"""


@pytest.mark.parametrize("place", ["disk", "bucket"])
def test_two_reviewers_at_once_lose_nothing(bare, place, request):
    url = str(bare)
    if place == "bucket":
        upload(bare, url := request.getfixturevalue("s3_url"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", REVIEWER, url, "0"], **pipes) as first,
        subprocess.Popen([sys.executable, "-c", REVIEWER, url, "1"], **pipes) as second,
    ):
        assert first.stdout.readline() == second.stdout.readline() == "ready\n"
        for one in (first, second):
            print(file=one.stdin, flush=True)
        assert (first.wait(), second.wait()) == (0, 0)
    opened = holtercloud.open_archive(url)
    with warnings.catch_warnings(action="error"):
        assert "".join(opened.beats("single")["label"][:40]) == "VS" * 20
        assert opened.cohort_table()["corrections"].sum() == len(opened.corrections()) == 40


def test_corrections_need_no_right_to_delete(bare, s3_url, s3_port):
    upload(bare, s3_url)
    with gate(s3_port, deletes_denied) as endpoint:
        options = {"storage_options": {"endpoint_url": endpoint}}
        for start_s in (5, 20):
            table = table_of("single", ("rhythm", start_s, "noise", start_s + 4))
            assert holtercloud.correct(s3_url, table, **options).done == ("single",)
    assert holtercloud.open_archive(s3_url).corrections()["time_s"].tolist() == [5, 20]
    assert not entries(s3_url)["single"].lags


class Killed(BaseException):
    pass


def test_after_a_kill_at_any_write_a_table_counts_whole_or_not_at_all(bare, monkeypatch):
    monkeypatch.setattr(correcting, "follow", lambda *_, **__: {})  # test_faults.py kills summaries
    noise = ("rhythm", 5, "noise", 9)
    holtercloud.correct(bare, table_of("single", ("rhythm", 20, "af", 30)), report=False)
    table = pd.concat([table_of("single", noise), table_of("ward/short", noise)])
    seen = set()
    for lasting in itertools.count():
        copy = shutil.copytree(bare, bare.with_name(str(lasting)))
        with monkeypatch.context() as patch:
            _die_after(lasting, patch)
            try:
                holtercloud.correct(copy, table, report=False)
                break
            except Killed:
                pass
        for lease in copy.glob("leases/*"):
            lease.unlink()  # as its process has ended
        opened = holtercloud.open_archive(copy)
        seen.add(stored := len(opened.corrections()))
        holtercloud.prune(copy)
        assert len(opened.corrections()) == stored
        for name, state in holtercloud.status(copy).iloc[1:, :2].to_numpy():
            if state == "done":
                assert opened.results(name)["analysable"][6].item() == (stored == 1)
        holtercloud.correct(copy, table, report=False)
        assert opened.corrections()["state"].tolist() == ["applied"] * 3
        assert [entry.review.applied for entry in entries(copy).values()] == [2, 1]
    assert seen == {1, 3}
    assert lasting >= 8


def _die_after(changes, patch):
    """Let so many corrections and entries be written or deleted, and then nothing at all."""
    left = changes

    def mortal(change):
        def changed(store, paths, *content):
            nonlocal left
            paths = paths if content else list(paths)
            first = paths if content else "".join(paths[:1])
            left -= first.startswith((layout.CORRECTIONS, layout.CATALOG))
            if left < 0:
                raise Killed
            change(store, paths, *content)

        return changed

    patch.setattr(Disk, "write_synced", mortal(Disk.write_synced))
    patch.setattr(Store, "write", mortal(Store.write))
    patch.setattr(Store, "delete", mortal(Store.delete))
