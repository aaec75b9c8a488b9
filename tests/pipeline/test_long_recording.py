"""Sample numbers beyond 32 bits, from a sparse file to the exported annotations."""

import numpy as np
import pandas as pd
import wfdb
import xarray as xr

import holtercloud
from harness.archives import entries
from holtercloud.archive import layout
from holtercloud.ecg.grid import Grid
from holtercloud.formats.wfdb import marks
from holtercloud.pipeline.analyze import analysis
from holtercloud.pipeline.analyze.graph import analyze_windows
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.runtime.memory import parked_rows
from holtercloud.validation.simulator import Scenario, simulate

RATE_HZ = 2000
FIRST = 3580 * 300 * RATE_HZ  # the start of a block, past 2³¹


def test_ecg_beyond_two_to_the_31_samples_is_stored_and_found_in_its_place(client, tmp_path):
    simulation = simulate(Scenario(duration_s=60, rate_hz=RATE_HZ, leads=("II",)))
    integers = np.clip(np.rint(simulation.signal_mv()[0] * 50), -127, 127)
    with (tmp_path / "huge.dat").open("wb") as file:
        file.seek(2 * FIRST)
        file.write(integers.astype("<i2").tobytes())
    samples = FIRST + len(integers)
    (tmp_path / "huge.hea").write_text(f"huge 1 {RATE_HZ} {samples}\nhuge.dat 16 50/mV\n")

    assert holtercloud.ingest(tmp_path / "huge", tmp_path / "a").done == ("huge",)

    signal = holtercloud.open_archive(tmp_path / "a").signal("huge")
    assert signal.sizes["time"] == samples > 2**31
    np.testing.assert_allclose(signal.sel(time=slice(FIRST / RATE_HZ, None))[0], integers / 50)

    # Twelve days of flat line would take minutes, so only the last task is run.
    graph = analysis.Analysis(
        layout.open_store(tmp_path / "a"), entries(tmp_path / "a")["huge"], Settings()
    )
    (block,) = parked_rows(analyze_windows(graph, range(graph.grid.blocks)[-1:]))
    true_s = FIRST / RATE_HZ + simulation.beats["time_s"].to_numpy()
    found_s = block.time_s[block.time_s > true_s[2] - 0.1]
    np.testing.assert_allclose(found_s, true_s[2:], atol=0.02, rtol=0)


def test_exported_sample_numbers_do_not_wrap(tmp_path):
    beats = pd.DataFrame({"sample": [10, FIRST + 5], "label": ["N", "V"]})
    rhythms = pd.DataFrame({"start_s": [0.0], "rhythm": ["sinus"]})
    cells = xr.Dataset({"analysable": ("cell", [True]), "fibrillation": ("cell", [False])})
    (tmp_path / "r.beats").write_bytes(
        marks.beats_file(beats, rhythms, cells, Grid(RATE_HZ, 2 * FIRST))
    )
    assert wfdb.rdann(str(tmp_path / "r"), "beats").sample[-1] == FIRST + 5
