"""For each parser: round trips are exact, and damage gives only the product's own errors."""

import contextlib
import csv
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from holtercloud.errors import HoltercloudError
from holtercloud.formats.discovery.ids import id_fault
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.readers import open_reader
from holtercloud.formats.tables.reader import read_table
from holtercloud.formats.wfdb.annotations import parse_annotations
from tests.formats import writers

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
shapes = st.tuples(st.integers(1, 4), st.integers(1, 40))
seeds = st.integers(0, 1000)
WFDB_BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
SAMPLES = writers.random_samples(2, 500)


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def assert_reads(reader, expected, data):
    start, stop = sorted(data.draw(st.integers(0, expected.shape[1])) for _ in range(2))
    np.testing.assert_array_equal(writers.read_all(reader), expected)
    np.testing.assert_array_equal(reader.read(start, stop).samples, expected[:, start:stop])
    assert not reader.header.warnings


@seeded
@given(st.sampled_from(sorted(WFDB_BITS)), shapes, seeds, st.data())
def test_wfdb_round_trip(fmt, shape, seed, data):
    samples = writers.random_samples(*shape, WFDB_BITS[fmt], seed)
    with scratch() as folder:
        header = writers.write_wfdb(folder, samples=samples, fmt=fmt)
        assert_reads(writers.open_one(header), samples, data)


@seeded
@given(shapes, seeds, st.binary(max_size=9), st.data())
def test_ishne_round_trip(shape, seed, comment, data):
    samples = writers.random_samples(*shape, 16, seed)
    with scratch() as folder:
        path = writers.write_ishne(folder / "a.ecg", samples, comment=comment)
        assert_reads(writers.open_one(path), samples, data)


@seeded
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 37, 250]), max_size=20),
    st.sampled_from([16, 24]),
    st.data(),
)
def test_discontinuous_edf_round_trip(gaps, bits, data):
    starts = np.cumsum([0, *(100 + gap for gap in gaps)])
    signal = writers.random_samples(1, 100 * len(starts), bits)[0]
    with scratch() as folder:
        onsets = [f"{start / 100:.2f}" for start in starts]
        writers.write_edf(
            folder / "a.edf", {"I": signal}, records=len(starts), bits=bits, onsets=onsets
        )
        reader = writers.open_one(folder)
        expected = np.full((1, starts[-1] + 100), np.iinfo(reader.header.dtype).min)
        expected[0, (starts[:, None] + np.arange(100)).ravel()] = signal
        assert_reads(reader, expected, data)


@seeded
@given(
    st.sampled_from(
        [(8, "big"), (12, "little"), (12, "big"), (12, "212"), (16, "little"), (16, "big")]
    ),
    st.booleans(),
    st.sampled_from([1, 2, 3, "all"]),
    shapes,
    st.binary(max_size=5),
    st.data(),
)
def test_raw_round_trip(packing, signed, block, shape, header, data):
    bits, byte_order = packing
    samples = writers.random_samples(shape[0], 6 * shape[1], bits)
    with scratch() as folder:
        options = {"bits": bits, "byte_order": byte_order, "signed": signed, "block": block}
        layout = writers.write_raw(folder / "a.ho2", samples, header, **options)
        expected = samples + (0 if signed else 2 ** (bits - 1))
        assert_reads(writers.open_one(folder, layout=layout), expected, data)


@seeded
@given(
    st.lists(
        st.tuples(
            st.integers(1, 2**31 - 1) | st.integers(1, 1100),
            st.sampled_from("NVA/~()pt+"),
            st.integers(0, 127),
            st.integers(0, 255),
            st.integers(0, 127),
        ),
        min_size=1,
    )
)
def test_wfdb_annotations_round_trip(marks):
    steps, symbols, subtype, channel, number = map(np.array, zip(*marks, strict=True))
    notes = ["(AFL" if symbol == "+" else "" for symbol in symbols]
    columns = [steps.cumsum(), symbols.tolist(), subtype, channel, number, notes]
    with scratch() as folder:
        wfdb.wrann("a", "atr", *columns, write_dir=str(folder))
        parsed = parse_annotations((folder / "a.atr").read_bytes(), [], frame_rate_hz=1, rate_hz=1)
    assert [column.tolist() for column in parsed.values()] == [list(column) for column in columns]


@seeded
@given(
    st.lists(
        st.tuples(
            st.text("aé0 ,;\t\"'\n", max_size=6).map("x{}y".format),
            st.floats(allow_nan=False, allow_infinity=False),
            st.dates().filter(lambda date: date.year >= 1000).map(str),
        ),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_table_round_trip(rows, delimiter, encoding):
    table = [["id", "text", "number", "day"], *([f"00{n}", *row] for n, row in enumerate(rows))]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(table)
    with scratch() as folder:
        (folder / "t.csv").write_bytes(text.getvalue().encode(encoding))
        assert read_table(folder / "t.csv", decimal=".").to_numpy().tolist() == table[1:]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    header = writers.write_wfdb(folder, "w", SAMPLES, fmt=212, tail="8:30:00 01/03/2024")
    writers.edit(header, ".dat 212 200/mV", ".dat 212x1:0+0 200(0)/mV")
    marks = np.array([1, 200, 2000]), ["+", "N", "V"]
    wfdb.wrann("w", "atr", *marks, aux_note=["(N", "", ""], fs=1000, write_dir=str(folder))
    writers.edit(writers.write_wfdb(folder, "f", SAMPLES), ".dat 16", ".dat 516")
    soundfile.write(folder / "f.dat", SAMPLES.T.astype(np.int16), 250, format="FLAC")
    (folder / "m.hea").write_text("m/3 2 250 1100\nw 500\n~ 100\nf 500\n")
    writers.write_ishne(folder / "i.ecg", SAMPLES[:, :20])
    (folder / "i.ann").write_bytes(writers.ishne_annotations(1, [("N", 5), ("V", 9)]))
    writers.write_edf(folder / "e.edf", {"II": SAMPLES[0, :150]}, records=3, onsets=[0, 1, 5])
    writers.write_raw(folder / "r.ho2", SAMPLES, bits=12, block=5)
    table = {
        "id": ["1", "2"],
        "path": ["w", "i.ecg"],
        "start": ["25.03.2024 8:30", ""],
        "x": [1.5, 2],
    }
    pd.DataFrame(table).to_csv(folder / "t.csv", index=False)
    pd.DataFrame(table).to_parquet(folder / "t.parquet")
    pd.DataFrame(table).to_excel(folder / "t.xlsx", index=False)
    moments = pd.date_range("2024-03-15", periods=30, freq="4ms")
    signal = pd.DataFrame({"time": moments, "II (mV)": SAMPLES[0, :30] / 200})
    signal.to_parquet(folder / "s.parquet")
    signal.to_csv(folder / "s.csv", index=False)
    rows = "".join(f"{4 * n};{n % 7},5\n" for n in range(30))
    (folder / "s.txt").write_text(f"fs;250\nStart;15.03.2024 8:30\nt [ms];ecg\n{rows}")
    return {file.name: file.read_bytes() for file in folder.iterdir()}


# The file to damage, and the source that reads it.
TARGETS = {
    "w.hea": "w",
    "w.atr": "w",
    "f.dat": "f",
    "m.hea": "m",
    "i.ecg": "i.ecg",
    "i.ann": "i.ecg",
}
TARGETS |= {"e.edf": "e.edf", "r.toml": "r.ho2", "t.csv": "t.csv", "t.parquet": "t.parquet"}
TARGETS |= {name: name for name in ("t.xlsx", "s.csv", "s.txt", "s.parquet")}
TOKENS = [
    b"0",
    b"-1",
    b"9" * 8,
    b"9" * 30,
    b"1e99",
    b"nan",
    b" ",
    b"\n",
    b"\xff\xff",
    b"/",
    b'"',
    b"~",
]
edits = st.tuples(st.floats(0, 1), st.sampled_from(TOKENS) | st.binary(max_size=4), st.booleans())


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("target", TARGETS)
@settings(seeded, max_examples=150)
@given(st.lists(edits, max_size=3), st.just(1.0) | st.floats(0, 1))
def test_damage_gives_only_our_errors(originals, target, changes, kept):
    content = bytearray(originals[target])
    for where, new, overwrite in changes:
        at = int(where * len(content))
        content[at : at + overwrite * len(new)] = new
    with scratch() as folder, contextlib.suppress(HoltercloudError):
        for name, original in (originals | {target: content[: int(kept * len(content))]}).items():
            (folder / name).write_bytes(original)
        for source in find_sources(folder / TARGETS[target], layout=folder / "r.toml").sources:
            assert id_fault(source.id) is None
            json.dumps(source.metadata, allow_nan=False)
            reader = open_reader(source)
            header = reader.header
            for start in (0, max(0, header.samples - 2000)):
                stop = min(start + 2000, header.samples)
                assert reader.read(start, stop).samples.shape == (len(header.leads), stop - start)
            assert all(0 < abs(c.gain) < np.inf for lead in header.leads for c in lead.calibrations)
            assert reader.annotations().table["sample"].between(0, header.samples).all()
