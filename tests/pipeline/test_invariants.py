"""The eight promises of docs/changing/architecture.md. Memory and kills have more tests apart."""

import json
import shutil

import dask
import numpy as np
import pandas as pd
import pytest
import wfdb
import xarray as xr

import holtercloud
from harness.archives import entries, files_of, results_of, upload
from harness.records import write_signal
from holtercloud.archive import catalog, layout
from holtercloud.archive.store import Store
from holtercloud.ecg import recording
from holtercloud.pipeline.analyze.graph import BLOCKS_PER_TASK
from holtercloud.validation.simulator import Scenario, simulate

pytestmark = pytest.mark.usefixtures("client")


def stock_signal(archive, name, **options):
    return xr.open_zarr(archive / entries(archive)[name].signal.folder / "signal.zarr", **options)


def test_1_ingest_keeps_every_integer_and_every_gap(tmp_path):
    rate_hz = 100
    signal = np.random.default_rng(0).uniform(-32.767, 32.767, (2, 2 * 3600 * rate_hz + 1234))
    signal[0, 5] = signal[:, 3599 * rate_hz : 7201 * rate_hz] = np.nan  # a whole shard, and more
    integers = write_signal(tmp_path / "in" / "r", signal, rate_hz)

    holtercloud.ingest(tmp_path / "in", tmp_path / "a")

    stored = stock_signal(tmp_path / "a", "r", mask_and_scale=False)
    np.testing.assert_array_equal(stored["adc"], integers)
    assert stored.attrs["rate_hz"] == rate_hz
    millivolts = holtercloud.open_archive(tmp_path / "a").signal("r")
    np.testing.assert_allclose(millivolts, signal, atol=0.00051)
    (warning,) = holtercloud.status(tmp_path / "a")["warnings"][0]
    assert "is likely wrong" in warning  # no ECG fills the whole range of the integers


def test_1_a_real_record_comes_back_as_wfdb_reads_it(data, tmp_path):
    record = str(data / "mitdb" / "203")
    holtercloud.ingest(record, tmp_path)

    stored = stock_signal(tmp_path, "203", mask_and_scale=False)
    np.testing.assert_array_equal(stored["adc"].T, wfdb.rdrecord(record, physical=False).d_signal)
    archive = holtercloud.open_archive(tmp_path)
    np.testing.assert_allclose(archive.signal("203").T, wfdb.rdrecord(record).p_signal, atol=1e-6)
    reference, kept = wfdb.rdann(record, "atr"), archive.annotations("203")
    assert kept["sample"].tolist() == reference.sample.tolist()
    assert kept["symbol"].tolist() == reference.symbol


@pytest.mark.parametrize("blocks", [1, 3])
def test_2_task_size_changes_no_byte(simulated, analysed, tmp_path, blocks):
    with dask.config.set({BLOCKS_PER_TASK: blocks}):
        holtercloud.run(simulated, tmp_path, report=False)
    assert results_of(tmp_path) == results_of(analysed)
    assert (tmp_path / "cohort.parquet").read_bytes() == (analysed / "cohort.parquet").read_bytes()


def test_2_worker_count_and_storage_change_no_byte(simulated, analysed, s3_url):
    upload(simulated, f"{s3_url}/in")
    holtercloud.run(f"{s3_url}/in", f"{s3_url}/archive", workers=1, report=False)

    assert results_of(f"{s3_url}/archive") == results_of(analysed)
    pd.testing.assert_frame_equal(
        pd.read_parquet(f"{s3_url}/archive/cohort.parquet"),
        pd.read_parquet(analysed / "cohort.parquet"),
    )


def test_3_the_cohort_is_whole_after_any_write(archive, monkeypatch):
    """Look at the archive as a stock reader, after each write that bears on some variables."""
    before = xr.open_zarr(archive / "cohort.zarr").load()
    holtercloud.analyze(archive, classifier="begum", leads="II")
    seen, write = [], Store.write
    names = ["settings", "beats", "lead_usable_s"]
    watched = ("cohort.json", "cohort.parquet", "cohort.zarr/zarr.json")
    watched += tuple(f"cohort.zarr/{name}/" for name in (*names, "recording", "lead"))

    def write_and_look(store, path, content):
        write(store, path, content)
        if path.startswith(watched):
            stock = xr.open_zarr(archive / "cohort.zarr", chunks=None)
            seen.append(stock[names].load())
            assert len(pd.read_parquet(archive / "cohort.parquet")) == 3

    monkeypatch.setattr(Store, "write", write_and_look)
    holtercloud.summarize(archive)

    after = holtercloud.open_archive(archive).cohort()
    versions = [whole[names] for whole in (before, after)]
    which = [[one.equals(version) for version in versions] for one in seen]
    assert [True, False] in which
    assert which[-1] == [False, True]
    assert all(any(matches) for matches in which)


def test_3_new_results_leave_the_old_ones_untouched_until_one_write(archive):
    old, old_files = entries(archive)["long"], files_of(archive)
    beats = holtercloud.open_archive(archive).beats("long")

    holtercloud.analyze(archive, detector="vote")

    now = files_of(archive)
    rewritten = {path.parent.name for path, time in old_files.items() if now[path] != time}
    assert rewritten == {layout.CATALOG}
    # So a kill just before that write leaves this:
    (archive / layout.entry_path("long")).write_text(old.model_dump_json())
    pd.testing.assert_frame_equal(holtercloud.open_archive(archive).beats("long"), beats)
    assert holtercloud.verify(archive).failed == {}


def test_4_a_rerun_writes_nothing_and_needs_no_local_state(simulated, archive):
    before = files_of(archive)
    outcome = holtercloud.run(simulated, archive, scheduler="tcp://127.0.0.1:1")  # never reached
    assert (outcome.done, outcome.unchanged) == ((), ("long", "single", "ward/short"))
    assert files_of(archive) == before


def test_4_a_rerun_does_what_is_new_changed_or_outdated(simulated, tmp_path, monkeypatch):
    source, archive = tmp_path / "in", tmp_path / "a"
    shutil.copytree(simulated, source, ignore=shutil.ignore_patterns("long.*"))
    holtercloud.run(source, archive, report=False)
    first = entries(archive)

    write_signal(source / "new", simulate(Scenario(duration_s=20)).signal_mv(), 250)
    assert holtercloud.run(source, archive, report=False).done == ("new",)

    (source / "single.dat").touch()
    assert holtercloud.run(source, archive, report=False).done == ("single",)
    assert entries(archive)["single"].analysis == first["single"].analysis  # the same samples

    write_signal(source / "new", simulate(Scenario(duration_s=30)).signal_mv(), 250)
    assert holtercloud.run(source, archive, report=False).done == ("new",)
    table = holtercloud.open_archive(archive).cohort_table().set_index("recording")
    assert table.loc["new", "duration_s"] == 30
    assert "changed" in holtercloud.status(archive)["warnings"][0][0]

    assert len(holtercloud.run(source, archive, detector="vote", report=False).done) == 3
    assert entries(archive)["ward/short"].signal == first["ward/short"].signal

    monkeypatch.setattr(recording, "ALGORITHM", recording.ALGORITHM + 1)
    assert len(holtercloud.run(source, archive, detector="vote", report=False).done) == 3


def test_5_one_bad_recording_fails_alone(simulated, tmp_path):
    source = shutil.copytree(simulated, tmp_path / "in", ignore=shutil.ignore_patterns("long.*"))
    shutil.move(source / "single.dat", tmp_path)
    (source / "single.atr").unlink()
    write_signal(source / "slow", np.zeros((1, 5000)), 64)

    outcome = holtercloud.run(source, tmp_path / "a", report=False)

    assert (outcome.done, outcome.exit_status) == (("ward/short",), 1)
    status = holtercloud.status(tmp_path / "a").set_index("recording")
    assert status["state"].to_dict() == {"single": "failed", "slow": "failed", "ward/short": "done"}
    assert status.loc["single", "stage"] == "ingest"
    assert "single.dat" in status.loc["single", "reason"]
    assert status.loc["slow", "stage"] == "analyze"
    assert "64 Hz" in status.loc["slow", "reason"]
    assert pd.read_parquet(tmp_path / "a/cohort.parquet")["recording"].tolist() == ["ward/short"]

    shutil.move(tmp_path / "single.dat", source)
    assert holtercloud.run(source, tmp_path / "a", report=False).done == ("single",)
    assert holtercloud.status(tmp_path / "a")["state"].tolist() == ["done", "failed", "done"]


def test_7_lead_off_time_has_no_beats_and_is_not_analysable(analysed):
    archive = holtercloud.open_archive(analysed)
    beats, results = archive.beats("long"), archive.results("long")

    assert not beats["time_s"].between(401, 459).any()
    assert not results["analysable"].sel(cell=slice(401, 458)).any()
    assert np.isnan(beats.loc[beats["time_s"] > 459, "rr_ms"].iloc[0])
    assert beats["rr_ms"].max() == pytest.approx(3500, abs=20)  # the true pause
    row = archive.cohort_table().set_index("recording").loc["long"]
    assert 1000 - 70 < row["analysable_s"] <= 1000 - 58


def test_8_every_result_names_its_software_settings_and_input(archive):
    holtercloud.analyze(archive, detector="vote")
    table = holtercloud.summarize(archive).set_index("recording")
    entry = catalog.read_entry(layout.open_store(archive), "single")
    opened = holtercloud.open_archive(archive)

    row = table.loc["single"].to_dict()
    row["settings"] = json.loads(row["settings"])
    for named in (opened.beats("single").attrs, opened.results("single").attrs, row):
        assert named["software"] == holtercloud.__version__
        assert named["settings"]["detector"] == "vote"
        assert named["input"] == entry.signal.fingerprint
    assert entry.signal.source.url.endswith("single.hea")
