from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.families.finding import find_families
from holtercloud.ecg.isoelectric.curve import fit_isoelectric, subtract_isoelectric
from holtercloud.ecg.waves.amplitudes import measure_amplitudes
from holtercloud.ecg.waves.delineation import POINTS, delineate
from holtercloud.validation.boundaries import summarize_errors
from holtercloud.validation.ec57 import match
from holtercloud.validation.simulator import (
    STANDARD_LEADS,
    AtrialFibrillation,
    Bigeminy,
    LeadOff,
    Noise,
    RateChange,
)
from training.datasets import read_window
from training.waves.scoring import (
    as_window,
    excerpt,
    find_beats,
    marked_records,
    p_waves_found,
    score_record,
    simulated,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BOUNDS = ["p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset"]


def found_ms(window):
    beats = find_beats(window)
    points = pd.DataFrame(delineate(*beats)).assign(position=beats.position)
    return points * 1000 / beats.conditioned.rate_hz


def found_and_true_ms(**scenario):
    simulation, window = simulated(**{"duration_s": 60} | scenario)
    true = simulation.beats[[*BOUNDS, "sample"]].iloc[1:-1] * 1000 / window.rate_hz
    found = found_ms(window)
    row = match(true["sample"].to_numpy(), found.position.to_numpy(), 150)
    assert (row >= 0).mean() > 0.98
    true = true[row >= 0]
    return found.iloc[row[row >= 0]].set_index(true.index)[BOUNDS], true[BOUNDS]


def assert_in_order(waves, samples):
    known = pd.DataFrame(waves)[list(POINTS)].stack().dropna()
    assert known.is_monotonic_increasing
    assert known.between(0, samples - 1).all()


@pytest.mark.parametrize(
    ("database", "greatest_sd_ms"), [("qtdb", [20, 18, 12, 14, 28]), ("ludb", [16, 16, 10, 13, 22])]
)
def test_the_shipped_model_fits_the_annotators_marks(data, database, greatest_sd_ms):
    """These records trained the model: the floors guard the code, and measure no accuracy."""
    scores = summarize_errors(map(score_record, marked_records(database))).loc[BOUNDS]
    assert (scores.found_pct >= [96, 96, 98, 98, 98]).all()
    assert (scores.sd_ms <= greatest_sd_ms).all()
    assert (scores.mean_ms.abs() <= 10).all()


def test_real_fibrillation_and_ventricular_beats_have_no_p(data):
    beats = pd.concat(p_waves_found(name, (0, 600)) for name in ("119", "201", "203", "208"))
    with_p = beats.groupby("kind").has_p.mean()
    assert with_p["AF"] < 0.04
    assert with_p["V"] < 0.02
    assert with_p["N"] > 0.9


@pytest.mark.parametrize(
    "scenario",
    [
        {"rate_hz": 100},
        {"rate_hz": 128},
        {"rate_hz": 2000},
        {"leads": ("II",)},
        {"leads": (*STANDARD_LEADS, "X", "Y", "Z")},
        {"heart_rate_bpm": 35},
        {"heart_rate_bpm": 110},
        {"pr_ms": 300},
        {"qrs_ms": 160},
        {"muscle_mv": 0.05},
        {"events": (LeadOff(10, 20, ("II",)), Noise(35, 20, "motion", 0.3, ("V2",)))},
    ],
    ids=str,
)
def test_simulated_boundaries_are_found(scenario):
    found, true = found_and_true_ms(**scenario)
    assert ((found - true).abs() < 20).mean().min() > 0.95


def test_qt_follows_the_rate():
    found, true = found_and_true_ms(duration_s=300, events=(RateChange(60, 200, 115, 60),))
    qt, true_qt = (table.t_offset - table.qrs_onset for table in (found, true))
    assert np.ptp(true_qt) > 40
    assert qt.cov(true_qt) / true_qt.var() == pytest.approx(1, abs=0.15)
    assert (qt - true_qt).std() < 5


def test_pr_is_followed_from_beat_to_beat():
    time_s = np.arange(60 * 250) / 250
    r_s = np.arange(1.0, 59)
    p_s = r_s - np.resize([0.16, 0.2, 0.23], len(r_s))
    waves = ((p_s, 0.15, 0.02), (r_s, 1, 0.012), (r_s + 0.28, 0.3, 0.04))
    signal = sum(
        mv * np.exp(-(((time_s - at[:, None]) / sd) ** 2) / 2).sum(0) for at, mv, sd in waves
    )
    signal += np.random.default_rng(0).normal(0, 0.005, len(time_s))
    error_ms = found_ms(as_window(signal[None], 250, ["II"])).p_peak - 1000 * p_s
    assert np.ptp(error_ms.to_numpy()) < 10


@pytest.mark.parametrize("event", [AtrialFibrillation(30, 60), Bigeminy(30, 60)])
def test_an_absent_p_is_absent(event):
    found, true = found_and_true_ms(duration_s=120, events=(event,))
    absent = true.p_onset.isna()
    assert found.p_offset[absent].notna().mean() < 0.05
    assert found.p_offset[~absent].notna().mean() > 0.9


def test_the_gain_moves_no_point():
    beats = find_beats(simulated(duration_s=30)[1])
    quality = replace(beats.conditioned.quality, noise_mv=beats.conditioned.quality.noise_mv / 64)
    small = beats._replace(
        conditioned=replace(beats.conditioned, quality=quality),
        corrected_mv=beats.corrected_mv / 64,
    )
    pd.testing.assert_frame_equal(
        pd.DataFrame(delineate(*small)), pd.DataFrame(delineate(*beats)), atol=0.01, rtol=0
    )


@pytest.mark.parametrize("record", ["mitdb/203", "mitdb/207", "nstdb/118e_6"])
def test_points_are_in_order_in_chaotic_records(data, record):
    beats = find_beats(excerpt(read_window(data / record), 1500, 300))
    assert_in_order(delineate(*beats), beats.corrected_mv.shape[1])


@pytest.mark.parametrize("samples", [1, 7, 130, 3000])
@pytest.mark.parametrize("level", [1.0, 0.0, np.nan])
@pytest.mark.parametrize("count", [0, 1, 2, 60])
def test_any_positions_in_any_signal_give_ordered_points(samples, level, count):
    rng = np.random.default_rng(samples + count)
    conditioned = condition(as_window(level * rng.normal(0, 0.1, (2, samples)), 128, "AB"))
    position = np.unique(rng.integers(samples, size=count)).astype(np.float64)
    corrected = subtract_isoelectric(conditioned, fit_isoelectric(conditioned, position))
    families = find_families(conditioned, corrected, position)
    waves = delineate(conditioned, corrected, position, families)
    assert_in_order(waves, samples)
    amplitudes = measure_amplitudes(conditioned, corrected, waves, position)
    assert amplitudes["r_mv"].shape == (len(position), 2)
    if level != 1:
        assert all(np.isnan(column).all() for column in (waves | amplitudes).values())
