import numpy as np
import pandas as pd
import pytest

import holtercloud
from holtercloud.archive.cycle_classes import cycle_classes
from holtercloud.ecg.grid import Grid
from holtercloud.validation.simulator import Scenario, simulate

SCENARIO = Scenario(duration_s=400, s_per_hour=500, v_per_hour=60, aberrant_share=0.3)


def classes_of(simulation, beats, signal_mv):
    p_waves = simulation.p_waves.assign(family=1 * (simulation.p_waves["origin"] == "atrial"))
    grid = Grid(SCENARIO.rate_hz, SCENARIO.samples)
    return cycle_classes(
        beats, p_waves, lambda span: signal_mv[:, span.start : span.stop], grid, SCENARIO.leads
    )


@pytest.fixture(scope="module")
def truth():
    simulation = simulate(SCENARIO)
    true = simulation.beats
    families = {"sinus": 0, "atrium": 0, "aberrant": 1, "right_ventricle": 2}
    beats = true.assign(
        family=true["origin"].astype(str).map(families),
        qrs_onset_ms=(true["qrs_onset"] - true["r_peak"]) * 4,
        rr_ms=true["time_s"].diff() * 1000,
        **dict.fromkeys(("pr_ms", "qrs_ms", "qt_ms"), np.nan),
    )
    return simulation, beats


def test_cycles_part_by_their_qrs_and_by_their_p_wave(truth):
    simulation, beats = truth
    signal_mv = simulation.signal_mv() + 3
    signal_mv[1] = np.nan
    classes = classes_of(simulation, beats, signal_mv)
    rows = classes[["family", "p_family", "label"]].to_dataframe().to_numpy().tolist()
    assert rows == [[0, 0, "N"], [0, 1, "S"], [1, 1, "S"], [2, -1, "V"]]
    assert classes["beats"].values.tolist() == beats["origin"].value_counts()[:4].tolist()
    assert set(beats["origin"][classes["class_of_beat"].values == 2]) == {"aberrant"}
    assert classes["rr_ms"][1] < 0.75 * classes["rr_ms"][0]
    p_mv = classes["prototype_mv"].sel(lead="II").sel(lag_s=-0.14, method="nearest")
    assert p_mv.values[:2] == pytest.approx([0.13, -0.1], abs=0.04)
    assert classes["prototype_mv"].sel(lead="V2").isnull().all()


def test_beats_without_a_shape_have_no_class(truth):
    simulation, beats = truth
    classes = classes_of(simulation, beats.assign(family=-1), simulation.signal_mv())
    assert classes.sizes["cycle_class"] == 0
    assert (classes["class_of_beat"] == -1).all()


def test_an_archive_gives_them(analysed):
    archive = holtercloud.open_archive(analysed)
    classes, beats = archive.cycle_classes("long"), archive.beats("long")
    pd.testing.assert_series_equal(
        pd.Series(classes["family"].values[classes["class_of_beat"]]),
        beats["family"],
        check_names=False,
        check_dtype=False,
    )
    usual = classes["prototype_mv"].sel(cycle_class=0)
    assert abs(usual).max("lead").idxmax() == pytest.approx(0, abs=0.03)
