import shutil

import numpy as np
import pandas as pd
import pytest
import wfdb

import holtercloud
from harness.records import write_signal
from holtercloud._rhythm_notes import NOTE_OF_RHYTHM
from holtercloud.validation.boundaries import parse_marks

pytestmark = pytest.mark.usefixtures("client")


@pytest.fixture(scope="module")
def exported(analysed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    assert len(holtercloud.export(analysed, folder).done) == 3
    return folder


def test_wfdb_reads_the_beats_with_rhythm_and_noise_marks(analysed, exported):
    read = wfdb.rdann(str(exported / "long"), "beats")
    marks = pd.DataFrame({"sample": read.sample, "symbol": read.symbol, "note": read.aux_note})
    marks["time_s"], marks["subtype"] = marks["sample"] / read.fs, read.subtype
    beats = holtercloud.open_archive(analysed).beats("long")

    exported_beats = marks[~marks["symbol"].isin(["+", "~"])]
    assert exported_beats["sample"].tolist() == beats["sample"].tolist()
    assert exported_beats["symbol"].tolist() == beats["label"].tolist()
    rhythm, noise = marks[marks["symbol"] == "+"], marks[marks["symbol"] == "~"]
    timeline = holtercloud.open_archive(analysed).rhythms("long")
    assert rhythm["note"].tolist() == timeline["rhythm"].map(NOTE_OF_RHYTHM).tolist()
    assert {"(N", "(NOISE", "(AFIB"} <= set(rhythm["note"])
    np.testing.assert_allclose(rhythm["time_s"], timeline["start_s"], atol=1 / read.fs)
    assert noise["subtype"].tolist() == [-1, 0]
    np.testing.assert_allclose(noise["time_s"], [400, 460], atol=3)


def test_wfdb_reads_the_waves_in_the_source_s_samples(analysed, exported):
    read = wfdb.rdann(str(exported / "ward" / "short"), "waves")
    beats = holtercloud.open_archive(analysed).beats("ward/short")
    assert "(p)(N)(t)" * 10 in "".join(read.symbol)
    marks = parse_marks(read.sample, read.symbol, read.fs)
    for name in ("p_onset", "qrs_offset", "t_offset"):
        expected = (beats["time_s"] + beats[f"{name}_ms"] / 1000) * 500
        np.testing.assert_allclose(marks[name], expected, atol=0.51)


def test_the_rhythm_and_p_marks_read_back(analysed, simulated, exported, tmp_path):
    for path in (*simulated.glob("long.[hd]*"), *exported.glob("long.[bp]*")):
        shutil.copy(path, tmp_path)
    holtercloud.run(tmp_path / "long.hea", tmp_path / "again", report=False)
    scores = holtercloud.evaluate(tmp_path / "again", reference="beats", learning_s=0).rhythms
    assert {"sinus", "af", "noise"} <= set(scores.index)
    np.testing.assert_allclose(scores.filter(like="_pct"), 100)

    p_waves = holtercloud.open_archive(analysed).p_waves("long")
    marks = holtercloud.open_archive(tmp_path / "again").annotations("long").query("symbol == 'p'")
    stock = wfdb.rdann(str(exported / "long"), "pwave")
    assert len(p_waves) > 500
    assert marks["sample"].tolist() == stock.sample.tolist()
    np.testing.assert_allclose(stock.sample, p_waves["time_s"] * stock.fs, atol=0.5)
    assert stock.subtype.tolist() == ((p_waves["beat"] < 0) + 2 * p_waves["early"]).tolist()


def test_rhythms_are_scored_by_a_reference_without_beats(simulated, tmp_path):
    for path in simulated.glob("long.[hd]*"):
        shutil.copy(path, tmp_path)
    samples = np.array([0, 700, 820]) * round(wfdb.rdheader(str(tmp_path / "long")).fs)
    notes = ["(N", "(AFIB", "(N"]
    wfdb.wrann("long", "atr", samples, ["+"] * 3, aux_note=notes, write_dir=str(tmp_path))
    holtercloud.run(tmp_path / "long.hea", tmp_path / "a", report=False)
    scores = holtercloud.evaluate(tmp_path / "a")
    assert (scores.failed, scores.gross) == ({}, {})
    assert scores.rhythms.index.tolist() == ["sinus", "af"]
    assert scores.rhythms.loc["af", "reference_s"] == 120
    assert scores.rhythms.loc["af", "duration_sensitivity_pct"] > 85


def test_a_recording_without_beats_exports_files_that_wfdb_reads(tmp_path):
    write_signal(tmp_path / "flat", np.zeros((1, 5000)), 250)
    holtercloud.run(tmp_path / "flat", tmp_path / "a")
    assert holtercloud.export(tmp_path / "a", tmp_path).failed == {}
    assert wfdb.rdann(str(tmp_path / "flat"), "beats").symbol == ["~", "+"]
    assert wfdb.rdann(str(tmp_path / "flat"), "pwave").symbol == []
    assert wfdb.rdann(str(tmp_path / "flat"), "waves").symbol == []


@pytest.mark.parametrize(("format", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_tables_are_exported_to_a_bucket(analysed, s3_url, format, read):
    holtercloud.export(analysed, s3_url, format=format)
    beats = holtercloud.open_archive(analysed).beats("ward/short")
    np.testing.assert_allclose(
        read(f"{s3_url}/ward/short.beats.{format}")["qt_ms"], beats["qt_ms"], rtol=1e-6
    )
    for name in ("rhythms", "p_waves"):
        stored = getattr(holtercloud.open_archive(analysed), name)("long")
        pd.testing.assert_frame_equal(
            read(f"{s3_url}/long.{name}.{format}"), stored, check_dtype=False, atol=1e-6
        )
    assert read(f"{s3_url}/cohort.{format}")["recording"].tolist() == [
        "long",
        "single",
        "ward/short",
    ]


def test_scores_add_up_over_recordings(analysed):
    scores, archive = (
        holtercloud.evaluate(analysed, learning_s=0),
        holtercloud.open_archive(analysed),
    )
    rows = scores.recordings
    assert (rows["matched"] + rows["extra"]).tolist() == archive.cohort_table()["beats"].tolist()
    assert scores.gross["matched"] == rows["matched"].sum()
    assert scores.confusion.loc["V"].sum() == (archive.annotations("long")["symbol"] == "V").sum()
    assert scores.boundaries.empty
    assert scores.plot_confusion().axes

    later = holtercloud.evaluate(analysed, recordings=["long"])
    assert later.gross["matched"] == pytest.approx(
        (archive.beats("long")["time_s"] > 300).sum(), abs=2
    )


def test_paced_recordings_count_for_detection_but_not_for_classes(data, tmp_path):
    holtercloud.run(data / "mitdb" / "10[67].hea", tmp_path, report=False)
    scores = holtercloud.evaluate(tmp_path)
    assert scores.recordings["paced"].tolist() == [False, True]
    assert scores.gross["matched"] == scores.recordings["matched"].sum()
    assert scores.gross["v_sensitivity_pct"] == scores.recordings.loc["106", "v_sensitivity_pct"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "qrs"}, "it has: atr"),
        ({"recordings": ["long", "lng"]}, "no results for lng"),
    ],
)
def test_what_cannot_be_scored_is_named(analysed, options, message):
    with pytest.raises(holtercloud.ArchiveError, match=message):
        holtercloud.evaluate(analysed, **options)
