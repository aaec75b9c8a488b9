import datetime as dt
import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.signal_tables import clock, tables
from tests.formats.writers import cut, millivolts, open_one, random_samples, read_all, write_wfdb

RATE_HZ = 250
UV = random_samples(2, 2000)
MV = UV / 1000
SECONDS = np.arange(UV.shape[1]) / RATE_HZ
MOMENTS = pd.Timestamp("2024-03-15 23:59:57") + pd.to_timedelta(np.arange(2000) * 4, "ms")
START = (dt.date(2024, 3, 15), dt.time(23, 59, 57))
PLAIN = {"time_s": SECONDS, "II (mV)": MV[0], "V5 (mV)": MV[1]}


def text(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", **options)


def timed(name, times):
    return text({name: times, "II [uV]": UV[0], "V5 [uV]": UV[1]})


def saved(tmp_path, content, name="a.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_one(tmp_path / name, **options)


CLEAN = text(PLAIN)
UNTIMED = text({"II": UV[0], "V5": UV[1]})
SAVED = {
    "clean": CLEAN,
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": text(PLAIN, sep="\t").encode("utf-16"),
    "german": ("sep=;\n" + text(PLAIN, sep=";", decimal=",").replace("time_s", "Zeit [s]")),
    "quoted decimal commas": text(PLAIN, decimal=","),
    "spaces": "# " + CLEAN.replace(",", "  "),
    "padded": CLEAN.replace(",", " , "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "title": "Export of study 12\n2024\n\n" + CLEAN,
    "joined files": CLEAN.replace("\n4.0,", "\ntime_s,II (mV),V5 (mV)\n4.0,"),
    "unit row": "'Elapsed time','II','V5'\n'seconds','mV','mV'\n" + CLEAN.partition("\n")[2],
    "volts": text({"t": SECONDS, "lead_II [V]": UV[0] / 1e6, "V5_mV": MV[1]}),
    "milliseconds": timed("timestamp", 1_710_000_000_000 + np.arange(2000) * 4),
    "minutes": timed("Time (min)", SECONDS / 60),
    "microseconds": timed("time", np.arange(2000) * 4000),
    "nanoseconds": timed("time", 1_710_000_000_000_000_000 + np.arange(2000) * 4_000_000),
    "elapsed": timed("time", [f"0:{one:06.3f}" for one in SECONDS]),
    "time in the first row of a packet": timed(
        "time", np.where(np.arange(2000) % 8, np.nan, SECONDS)
    ),
    "no time in the first row": CLEAN.replace("\n0.0,", "\n,"),
    "stated rate": "Sample Rate,250 hertz\nUnit,µV\n\n" + UNTIMED,
    "code page": ("# Patient: Müller\n# fs = 0.25 kHz\n# Units: µV\n" + UNTIMED).encode("cp1252"),
    "counter": "Sampling frequency;250\n" + timed("sample #", np.arange(2000)).replace(",", ";"),
    "ragged": CLEAN.replace("V5 (mV)", "V5 (mV),note").replace("\n1.0,", ",felt dizzy\n1.0,"),
    "parquet": pd.DataFrame(PLAIN).to_parquet(row_group_size=300),
    "parquet of float32": pd.DataFrame(PLAIN).astype("float32").to_parquet(),
}


@pytest.fixture(params=[False, True], ids=["whole", "in blocks"])
def blocks(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(tables, "_BLOCK_BYTES", 9000)
        monkeypatch.setattr(tables, "_BLOCK_ROWS", 700)
        monkeypatch.setattr(clock, "_FIRST_ROWS", 1500)


@pytest.mark.parametrize("name", SAVED)
def test_signal_as_devices_and_people_save_it(tmp_path, blocks, name):
    saved(tmp_path, SAVED[name])
    reader = open_one(tmp_path)
    header = reader.header
    assert (header.rate_hz, header.dtype, header.warnings) == (RATE_HZ, "int16", ())
    assert [lead.name for lead in header.leads] == ["II", "V5"]
    assert (header.start_date, header.start_time) == (None, None)
    np.testing.assert_array_equal(read_all(reader), UV)
    np.testing.assert_allclose(millivolts(reader), MV)


@pytest.mark.parametrize(
    ("content", "start"),
    [
        (timed("time", MOMENTS), START),
        (timed("when", MOMENTS.strftime("%Y-%m-%dT%H:%M:%S.%f+02:00")), START),
        (timed("Time", MOMENTS.strftime("%d/%m/%Y %H:%M:%S.%f")), START),
        (timed("Time", MOMENTS.strftime("%m/%d/%Y %I:%M:%S.%f %p")), START),
        (timed("Time", MOMENTS.strftime("%H:%M:%S.%f")), (None, START[1])),
        (
            timed("Time", MOMENTS.strftime("%d.%m.%Y,%H:%M:%S.%f"))
            .replace('"', "")
            .replace("Time", "Date,Time"),
            START,
        ),
        (timed("Time", MOMENTS.floor("s")), START),
        (timed("Time", MOMENTS).replace("\n", ",ok\n").replace(",", "\t"), START),
        (timed("Time", MOMENTS).replace("\n", ",a,b,c,d,e\n"), START),
        (
            pd.DataFrame(
                {"II (uV)": UV[0], "V5 (uV)": UV[1]}, MOMENTS.tz_localize("Europe/Oslo")
            ).to_parquet(),
            START,
        ),
    ],
    ids=[
        "iso",
        "zone",
        "day first",
        "month first",
        "no date",
        "two columns",
        "coarse",
        "tabs",
        "words",
        "parquet",
    ],
)
def test_timestamps_across_midnight(tmp_path, blocks, content, start):
    reader = saved(tmp_path, content)
    assert (reader.header.start_date, reader.header.start_time) == start
    assert (reader.header.rate_hz, reader.header.warnings) == (RATE_HZ, ())
    np.testing.assert_array_equal(read_all(reader), UV)


def test_the_end_of_summer_time_is_no_step_back(tmp_path):
    moments = pd.date_range("2024-10-27 00:59:57", periods=2000, freq="4ms", tz="UTC")
    reader = saved(tmp_path, timed("time", moments.tz_convert("Europe/Berlin")))
    assert (reader.header.samples, reader.header.start_time) == (2000, dt.time(2, 59, 57))


@pytest.mark.parametrize("mark", [".", ","])
def test_watch_export_keeps_the_name_out(tmp_path, mark):
    above = (
        'Name,Erika Mustermann\nDate of Birth,"Aug 12, 1964"\n'
        "Recorded Date,2024-03-15 23:59:57 +0100\nClassification,Sinus Rhythm\nSymptoms,\n"
        'Software Version,1.90\nDevice,"Watch5,4"\nSample Rate,"511.422 hertz"\n\n\n'
        "Lead,Lead I\nUnit,µV\n\n"
    )
    rows = "".join(f"{value:.3f}\n" for value in MV[0] * 100)
    saved(tmp_path, (above.replace("511.", f"511{mark}") + rows.replace(".", mark)))
    reader = open_one(tmp_path)
    header = reader.header
    assert (header.rate_hz, header.leads[0].name, header.age_years) == (511.422, "I", 59)
    assert (header.start_date, header.start_time, header.warnings) == (*START, ())
    assert "Mustermann" not in repr(header)
    np.testing.assert_allclose(millivolts(reader), MV[:1] / 10)


def test_a_name_just_above_the_samples_is_no_header(tmp_path):
    rows = CLEAN.partition("\n")[2].replace(",", ";")
    header = saved(tmp_path, "Unit;mV\nNom;Erika;Mustermann\n" + rows).header
    assert [lead.name for lead in header.leads] == ["ECG1", "ECG2"]
    assert "Mustermann" not in repr(header)


def test_an_empty_column_is_no_lead(tmp_path):
    rows = "".join(f"{value},,checked\n" for value in UV[0])
    reader = saved(tmp_path, "Sample Rate,250 hertz,\nUnit,uV,\n" + rows)
    np.testing.assert_allclose(millivolts(reader), MV[:1])


def test_the_steadiest_clock_is_taken_and_other_sensors_are_left_out(tmp_path):
    phone = MOMENTS + pd.to_timedelta(np.random.default_rng(0).integers(0, 3, 2000), "ms")
    columns = {"Phone timestamp": phone, "sensor timestamp [ns]": np.arange(2000) * 4 * 10**6}
    columns |= {"ecg [uV]": UV[0], "x": UV[1], "y": UV[1], "ecg_quality": 1, "hr": 60}
    reader = saved(tmp_path, text(columns, sep=";"), "a.txt")
    assert reader.header.warnings == ("left out, as not ECG: x, y, ecg_quality, hr",)
    assert reader.header.start_date == START[0]
    np.testing.assert_array_equal(read_all(reader), UV[:1])


def test_rows_of_another_sensor_between_the_samples(tmp_path):
    other = pd.DataFrame({"time_s": SECONDS[::5] + 0.001, "accel": 1.0})
    reader = saved(tmp_path, text(pd.concat([pd.DataFrame(PLAIN), other]).sort_values("time_s")))
    assert reader.header.rate_hz == RATE_HZ
    np.testing.assert_array_equal(read_all(reader), UV)


def stamps(kind, rate_hz, rows):
    """As a device with this flaw would stamp its samples."""
    exact, chance = np.arange(rows) / rate_hz, np.random.default_rng(1)
    packet = np.arange(rows) // 73
    late = chance.exponential(0.015, packet[-1] + 1)[packet]
    return {
        "exact": exact,
        "milliseconds": exact.round(3),
        "jitter": exact + chance.uniform(-0.2, 0.2, rows) / rate_hz,
        "wild jitter": exact + chance.normal(0, 2, rows) / rate_hz,
        "packets": packet * 73 / rate_hz,
        "late packets": packet * 73 / rate_hz + late,
    }[kind]


@pytest.mark.parametrize(
    ("kind", "rate_hz", "lost", "slack"),
    [
        ("exact", 130.037, 1, 0),
        ("milliseconds", 360, 1, 0),
        ("milliseconds", 700, 5, 0),
        ("milliseconds", 1024, 5, 0),
        ("jitter", 200, 1, 0),
        ("wild jitter", 250, 73, 1),
        ("packets", 130, 73, 0),
        ("late packets", 130, 73, 1),
    ],
)
def test_jitter_is_no_gap_and_a_gap_is_missing_samples(
    tmp_path, monkeypatch, kind, rate_hz, lost, slack
):
    monkeypatch.setattr(tables, "_BLOCK_ROWS", 4000)
    monkeypatch.setattr(clock, "_FIRST_ROWS", 12_000)
    rows = np.arange(73 * 400)
    kept = np.ones(len(rows), bool)
    for first, count in ((73 * 60, lost), (73 * 165, lost), (73 * 250, 73 * 40)):
        kept[first : first + count] = False
    frame = pd.DataFrame({"time_s": stamps(kind, rate_hz, len(rows)), "ecg_uV": rows})
    whole = saved(tmp_path, frame.to_parquet(), "whole.parquet")
    assert whole.header.rate_hz == pytest.approx(rate_hz, rel=1e-5)
    np.testing.assert_array_equal(read_all(whole), [rows])

    reader = saved(tmp_path, frame[kept].to_parquet(), "gaps.parquet")
    (stored,) = read_all(reader)
    assert reader.header.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    np.testing.assert_array_equal(stored[stored >= 0], rows[kept])
    assert np.abs(np.flatnonzero(stored >= 0) - rows[kept]).max() <= slack
    assert "missing samples: 3," in reader.header.warnings[-1]


def test_many_single_losses_are_not_taken_for_a_slower_rate(tmp_path):
    kept = np.arange(2000) % 20 != 7
    reader = saved(tmp_path, text(pd.DataFrame(PLAIN)[kept]))
    assert reader.header.rate_hz == RATE_HZ
    np.testing.assert_allclose(millivolts(reader), np.where(kept, MV, np.nan))


@pytest.mark.parametrize("hole", ["", "NaN", "n/a", "lead off"])
@pytest.mark.parametrize("above", ["fs,250\necg_uV\n", "time_s,ecg_uV\n"])
def test_a_missing_cell_keeps_its_place(tmp_path, above, hole):
    cells = [hole if 2 <= row < 5 or row == 900 else value for row, value in enumerate(UV[0])]
    rows = [f"{at},{cell}" for at, cell in zip(SECONDS, cells, strict=True)]
    reader = saved(tmp_path, above + "\n".join(map(str, rows if "time" in above else cells)))
    np.testing.assert_allclose(
        millivolts(reader)[0], np.where([c == hole for c in cells], np.nan, MV[0])
    )
    assert len(reader.header.warnings) == (hole == "lead off")


def test_how_exact_the_integers_are(tmp_path):
    endless = MV[1] / 3
    reader = saved(tmp_path, text({"time_s": SECONDS, "I (mV)": MV[0] + 1e-6, "II (mV)": endless}))
    assert [lead.calibrations[0].gain for lead in reader.header.leads] == [1e6, 1e9]
    np.testing.assert_array_equal(read_all(reader)[0], UV[0] * 1000 + 1)
    assert np.abs(millivolts(reader)[1] - endless).max() <= 2.4e-9 * np.abs(endless).max()


BARE = "".join(f"{value}\n" for value in UV[0])
ONE = {"time_s": SECONDS, "ecg_uV": UV[0]}


@pytest.mark.parametrize(
    ("content", "asked", "options"),
    [
        ("ecg_uV\n" + BARE, "--ecg-rate", {"ecg_rate_hz": 250}),
        (BARE, "--ecg-rate", {"ecg_rate_hz": 250, "ecg_unit": "uV"}),
        (text({"time": range(2000), "ecg_uV": UV[0]}), "--ecg-time-unit", {"ecg_rate_hz": 250}),
        (text({"t": SECONDS, "a": UV[1], "b": UV[0]}), "--ecg-channels", {"ecg_channels": "b"}),
        (text({"t": SECONDS, "a": UV[1], "b": UV[0]}), "--ecg-channels", {"ecg_channels": 3}),
        (
            text({"ecg_uV": UV[0], "tick": SECONDS}),
            "--ecg-time-column",
            {"ecg_time_column": "tick"},
        ),
        ("fs,500\n" + text(ONE), "give 250 Hz.* 500 Hz.*--ecg-rate", {"ecg_rate_hz": 250}),
        (
            text(ONE | {"time_s": SECONDS[::-1]}),
            "sort the rows",
            {"ecg_time_column": "none", "ecg_rate_hz": 250},
        ),
        (
            text(ONE | {"time_s": SECONDS - 2 * (SECONDS > 7)}),
            "goes back by 2 s",
            {"ecg_time_column": "none", "ecg_rate_hz": 250},
        ),
        (
            "fs,250\nUnit,mV\n" + "".join(f"{v:.3f}\n" for v in MV[0]).replace(".", ","),
            "--decimal",
            {"decimal": ","},
        ),
        (
            "fs;250\necg_uV;hr\n" + "".join(f"{v:,};60\n" for v in UV[0]),
            "--decimal",
            {"decimal": "."},
        ),
        (
            text(
                {
                    "time": (MOMENTS - pd.Timedelta(days=10)).strftime("%d/%m/%Y %H:%M:%S.%f"),
                    "ecg_uV": UV[0],
                }
            ),
            "--date-order",
            {"date_order": "dmy"},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_the_file_does_not_settle_is_asked_for(tmp_path, content, asked, options):
    with pytest.raises(SourceError, match=rf"a\.csv: .*{asked}"):
        saved(tmp_path, content)
    reader = saved(tmp_path, content, **options)
    assert reader.header.rate_hz == RATE_HZ
    np.testing.assert_allclose(millivolts(reader), MV[:1])


@pytest.mark.parametrize(("values", "unit"), [(UV[0], "uV"), (MV[0], "mV"), (MV[0] / 1000, "V")])
def test_a_unit_that_is_not_stated_is_assumed_with_a_warning(tmp_path, values, unit):
    reader = saved(tmp_path, text({"time": SECONDS, "ecg": values}))
    np.testing.assert_allclose(millivolts(reader), MV[:1])
    (warning,) = reader.header.warnings
    assert f"assumed to be {unit} " in warning
    assert not open_one(tmp_path, ecg_unit=unit).header.warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace(".", ","), "more cells than the header"),
        (CLEAN.replace("\n7.0,", "\n7,0,"), "line 1752: it has more cells"),
        (text(ONE | {"ecg_uV": np.where(SECONDS == 7, 3.4e38, UV[0])}), "3.4e\\+38"),
        (text(ONE | {"ecg_uV": np.where(SECONDS > 7, "x", UV[0])}), "no number or time"),
        (text(ONE | {"ecg_uV": [f"({value})" for value in UV[0]]}), "no number or time"),
        (text({"t": SECONDS.repeat(2), "lead": ["I", "II"] * 2000, "ecg": UV.T.ravel()}), "mixed"),
        (text(ONE | {"time_s": SECONDS * 10}), "25 Hz is outside the limits"),
        (text(ONE | {"time_s": SECONDS + 1e9 * (SECONDS > 7)}), "limit of 400 days"),
        (gzip.compress(CLEAN.encode())[:-6] + bytes(6), "gzip stream is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(SourceError, match=rf"a\.csv.*{cause}"):
        saved(tmp_path, content)


def test_truncated_gzip_gives_its_whole_rows(tmp_path):
    saved(tmp_path, SAVED["gzip"], "a.csv.gz")
    cut(tmp_path / "a.csv.gz", len(SAVED["gzip"]) * 3 // 4)
    reader = open_one(tmp_path)
    assert 1000 < reader.header.samples < 2000
    assert "truncated" in reader.header.warnings[0]
    np.testing.assert_array_equal(read_all(reader), UV[:, : reader.header.samples])


def test_a_folder_of_signals_beside_other_tables(tmp_path):
    people = np.arange(300)
    others = {
        "manifest.csv": text({"id": ["x"], "path": ["b.tsv.gz"], "ecg_unit": ["nV"]}),
        "metadata.csv": text({"id": people, "age": 20 + people % 60, "ecg": people % 3}),
        "from_r.csv": text({"subject": people, "V1": MV[0, :300], "V2": MV[1, :300]}),
        "events.csv": text({"id": "a", "event": "dose", "time_s": people * 60}),
        "acc.csv": text({"time_s": SECONDS, "x": UV[0], "y": UV[1], "z": UV[0]}),
        "ppg.csv": text({"time_s": SECONDS, "value": UV[0]}),
        "st_trend.csv": text({"time_s": people * 30, "V5 (mV)": MV[0, :300]}),
        "files.csv": text({"path": people, "time": people * 3600, "ecg": people % 3}),
        "rr.txt": BARE,
        "notes.txt": "Recorded in 2024.\n",
        "rec.csv": CLEAN,
    }
    for name, content in (others | {"a.csv": CLEAN}).items():
        (tmp_path / name).write_text(content)
    (tmp_path / "b.tsv.gz").write_bytes(gzip.compress(text(PLAIN, sep="\t").encode()))
    (tmp_path / "c.parquet").write_bytes(SAVED["parquet"])
    write_wfdb(tmp_path)

    found = find_sources(tmp_path)

    formats = {source.id: source.format for source in found.sources}
    assert formats == {"a": "table", "b": "table", "c": "table", "rec": "wfdb"}
    assert all(name in " ".join(found.notes) for name in others)
    np.testing.assert_allclose(millivolts(open_one(tmp_path / "manifest.csv")), MV / 1e6)
    assert open_one(tmp_path / "r*.csv").header.samples == 2000
    with pytest.raises(SourceError, match="column named 'path'"):
        find_sources(tmp_path / "metadata.csv")


def test_memory_does_not_follow_the_length(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr(clock, "_FIRST_ROWS", 10_000)
    peaks = []
    for rows in (30_000, 30_000, 300_000):
        (tmp_path / "a.csv").write_text(
            text({"time_ms": np.arange(rows) * 4, "ecg_uV": np.resize(UV[0], rows)})
        )
        tracemalloc.start()
        reader = open_one(tmp_path)
        for start in range(0, rows, 10_000):
            assert reader.read(start, start + 10_000).samples[0, 1] == UV[0, 1]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
