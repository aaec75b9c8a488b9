"""The one contract that every reader keeps, on a disk and on S3."""

import json
import pickle
from itertools import pairwise

import numpy as np
import pytest
import s3fs
import soundfile

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.files import File
from holtercloud.formats.protocol import ANNOTATION_COLUMNS
from holtercloud.formats.readers import open_reader
from tests.formats import writers

SAMPLES = writers.random_samples(2, 600_000)
GAP = slice(250_000, 300_000)


def wfdb_212(folder):
    writers.write_wfdb(folder, samples=SAMPLES, fmt=212)


def wfdb_flac(folder):
    writers.edit(writers.write_wfdb(folder, samples=SAMPLES), ".dat 16", ".dat 516")
    soundfile.write(folder / "rec.dat", SAMPLES.T.astype(np.int16), 250, format="FLAC")


def wfdb_with_gap(folder):
    writers.write_wfdb(folder, "a", SAMPLES[:, : GAP.start], fmt=212)
    writers.write_wfdb(folder, "b", SAMPLES[:, GAP.stop :])
    (folder / "rec.hea").write_text("rec/3 2 250\na 250000\n~ 50000\nb 300000\n")


def ishne(folder):
    writers.write_ishne(folder / "rec.ecg", SAMPLES)


def edf(folder, bits=16):
    signals = {"II": SAMPLES[0], "Resp": SAMPLES[0, :24_000], "ECG V5": SAMPLES[1]}
    writers.write_edf(folder / "rec.edf", signals, records=2400, bits=bits)


def bdf(folder):
    edf(folder, bits=24)


def edf_with_gap(folder):
    kept = np.delete(SAMPLES, GAP, axis=1)
    onsets = [*range(1000), *range(1200, 2400)]
    signals = {"II": kept[0], "V5": kept[1]}
    writers.write_edf(folder / "rec.edf", signals, records=len(onsets), onsets=onsets)


def raw(folder):
    profile = writers.write_raw(folder / "rec.ho2", SAMPLES, b"x" * 37, bits=12, block=125)
    profile.write_text(profile.read_text() + 'leads = ["ii", "v5"]')
    return profile


FORMATS = [wfdb_212, wfdb_flac, wfdb_with_gap, ishne, edf, bdf, edf_with_gap, raw]


@pytest.mark.parametrize("storage", ["disk", "s3"])
@pytest.mark.parametrize("write", FORMATS)
def test_contract(write, storage, tmp_path, request, monkeypatch):
    folder = tmp_path / "Zürich site [1]"
    folder.mkdir()
    layout, location = write(folder), tmp_path
    if storage == "s3":
        location = request.getfixturevalue("s3_url")
        for file in folder.iterdir():
            s3fs.S3FileSystem().pipe_file(
                f"{location}/{folder.name}/{file.name}", file.read_bytes()
            )

    (source,) = find_sources(location, layout=layout).sources
    assert source.id == "Zürich site [1]/rec"
    assert find_sources(source.url, layout=layout).sources[0].stamp == source.stamp
    json.dumps(source.options)
    reader = open_reader(pickle.loads(pickle.dumps(source)))
    header = reader.header
    assert (header.rate_hz, header.samples) == (250, SAMPLES.shape[1])
    assert [lead.name for lead in header.leads] == ["II", "V5"]
    assert dict(reader.annotations().table.dtypes.astype(str)) == ANNOTATION_COLUMNS

    expected, millivolts = SAMPLES.copy(), SAMPLES / 200
    if write.__name__.endswith("gap"):
        expected[:, GAP], millivolts[:, GAP] = np.iinfo(header.dtype).min, np.nan
    np.testing.assert_allclose(writers.millivolts(reader), millivolts, atol=1e-9)
    edges = [
        0,
        0,
        1,
        4,
        1001,
        GAP.start + 7,
        GAP.start + 8,
        GAP.stop + 1,
        599_999,
        600_000,
        600_000,
    ]
    sums = dict.fromkeys(header.checksums, 0)
    for start, stop in reversed(list(pairwise(edges))):
        slab = open_reader(source).read(start, stop)
        assert slab.samples.dtype == header.dtype
        np.testing.assert_array_equal(slab.samples, expected[:, start:stop])
        sums |= {name: (sums[name] + share) % 65536 for name, share in slab.sums.items()}
    assert sums == header.checksums

    fetched, read = [], File.read
    monkeypatch.setattr(File, "read", lambda *call: fetched.append(read(*call)) or fetched[-1])
    reader.read(400_000, 402_500)
    # The FLAC decoder has to search for its place.
    assert sum(map(len, fetched)) < (source.size_bytes / 2 if write is wfdb_flac else 20_000)


@pytest.mark.parametrize("write", FORMATS)
def test_truncated_file_gives_what_it_holds(write, tmp_path):
    layout = write(tmp_path)
    whole = writers.read_all(writers.open_one(tmp_path, layout=layout))
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    writers.cut(largest, int(largest.stat().st_size * 0.9) | 1)
    reader = writers.open_one(tmp_path, layout=layout)
    held = writers.read_all(reader)
    np.testing.assert_array_equal(held[:, :500_000], whole[:, :500_000])
    assert (held[:, 580_000:] == np.iinfo(held.dtype).min).all()
    assert any(largest.name in text and "truncated" in text for text in reader.header.warnings)


@pytest.mark.parametrize("write", [wfdb_212, wfdb_flac, ishne, edf, raw])
def test_empty_file_is_named(write, tmp_path):
    layout = write(tmp_path)
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    writers.cut(largest, 0)
    with pytest.raises(SourceError, match=f"{largest.name}.* is empty"):
        writers.open_one(tmp_path, layout=layout)


@pytest.mark.parametrize("write", FORMATS)
@pytest.mark.parametrize("change", [lambda file: writers.cut(file, 2000), lambda f: f.unlink()])
def test_file_that_changes_after_opening_is_an_error(write, change, tmp_path):
    reader = writers.open_one(tmp_path, layout=write(tmp_path))
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    change(largest)
    with pytest.raises(SourceError, match=largest.name):
        writers.read_all(reader)


@pytest.mark.parametrize("kind", ["wfdb", "ishne", "edf", "raw"])
def test_more_than_two_to_the_31_samples(kind, tmp_path):
    samples, layout = 250 * 8_600_000, None
    assert samples > 2**31
    start = np.zeros((1, 250), int)
    if kind == "wfdb":
        writers.edit(writers.write_wfdb(tmp_path, samples=start), "250 250", f"250 {samples}")
        path = tmp_path / "rec.dat"
    elif kind == "ishne":
        path = writers.write_ishne(tmp_path / "rec.ecg", start, count=samples)
    elif kind == "edf":
        path = writers.write_edf(tmp_path / "rec.edf", {"II": start[0]}, records=1, claimed=-1)
    else:
        path = tmp_path / "rec.ho2"
        layout = writers.write_raw(path, start)
    with path.open("r+b") as file:
        file.seek(path.stat().st_size + 2 * (samples - 250 - 3))
        file.write(np.array([1, 2, 3], "<i2").tobytes())
    reader = writers.open_one(tmp_path, layout=layout)
    assert reader.header.samples == samples
    assert reader.read(samples - 4, samples).samples.tolist() == [[0, 1, 2, 3]]
    path.unlink()
