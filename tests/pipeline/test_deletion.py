import errno
import json
import logging
import os
import re
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import dask
import pandas as pd
import pytest
import xarray as xr

import holtercloud
from harness.archives import entries, files_of, results_of, upload
from holtercloud.archive import layout, leases
from holtercloud.archive.leases import leased

pytestmark = pytest.mark.usefixtures("client")


def folders(archive):
    return {path.relative_to(archive).as_posix() for path in archive.glob("data/*/*")}


def published(archive):
    return {stored.folder for entry in entries(archive).values() for stored in entry.folders}


def test_prune_deletes_superseded_and_abandoned_data_only(archive):
    holtercloud.analyze(archive, detector="vote")
    holtercloud.summarize(archive)
    abandoned = archive / layout.stage_folder("gone", "signal", "0") / "shard"
    abandoned.parent.mkdir(parents=True)
    abandoned.write_bytes(b"12345")
    (archive / "recordings" / ".half.partial").touch()
    before, results = files_of(archive), results_of(archive)

    planned = holtercloud.prune(archive, dry_run=True)
    assert files_of(archive) == before
    assert holtercloud.prune(archive) == planned

    assert len(before) - len(files_of(archive)) == planned.objects
    assert folders(archive) == published(archive)
    assert len(list(archive.glob("summaries/*"))) == 1
    assert not list(archive.rglob("*.partial"))
    assert results_of(archive) == results
    assert holtercloud.verify(archive).failed == {}


def test_prune_keeps_the_beats_that_the_cohort_table_points_to(archive):
    holtercloud.analyze(archive, detector="vote")
    holtercloud.prune(archive)
    for path in pd.read_parquet(archive / "cohort.parquet")["beats_path"]:
        assert (archive / path).exists()


def test_nothing_is_deleted_beside_a_live_run(archive):
    with leased(layout.open_store(archive), "analyze"):
        for command in (holtercloud.prune, lambda url: holtercloud.remove(url, "long")):
            with pytest.raises(holtercloud.ArchiveError, match="`analyze` is at work"):
                command(archive)
    assert "long" in entries(archive)


def test_a_run_waits_for_a_deletion(archive):
    run = threading.Thread(target=holtercloud.summarize, args=[archive])
    with leased(layout.open_store(archive), "prune", deletes=True):
        run.start()
        run.join(timeout=2)
        assert run.is_alive()
    run.join()


def test_summaries_take_turns(archive):
    run = threading.Thread(target=holtercloud.summarize, args=[archive])
    with leased(layout.open_store(archive), "summarize"):
        run.start()
        run.join(timeout=2)
        assert run.is_alive()
    run.join()


def test_a_wait_for_a_lease_is_told_and_ends(archive, monkeypatch, caplog):
    monkeypatch.setattr(leases, "_PAUSE_S", 0.01)
    with (
        leased(layout.open_store(archive), "prune", deletes=True),
        dask.config.set({"holtercloud.lease-timeout": "1s"}),
        caplog.at_level(logging.INFO),
        pytest.raises(
            holtercloud.ArchiveError, match=r"waited 1 s in vain for `prune`.*lease-timeout"
        ),
    ):
        holtercloud.summarize(archive)
    assert "Waiting for `prune`" in caplog.text
    assert not list(archive.glob("leases/*"))


def test_the_lease_of_a_dead_process_ends_at_once(archive):
    script = (
        "import os, sys; from holtercloud.archive import layout, leases\n"
        "with leases.leased(layout.open_store(sys.argv[1]), 'run'): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, archive], check=True)
    assert holtercloud.prune(archive).objects == 1


def write_lease(store, off_s):
    """As a run on another machine would, whose clock is off."""
    lease = {"command": "run", "deletes": False, "machine": "another", "process": 1}
    store.write("leases/a.json", json.dumps(lease | {"renewed": time.time() + off_s}).encode())


@pytest.mark.parametrize("off_s", [-601, -86_400, 86_400])
@pytest.mark.parametrize("place", ["disk", "bucket"])
def test_a_wrong_clock_does_not_make_a_live_lease_look_dead(tmp_path, s3_url, place, off_s):
    store = layout.create_store(tmp_path if place == "disk" else s3_url)
    write_lease(store, off_s)
    with pytest.raises(holtercloud.ArchiveError, match="at work"):
        holtercloud.prune(store.url)


def test_nor_does_it_on_a_disk_that_takes_a_file_s_time_from_its_writer(tmp_path, monkeypatch):
    store = layout.create_store(tmp_path)

    def renew(*_):
        write_lease(store, -3600)
        os.utime(tmp_path / "leases/a.json", (0, time.time() - 3600))

    renew()
    clock = SimpleNamespace(time=time.time, monotonic=time.monotonic, sleep=renew)
    monkeypatch.setattr(leases, "time", clock)
    with pytest.raises(holtercloud.ArchiveError, match="at work"):
        holtercloud.prune(tmp_path)


@pytest.mark.parametrize("off_s", [0, 86_400])
def test_the_lease_of_a_silent_machine_ends(tmp_path, monkeypatch, off_s):
    monkeypatch.setattr(leases, "WATCH_S", 0.1)
    write_lease(layout.create_store(tmp_path), off_s)
    os.utime(tmp_path / "leases/a.json", (0, time.time() - leases.EXPIRY_S - 5))
    assert holtercloud.prune(tmp_path).objects == 1


def test_remove_erases_what_killed_and_damaged_summaries_left(archive):
    (archive / "cohort.json").write_text("damaged")
    for partial in (".1.partial", "recordings/.2.partial"):
        (archive / partial).write_text("single")

    holtercloud.remove(archive, "single")

    assert not [*archive.glob("cohort*"), *archive.rglob("*.partial"), *archive.glob("summaries/*")]


def test_a_file_that_cannot_be_deleted_fails_the_removal(archive, monkeypatch):
    unlink = os.unlink

    def refusing(path, **options):  # as no mode can, for root
        if str(path).endswith("beats.parquet"):
            raise PermissionError(errno.EACCES, "Permission denied")
        unlink(path, **options)

    monkeypatch.setattr(os, "unlink", refusing)
    with pytest.raises(holtercloud.ArchiveError, match=r"NOT erased.*beats.parquet: Permission"):
        holtercloud.remove(archive, "single")


def test_remove_leaves_no_trace_and_the_recording_stays_out(simulated, archive):
    assert list(holtercloud.analyze(archive, leads="V5").failed) == ["single"]
    holtercloud.summarize(archive)
    holtercloud.ingest(simulated / "single.hea", archive)
    before = pd.read_parquet(archive / "cohort.parquet")

    holtercloud.remove(archive, "single")

    for path in archive.rglob("*"):
        assert "single" not in path.name
        assert path.is_dir() or not re.search(rb"single(?! )", path.read_bytes()), path
    others = before[before["recording"] != "single"].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_parquet(archive / "cohort.parquet"), others)
    assert xr.open_zarr(archive / "cohort.zarr").sizes["recording"] == 2
    assert len(list(archive.glob("summaries/*"))) == 1
    assert len(list(archive.glob("cohort.zarr/recording/**/*0"))) == 1
    assert holtercloud.verify(archive).failed == {}

    holtercloud.run(simulated, archive)
    assert holtercloud.status(archive)["recording"].tolist() == ["long", "ward/short"]
    holtercloud.remove(archive, "single", readmit=True)
    assert holtercloud.run(simulated, archive).done == ("single",)


def test_removing_every_recording_from_a_bucket_leaves_no_cohort(analysed, s3_url):
    upload(analysed, s3_url)
    for name in ("long", "single", "ward/short"):
        holtercloud.remove(s3_url, name)
    left = {path.partition("/")[0] for path in layout.open_store(s3_url).sizes("")}
    assert left == {layout.MARKER, layout.EXPECTED, layout.REMOVED, layout.RUNS}
    with pytest.raises(holtercloud.ArchiveError, match="no recording 'other'"):
        holtercloud.remove(s3_url, "other")
