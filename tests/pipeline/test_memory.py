"""Invariant 6: memory follows the window, and samples stay on the workers."""

import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from distributed.comm import tcp
from distributed.utils import nbytes

import holtercloud
from harness.records import write_simulated
from holtercloud.ecg.grid import Span
from holtercloud.pipeline.runtime import memory
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.memory import Parked, park_rows, parked_rows
from holtercloud.validation.simulator import Scenario


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_a_day_stays_under_a_gigabyte_and_its_samples_on_the_worker(tmp_path, monkeypatch):
    scenario = Scenario(duration_s=86_400, rate_hz=250, leads=("II", "V2", "V5"), v_per_hour=30)
    truth = write_simulated(tmp_path / "in" / "day", scenario)

    def peak_bytes():
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))

    # The client and the scheduler both live in this process, so this sees all that they receive.
    received, from_frames = [], tcp.from_frames

    async def counting(frames, **options):
        received.append(sum(map(nbytes, frames)))
        return await from_frames(frames, **options)

    monkeypatch.setattr(tcp, "from_frames", counting)
    with Cluster(workers=1) as cluster:
        holtercloud.run(tmp_path / "in", tmp_path / "archive")
        (peak,) = cluster.client_for(None).run(peak_bytes).values()

    assert peak < 10**9
    source_bytes = (tmp_path / "in" / "day.dat").stat().st_size
    assert 0 < sum(received) < source_bytes / 20
    assert max(received) < source_bytes / 24 / 10  # a tenth of one shard
    row = holtercloud.open_archive(tmp_path / "archive").cohort_table().iloc[0]
    assert row["beats"] == pytest.approx(len(truth.beats), abs=2)


def test_parked_results_travel_and_leave_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert parked_rows(pickle.loads(pickle.dumps(park_rows([Span(1, 2)]))))[0].stop == 2
    monkeypatch.setattr(memory, "_HELD_BYTES", 20)
    parked = park_rows([Span(1, np.arange(3)), Span(4, None)])
    elsewhere = pickle.loads(pickle.dumps(parked))
    del parked
    assert len(list(tmp_path.iterdir())) == 1
    first, second = parked_rows(elsewhere)
    assert (first.stop.tolist(), second.start) == ([0, 1, 2], 4)
    del elsewhere, first, second
    assert not list(tmp_path.iterdir())

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(holtercloud.HoltercloudError, match=r"cannot write to .*gone: No such"):
        Parked.of({"large": bytes(99)})
