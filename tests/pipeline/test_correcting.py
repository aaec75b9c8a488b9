import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest
import wfdb

import holtercloud
from harness.archives import cli, entries, results_of
from harness.records import write_simulated
from holtercloud.validation.simulator import Scenario
from tests.support.released import FIXTURES
from tests.support.sheets import rhythm_at, table_of

pytestmark = pytest.mark.filterwarnings("error:.*newest corrections")


@pytest.fixture(scope="module")
def normal_s(analysed):
    """The times of normal beats of the recording "long"."""
    beats = holtercloud.open_archive(analysed).beats("long")
    return beats["time_s"][beats["label"] == "N"].to_numpy()


@pytest.fixture(scope="module")
def table(normal_s):
    return table_of(
        "long",
        ("label", normal_s[10], "V"),
        ("delete", normal_s[20], None),
        ("insert", normal_s[30] + 0.35, "S"),
        ("rhythm", 500, "noise", 560),
        ("rhythm", 880, "flutter", 940),
    )


@pytest.fixture(scope="module")
def done(analysed, table, tmp_path_factory):
    folder = shutil.copytree(analysed, tmp_path_factory.mktemp("corrected") / "archive")
    # No signal is needed.
    signal = folder / entries(folder)["long"].signal.folder
    signal.rename(aside := folder.parent / "signal")
    assert holtercloud.correct(folder, table, report=False) == holtercloud.Outcome(done=("long",))
    aside.rename(signal)
    return folder


@pytest.fixture
def corrected(done, tmp_path):
    return shutil.copytree(done, tmp_path / "corrected")


def cohort_row(archive, recording="long"):
    return holtercloud.open_archive(archive).cohort_table().set_index("recording").loc[recording]


def test_all_results_follow(analysed, done, normal_s):
    before, after = map(holtercloud.open_archive, (analysed, done))
    beats, results = after.beats("long").set_index("time_s"), after.results("long")
    assert beats.loc[normal_s[10], ["label", "label_auto"]].tolist() == ["V", "N"]
    assert normal_s[20] not in beats.index
    assert not ((beats.index > 500) & (beats.index < 560)).any()
    assert not results["analysable"].sel(cell=slice(500, 559)).any()
    assert rhythm_at(after.rhythms("long"), 530) == "noise"
    assert rhythm_at(after.rhythms("long"), 900) == "flutter"

    kept = before.beats("long")["time_s"].isin(beats.index).to_numpy()
    found = beats["label_auto"].notna().to_numpy()
    np.testing.assert_allclose(results["r_mv"][found], before.results("long")["r_mv"][kept])
    assert results["r_mv"][~found].isnull().all()
    p_waves = after.p_waves("long").query("beat >= 0")
    assert (beats.index[p_waves["beat"]] - p_waves["time_s"]).between(0, 0.6).all()

    old, new = cohort_row(analysed), cohort_row(done)
    assert new["beats"] == len(beats) == len(after.all_beats().query("recording == 'long'"))
    assert new["beats_v"] == (beats["label"] == "V").sum()
    assert new["analysable_s"] == pytest.approx(old["analysable_s"] - 60)
    assert (old["corrections"], old["reviewed_pct"], new["corrections"]) == (0, 0, 5)
    assert 0 < new["reviewed_pct"] < 50
    pd.testing.assert_frame_equal(after.beats("long", corrected=False), before.beats("long"))
    assert results_of(done)["single"] == results_of(analysed)["single"]


def test_stock_duckdb_reads_corrected_and_other_beats_together(done):
    paths = [str(done / one) for one in pd.read_parquet(done / "cohort.parquet")["beats_path"]]
    query = "SELECT label, label_auto FROM read_parquet(?) WHERE reviewed ORDER BY time_s LIMIT 2"
    assert duckdb.execute(query, [paths]).fetchall() == [("V", "N"), ("S", None)]


def test_reports_exports_and_scores_follow(client, analysed, corrected, tmp_path, normal_s):
    pages = set((corrected / "reports/recordings").iterdir())
    assert holtercloud.correct(corrected).failed == {}
    assert len(set((corrected / "reports/recordings").iterdir()) - pages) == 1

    beats = holtercloud.open_archive(corrected).beats("long")
    for kind in ("csv", "parquet", "wfdb"):
        assert holtercloud.export(corrected, tmp_path / "out", format=kind).failed == {}
    for exported in (
        pd.read_csv(tmp_path / "out/long.beats.csv")["label"],
        pd.read_parquet(tmp_path / "out/long.beats.parquet")["label"],
        pd.Series(wfdb.rdann(str(tmp_path / "out/long"), "beats").symbol),
    ):
        assert exported[exported.isin(list("NSVFQ"))].tolist() == beats["label"].tolist()

    old, new = (
        holtercloud.evaluate(one, recordings="long", learning_s=0).confusion
        for one in (analysed, corrected)
    )
    assert (new - old).loc["N", "V"] == (new - old).loc["none", "S"] == 1


def test_the_history_has_who_and_when_and_an_undo_gives_the_old_results(analysed, corrected):
    opened = holtercloud.open_archive(corrected)
    history = opened.corrections()
    assert history["action"].tolist() == ["label", "delete", "insert", "rhythm", "rhythm"]
    assert set(history["reviewer"]) == {"AB"}
    assert (pd.Timestamp.now("UTC") - history["made_at"]).max() < pd.Timedelta("1h")
    assert opened.corrections("single").empty

    holtercloud.correct(corrected, undo=history["decision"].iat[0], reviewer="CD", report=False)
    assert opened.corrections("long")["state"].tolist() == ["undone"] * 5 + ["applied"]
    untouched = holtercloud.open_archive(analysed)
    for name in ("beats", "episodes", "rhythms", "review_queue"):
        pd.testing.assert_frame_equal(*(getattr(one, name)("long") for one in (opened, untouched)))


def test_the_same_table_again_stores_nothing(corrected, table):
    assert holtercloud.correct(corrected, table, report=False).unchanged == ("long",)
    assert len(holtercloud.open_archive(corrected).corrections()) == len(table)


def test_they_outlive_other_settings_a_new_analysis_and_prune(client, corrected, normal_s):
    opened = holtercloud.open_archive(corrected)
    assert holtercloud.analyze(corrected).done == ()
    for settings in ({"measures": {"pause_s": 1.5}}, {"detector": "vote"}):
        assert holtercloud.analyze(corrected, **settings).failed == {}
        holtercloud.summarize(corrected)
        holtercloud.prune(corrected)
        beats = opened.beats("long")
        assert beats["label"][(beats["time_s"] - normal_s[10]).abs() < 0.15].tolist() == ["V"]
        assert rhythm_at(opened.rhythms("long"), 900) == "flutter"
        assert set(opened.corrections()["state"]) == {"applied"}
    assert holtercloud.verify(corrected).failed == {}


def test_a_correction_keeps_the_settings_of_the_measures(client, archive, table):
    holtercloud.analyze(archive, measures={"pause_s": 1.2})
    holtercloud.correct(archive, table, report=False)
    assert entries(archive)["long"].measures.settings["pause_s"] == 1.2


def test_one_that_meets_no_beat_is_kept_and_reported(archive, normal_s, caplog):
    caplog.set_level("WARNING")
    holtercloud.correct(archive, table_of("long", ("label", normal_s[5] + 0.3, "V")), report=False)
    assert "1 of its corrections meet no beat" in caplog.text
    assert holtercloud.open_archive(archive).corrections()["state"].item() == "unmatched"
    assert cohort_row(archive)[["corrections", "corrections_unmet"]].tolist() == [0, 1]
    assert "meet no beat" in holtercloud.status(archive)["warnings"].iat[0][0]


def test_those_of_a_replaced_signal_are_kept_and_reported_and_wait_for_it(client, tmp_path, caplog):
    caplog.set_level("WARNING")
    archive, opened = tmp_path / "archive", None
    for seed, state in ((1, None), (1, "applied"), (2, "other_signal"), (1, "applied")):
        write_simulated(tmp_path / "source/a", Scenario(duration_s=30, seed=seed, leads=("II",)))
        if opened is None:
            holtercloud.ingest(tmp_path / "source", archive)
            holtercloud.correct(archive, table_of("a", ("rhythm", 5, "noise", 15)))
            opened = holtercloud.open_archive(archive)
            assert opened.corrections()["state"].item() == "waiting"
            continue
        caplog.clear()
        holtercloud.run(tmp_path / "source", archive, replace=True, report=False)
        assert opened.corrections()["state"].item() == state
        assert (rhythm_at(opened.rhythms("a"), 10) == "noise") == (state == "applied")
        assert ("has been replaced" in caplog.text) == (state == "other_signal")


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("lost,AB,label,5,,V", "has no recording 'lost'"),
        (",AB,label,5,,V", "the id is empty"),
        ("long,,label,5,,V", "the reviewer is empty"),
        ("long,AB,,5,,V", "the action must be one of"),
        ("long,AB,relabel,5,,V", "not 'relabel'"),
        ("long,AB,label,5,,X", "one of N S V F Q /, not 'X'"),
        ("long,AB,insert,5,,", "and is empty"),
        ("long,AB,label,,,V", "label needs time_s"),
        ("long,AB,label,soon,,V", "number of seconds .* not 'soon'"),
        ("long,AB,label,00:05:10,,V", "number of seconds"),
        ("long,AB,label,-1,,V", "outside the recording"),
        ("long,AB,label,5000,,V", "outside the recording's 0 to 1000 s"),
        ("long,AB,label,5,9,V", "leave end_s empty"),
        ("long,AB,rhythm,5,,af", "needs an end_s"),
        ("long,AB,rhythm,5,4,af", "later than time_s"),
        ("long,AB,rhythm,5,9000,af", "end_s is 9000"),
        ("long,AB,rhythm,5,9,afib", "not 'afib'"),
        ("long,AB,undo,,,d123", "has no decision 'd123'"),
    ],
)
def test_a_bad_row_names_its_line_and_nothing_is_stored(archive, tmp_path, row, complaint):
    good = "single,AB,rhythm,5,9,af\nlong,AB,rhythm,1.5,9,af"
    (tmp_path / "t.csv").write_text(f"id,reviewer,action,time_s,end_s,value\n{good}\n{row}\n")
    with pytest.raises(holtercloud.SourceError, match=f"t.csv, line 4: .*{complaint}"):
        holtercloud.correct(archive, tmp_path / "t.csv")
    assert not (archive / "corrections").exists()


def test_a_bad_row_of_a_dataframe_is_named_by_its_index(archive):
    table = table_of("long", ("label", 5, "V"), ("label", pd.Timedelta("5s"), "V"))
    with pytest.raises(holtercloud.SourceError, match="row 7: time_s must be a number"):
        holtercloud.correct(archive, table.set_axis([3, 7]))
    with pytest.raises(holtercloud.SourceError, match="it has no column reviewer"):
        holtercloud.correct(archive, table.drop(columns="reviewer"))


def test_the_commands_take_a_table_as_a_spreadsheet_saves_it(archive, tmp_path, normal_s):
    time_s = f"{normal_s[3]:.2f}".replace(".", ",")
    text = f"Recording;Action;Time (s);Value;Note\r\nlong;Label;{time_s};v;größer\r\n"
    (tmp_path / "t.csv").write_bytes(text.encode("utf-16"))
    ran = cli("correct", archive, tmp_path / "t.csv", "--reviewer", "Zoë", "--no-report")
    assert ran.returncode == 0, ran.stderr
    row = holtercloud.open_archive(archive).corrections().iloc[0]
    assert row[["reviewer", "value", "note", "state"]].tolist() == ["Zoë", "V", "größer", "applied"]
    assert row["decision"] in ran.stderr
    assert row["decision"] in cli("review", archive, "--history").stdout
    assert "Atrial fibrillation of" in cli("review", archive).stdout


def test_verify_names_corrections_that_are_corrupt_or_lost(client, corrected):
    (stored,) = (corrected / "corrections").rglob("*.parquet")
    stored.write_bytes(stored.read_bytes()[:-1])
    assert f"{stored.name} is corrupt" in holtercloud.verify(corrected).failed["long"]
    stored.unlink()
    assert "has lost 1 of its decisions" in holtercloud.verify(corrected).failed["long"]
    # Nothing goes back to the machine's labels unasked.
    assert "has lost 1" in holtercloud.analyze(corrected).failed["long"]
    assert "long" not in holtercloud.summarize(corrected)["recording"].tolist()
    holtercloud.verify(corrected, requeue=True)
    assert holtercloud.analyze(corrected).done == ("long",)
    assert not holtercloud.open_archive(corrected).beats("long")["reviewed"].any()


def test_remove_erases_them(corrected):
    holtercloud.remove(corrected, "long")
    assert holtercloud.open_archive(corrected).corrections().empty
    assert not [path for path in corrected.rglob("*") if path.name.startswith("long-")]


def test_an_archive_of_format_1_takes_corrections(client, tmp_path):
    shutil.unpack_archive(FIXTURES / "format-1.tar.xz", tmp_path, filter="data")
    opened = holtercloud.open_archive(archive := tmp_path / "archive")
    before = opened.beats("ward/a")
    assert before["label_auto"].equals(before["label"])
    assert list(opened.all_beats(["label_auto"]).compute()["label_auto"]) == list(before["label"])
    assert len(opened.review_queue())

    first_s, second_s = before["time_s"][before["label"] == "N"].iloc[[3, 6]]
    table = table_of("ward/a", ("label", first_s, "V"), ("delete", second_s, None))
    assert holtercloud.correct(archive, table) == holtercloud.Outcome(done=("ward/a",))
    assert opened.results("ward/a").sizes["beat"] == len(opened.beats("ward/a")) == len(before) - 1
    assert cohort_row(archive, "ward/a")["beats_v"] == (before["label"] == "V").sum() + 1
    assert holtercloud.verify(archive).failed == {}
    assert holtercloud.analyze(archive).done == ("ward/a",)  # the upgrade
    assert set(opened.corrections()["state"]) == {"applied"}
