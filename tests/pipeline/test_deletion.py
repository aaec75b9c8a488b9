import json
import re
import subprocess
import sys
import threading
import time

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


def test_the_lease_of_a_dead_process_or_a_silent_machine_ends(archive):
    script = (
        "import os, sys; from holtercloud.archive import layout, leases\n"
        "with leases.leased(layout.open_store(sys.argv[1]), 'run'): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, archive], check=True)
    (path,) = archive.glob("leases/*")
    elsewhere = json.loads(path.read_text()) | {"machine": "another"}
    assert holtercloud.prune(archive).objects == 1

    path.write_text(json.dumps(elsewhere))
    with pytest.raises(holtercloud.ArchiveError, match="at work"):
        holtercloud.prune(archive)
    path.write_text(json.dumps(elsewhere | {"renewed": time.time() - leases.EXPIRY_S}))
    assert holtercloud.prune(archive).objects == 1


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
