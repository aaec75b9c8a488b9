import numpy as np
import pytest
import wfdb

from holtercloud.formats.wfdb.annotations import parse_annotations
from tests.formats.writers import cut, open_one, write_wfdb


def annotate(folder, extension, samples, symbols, **more):
    wfdb.wrann("rec", extension, np.array(samples), list(symbols), write_dir=str(folder), **more)


@pytest.mark.parametrize(
    ("name", "annotators"),
    [
        ("mitdb/207", 1),
        ("cudb/cu08", 1),
        ("qtdb/sel102", 1),
        ("ludb/10", 12),
        ("afdb-beats/04043", 2),
        ("wfdb-formats/03700181", 3),
    ],
)
def test_public_files_equal_wfdb_pythons(data, name, annotators):
    reader = open_one(data / name)
    found = reader.annotations()
    assert (found.table["annotator"].nunique(), found.warnings) == (annotators, ())
    for extension, table in found.table.groupby("annotator"):
        oracle = wfdb.rdann(str(data / name), extension)
        assert table["symbol"].tolist() == oracle.symbol
        np.testing.assert_array_equal(
            table["sample"], oracle.sample * reader.header.rate_hz / oracle.fs
        )
        for column, field in (("subtype", "subtype"), ("channel", "chan"), ("number", "num")):
            np.testing.assert_array_equal(table[column], getattr(oracle, field))
        rhythms = [note.strip("\0") if note.startswith("(") else "" for note in oracle.aux_note]
        assert table["note"].tolist() == rhythms


def test_steps_beyond_32_bits(data):
    content = (data / "wfdb-formats" / "huge.qrs").read_bytes()
    marks = parse_annotations(content, [], frame_rate_hz=250, rate_hz=250)
    assert (
        marks["sample"].tolist()
        == wfdb.rdann(str(data / "wfdb-formats/huge"), "qrs").sample.tolist()
    )


def test_resolution_is_converted_and_free_text_dropped(tmp_path):
    notes = ["(AFIB", "Mrs Mustermann", "(Mustermann)", ""]
    annotate(tmp_path, "qrs", [0, 400, 800, 2001], '+"+N', aux_note=notes, fs=1000)
    table = open_one(write_wfdb(tmp_path)).annotations().table
    assert table["sample"].tolist() == [0, 100, 200, 500]
    assert table["note"].tolist() == ["(AFIB", "", "", ""]


def test_custom_labels(tmp_path):
    annotate(tmp_path, "atr", [5, 9], "Nz", custom_labels=[(42, "z", "a label of our own")])
    assert open_one(write_wfdb(tmp_path)).annotations().table["symbol"].tolist() == ["N", "z"]


def test_damaged_files_are_warnings(tmp_path):
    annotate(tmp_path, "atr", [100, 300, 500], "NVN")
    annotate(tmp_path, "far", [100, 5000], "NN")
    cut(tmp_path / "rec.atr", 5)
    (tmp_path / "rec.nil").touch()
    (tmp_path / "rec.notes").write_text("Called Mrs Mustermann.\n")
    (tmp_path / "rec.rnd").write_bytes(np.random.default_rng(0).bytes(999))
    (tmp_path / "rec.xws").write_text("a document that is passed over\n")
    found = open_one(write_wfdb(tmp_path)).annotations()
    assert found.table[["annotator", "sample"]].values.tolist() == [
        *(["atr", 100], ["atr", 300], ["far", 100])
    ]
    assert [text.partition(":")[0] for text in found.warnings] == [
        *("rec.atr", "rec.far", "rec.nil", "rec.notes", "rec.rnd")
    ]
