import datetime as dt

import edfio
import numpy as np
import pytest

from holtercloud.errors import SourceError
from tests.formats.writers import edit, millivolts, open_one, random_samples, read_all, write_edf

SIGNAL = random_samples()[0]


def written(tmp_path, **fields):
    return write_edf(tmp_path / "rec.edf", {"ECG": SIGNAL}, records=4, **fields)


def test_faros_recording_equals_edfios(data):
    path = data / "edf" / "testfile_read.EDF"
    reader, oracle = open_one(path), edfio.read_edf(path)
    np.testing.assert_array_equal(read_all(reader)[0], oracle.signals[0].digital)
    np.testing.assert_allclose(millivolts(reader)[0], oracle.signals[0].data / 1000, atol=1e-9)
    assert (reader.header.start_date, reader.header.start_time) == (
        oracle.startdate,
        oracle.starttime,
    )
    assert "not ECG: Accelerometer_X" in reader.header.warnings[0]


@pytest.mark.parametrize("name", ["short_psg.edf", "test_generator.bdf", "test_utf8.edf"])
def test_files_without_ecg(data, name):
    with pytest.raises(SourceError, match=f"{name}: it holds no ECG"):
        open_one(data / "edf" / name)


@pytest.mark.parametrize(
    ("file", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)]
)
def test_several_rates_as_edfio_writes_them(tmp_path, file, signal):
    wave = np.sin(np.arange(2000) / 9)
    signals = [
        signal(wave, 500, label="ECG I", physical_dimension="mV"),
        signal(wave[:1000] / 1000, 250, label="ECG II", physical_dimension="V"),
        signal(wave[:1200], 300, label="ECG III", physical_dimension="mV"),
    ]
    start = dt.time(8, 30, 0, 250_000)
    note = edfio.EdfAnnotation(1, None, "Mustermann")
    file(signals, starttime=start, annotations=[note]).write(tmp_path / "rec.edf")
    reader = open_one(tmp_path)
    # The lowest 16-bit value is a real sample here, and must not read as missing.
    np.testing.assert_allclose(millivolts(reader), [wave, wave[:1000].repeat(2)], atol=1e-4)
    assert [(lead.name, lead.repeat) for lead in reader.header.leads] == [("I", 1), ("II", 2)]
    assert (reader.header.start_date, reader.header.start_time) == (None, start)
    assert "ECG III" in reader.header.warnings[0]
    assert reader.annotations().table.empty


def test_age_and_sex_are_kept_apart_from_the_name(tmp_path):
    header = open_one(written(tmp_path)).header
    assert (header.age_years, header.sex, header.start_date) == (59, "female", dt.date(2024, 3, 1))
    assert "Mustermann" in header.identifiers["patient"]
    assert not any(word in repr(header) for word in ("Mustermann", "4711", "1964"))
    assert open_one(written(tmp_path, patient="John F Doe")).header.sex is None


@pytest.mark.parametrize(
    ("date", "expected", "warnings"),
    [
        ("24.04.89", dt.date(1989, 4, 24), 0),
        ("1:3:24", dt.date(2024, 3, 1), 0),
        ("01.01.85", None, 0),
        ("31.02.24", None, 1),
        ("", None, 1),
    ],
)
def test_odd_dates(tmp_path, date, expected, warnings):
    header = open_one(written(tmp_path, recording="", date=date)).header
    assert (header.start_date, len(header.warnings)) == (expected, warnings)


@pytest.mark.parametrize("fields", [{"unit": ""}, {"ranges": (5, 5, -2048, 2047)}])
def test_unknown_scale_is_a_warning(tmp_path, fields):
    reader = open_one(written(tmp_path, **fields))
    np.testing.assert_array_equal(read_all(reader)[0], SIGNAL)
    assert "amplitudes may be wrong" in reader.header.warnings[0]


def test_inverted_range(tmp_path):
    reader = open_one(written(tmp_path, unit="µV", ranges=(10240, -10235, -2048, 2047)))
    np.testing.assert_allclose(millivolts(reader)[0], -SIGNAL / 200)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"onsets": [0, 1, 0.5, 3.5]}, "record 3 starts before"),
        ({"onsets": [0, 1, 2, 10**11]}, "limit of 400 days"),
        ({"onsets": [0, 1, 2, "x"]}, "record 4 does not state its time"),
        ({"duration": 0}, "no duration"),
        ({"duration": "1e-9"}, "outside the limits"),
        ({"ranges": ("low", 1, 0, 1)}, "physical minimum"),
    ],
)
def test_refusals(tmp_path, fields, cause):
    with pytest.raises(SourceError, match=f"rec.edf: .*{cause}"):
        open_one(written(tmp_path, **fields))


def test_claimed_sizes(tmp_path):
    path = written(tmp_path, claimed=99999999)
    assert open_one(path).header.samples == len(SIGNAL)
    edit(path, "250     ", "99999999")
    with pytest.raises(SourceError, match="a data record must hold"):
        open_one(path)
