import itertools
import json

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import wfdb
import xarray as xr
import zarr

import holtercloud
from harness.archives import entries, upload
from harness.records import write_signal
from holtercloud.archive import layout
from holtercloud.archive.signal import SignalReader
from holtercloud.ecg.grid import Span


@pytest.fixture(scope="module")
def opened(analysed):
    return holtercloud.open_archive(analysed)


def test_the_signal_is_lazy_and_selects_by_seconds(opened, simulated):
    signal, source = opened.signal("long"), wfdb.rdrecord(str(simulated / "long")).p_signal.T

    assert (signal.dims, signal.attrs["units"]) == (("lead", "time"), "mV")
    assert signal.chunks is not None
    strip = signal.sel(lead="V5", time=slice(295, 305))
    np.testing.assert_allclose(strip, source[2, 295 * 250 : 305 * 250], atol=1e-6)
    np.testing.assert_allclose(strip["time"][[0, -1]], [295, 304.996])
    assert strip.sel(time=slice(None, 296)).size == 250
    assert signal.sel(time=slice(2000, None)).sizes["time"] == 0
    np.testing.assert_allclose(signal.sel(time=10.001), source[:, 2500], atol=1e-6)
    np.testing.assert_allclose(signal[::2, 900:100:-7], source[::2, 900:100:-7], atol=1e-6)
    with pytest.raises(KeyError, match="from 0 to 1000 s"):
        signal.sel(time=-1)


def test_a_strip_reads_no_more_than_its_shard(client, tmp_path, monkeypatch):
    write_signal(tmp_path / "r", np.zeros((1, 3 * 3600 * 100)), 100)
    holtercloud.ingest(tmp_path / "r", tmp_path / "a")
    spans, integers = [], SignalReader.integers
    monkeypatch.setattr(
        SignalReader, "integers", lambda reader, span: spans.append(span) or integers(reader, span)
    )
    signal = holtercloud.open_archive(tmp_path / "a").signal("r")
    signal.sel(time=slice(4000, 4010)).compute(scheduler="sync")
    (span,) = spans
    assert 3600 * 100 <= span.start < span.stop <= 7200 * 100


def test_any_stretch_is_what_zarr_reads_and_damage_is_named(client, tmp_path):
    write_signal(tmp_path / "r", np.random.default_rng(0).normal(size=(2, 800_000)), 100)
    holtercloud.ingest(tmp_path / "r", tmp_path / "a")
    folder = entries(tmp_path / "a")["r"].signal.folder
    (stored,) = (path.parent for path in (tmp_path / "a" / folder).rglob("c/0/2"))
    reader = SignalReader(layout.open_store(tmp_path / "a"), folder)
    theirs = zarr.open_array(stored.parents[1], mode="r")
    edges = [0, 1, 30_000, 359_999, 360_000, 390_001, 720_000, 799_999, 800_000, 900_000]
    for start, stop in itertools.combinations_with_replacement(edges, 2):
        np.testing.assert_array_equal(reader.integers(Span(start, stop)), theirs[:, start:stop])

    whole = (stored / "0").read_bytes()
    for content in (b"", whole[:-1], whole[100:], whole[:99] + bytes(9) + whole[108:]):
        (stored / "0").write_bytes(content)
        for stop in (10, 360_000):
            with pytest.raises(holtercloud.ArchiveError, match=r"signal\.zarr is damaged"):
                reader.integers(Span(0, stop))


def test_all_beats_are_one_dask_table(opened):
    beats = opened.all_beats()
    assert beats.npartitions == 3
    counts = beats.groupby("recording").size().compute().sort_index()
    assert counts.tolist() == opened.cohort()["beats"].values.tolist()
    assert opened.all_beats(["label"]).compute().columns.tolist() == ["label"]


def test_stock_tools_read_everything_and_all_has_a_unit(analysed):
    groups, tables = (
        [*analysed.rglob("*.zarr"), *analysed.rglob("*.zip")],
        list(analysed.rglob("*.parquet")),
    )
    assert {"signal.zarr", "results.zarr.zip", "cohort.zarr"} <= {path.name for path in groups}
    for path in groups:
        group = path if path.is_dir() else zarr.storage.ZipStore(path)
        for name, variable in xr.open_zarr(group, chunks=None).load().variables.items():
            assert {"units", "long_name"} <= {*variable.attrs, *variable.encoding}, (path, name)
    for path in tables:
        assert all(
            {b"units", b"long_name"} <= set(field.metadata) for field in pq.read_schema(path)
        )
        assert duckdb.read_parquet(str(path)).shape == pd.read_parquet(path).shape


def test_sql_passes_over_missing_values(analysed, opened):
    path = analysed / opened.cohort_table()["beats_path"][0]
    [(mean,)] = duckdb.sql(f"SELECT avg(rr_ms) FROM '{path}'").fetchall()
    assert mean == pytest.approx(opened.beats("long")["rr_ms"].mean())


def test_a_copy_in_a_bucket_reads_the_same(analysed, opened, s3_url):
    upload(analysed, s3_url)
    remote = holtercloud.open_archive(s3_url)
    xr.testing.assert_identical(remote.results("long"), opened.results("long"))
    zipped = f"zip::{s3_url}/{entries(analysed)['long'].analysis.folder}/results.zarr.zip"
    np.testing.assert_array_equal(xr.open_zarr(zipped)["st_mv"], opened.results("long")["st_mv"])
    xr.testing.assert_identical(remote.cohort(), opened.cohort())
    np.testing.assert_array_equal(remote.signal("long"), opened.signal("long"))
    assert remote.recordings() == list(entries(analysed))


def test_an_unknown_id_gets_a_suggestion(opened):
    with pytest.raises(holtercloud.ArchiveError, match="did you mean 'ward/short'"):
        opened.beats("ward/shrot")


def test_a_newer_format_is_refused_by_name(archive, simulated):
    (archive / layout.MARKER).write_text(json.dumps({"format": layout.FORMAT + 1}))
    for use in (holtercloud.open_archive, lambda url: holtercloud.ingest(simulated, url)):
        with pytest.raises(
            holtercloud.ArchiveError, match=f"has archive format {layout.FORMAT + 1}"
        ):
            use(archive)
