import numpy as np
import pytest

from holtercloud.ecg.conditioning import faults, quality
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.types import Fault
from holtercloud.validation.simulator import Noise
from training.detector.scoring import simulated
from training.material.strips import window_of


def judged(signal, **options):
    return condition(window_of(signal, **options)).quality


def cells_with(found, fault, lead=0):
    return np.flatnonzero(found.faults[lead] & fault).tolist()


@pytest.mark.parametrize("gain", [0.1, 1, 10])
def test_a_clean_signal_has_no_faults_at_any_gain(gain):
    found = judged(gain * simulated()[0])
    assert not found.faults.any()
    assert found.weight.min() > 0.6


def test_noise_is_measured_between_the_beats():
    assert np.median(judged(simulated(muscle_mv=0.04)[0]).noise_mv) == pytest.approx(0.04, rel=0.2)


def test_missing_and_flat_cells_are_lost_but_one_missing_sample_costs_nothing():
    signal, _ = simulated()
    signal[0, 1300] = signal[0, 2500:3000] = np.nan
    signal[0, 5000:5750] = 0.2
    found = judged(signal)
    assert cells_with(found, Fault.MISSING) == [5, 10, 11]
    assert cells_with(found, Fault.FLAT) == [20, 21, 22]
    assert np.flatnonzero(found.weight[0] < 0.5).tolist() == [10, 11, 20, 21, 22]
    np.testing.assert_array_equal(np.isnan(found.noise_mv), found.weight == 0)


def test_the_still_baseline_of_a_noiseless_signal_is_not_flat():
    signal, _ = simulated(heart_rate_bpm=35, muscle_mv=0, wander_mv=0)
    assert judged(np.round(signal, 3)).weight.min() > 0


@pytest.mark.parametrize("limits_mv", [(np.nan, np.nan), (-0.1, 0.1)])
def test_clipping_is_recognised_without_true_limits(limits_mv):
    signal, _ = simulated(wander_mv=0)
    assert not judged(signal, limits_mv=limits_mv).faults.any()
    signal = np.minimum(signal, 0.6 * signal[0].max())
    signal[0, 2550:2700] = signal[0].max()
    found = judged(signal, limits_mv=limits_mv)
    assert len(cells_with(found, Fault.SATURATED)) > 50
    assert np.flatnonzero(found.weight[0] < 0.3).tolist() == [10]


def test_one_sample_at_the_converters_limit_is_saturated_and_steep():
    signal, _ = simulated()
    signal[0, 1300] = 5
    found = judged(signal, limits_mv=(-5, 5))
    assert cells_with(found, Fault.SATURATED) == cells_with(found, Fault.STEEP) == [5]


@pytest.mark.parametrize(
    ("source", "rms_mv", "fault"), [("muscle", 0.2, Fault.MUSCLE), ("motion", 1, Fault.MOTION)]
)
def test_noise_is_named_and_lowers_its_leads_weight(source, rms_mv, fault):
    found = judged(simulated(events=(Noise(20, 20, source, rms_mv, ("II",)),))[0])
    flagged = cells_with(found, fault)
    assert len(flagged) >= 10
    assert set(flagged) <= set(range(19, 41))
    assert np.median(found.weight[0, 20:40]) < 0.4 < found.weight[1].min()


def test_frames_equal_their_twin():
    wide, detecting = np.random.default_rng(0).normal(4, 1, (2, 2, 480)).astype(np.float32)
    found = quality._measure_frames(wide, detecting, 160, 3)
    _, (residual, *_) = np.polynomial.polynomial.polyfit(
        np.arange(20), wide.reshape(-1, 20).T, 1, full=True
    )
    twin = [residual / 20, (detecting**2).reshape(-1, 20).mean(1), wide.reshape(-1, 20).mean(1)]
    twin = np.reshape(twin, (3, 2, 3, quality.FRAMES))
    np.testing.assert_allclose(found[:2], np.sqrt(np.sort(twin[:2])[..., 2]), rtol=1e-4)
    np.testing.assert_allclose(found[2], twin[2].mean(axis=-1), rtol=1e-4)


def test_a_gap_that_can_hide_a_beat_costs_both_cells_that_share_it():
    signal, _ = simulated()
    signal[0, 2490:2510] = np.nan
    assert np.flatnonzero(judged(signal).weight[0] == 0).tolist() == [9, 10]


def test_scan_equals_its_twin():
    rng = np.random.default_rng(0)
    runs = np.tile([1, 2, 9, 1, 4, 3], 10)
    values = np.cumsum(rng.integers(1, 4, len(runs))) % 5
    lead, lengths = np.repeat(values, runs).astype(np.float32), np.repeat(runs, runs)
    lead[::20] = np.nan
    missing, gap, clipped, step = faults._scan_lead(lead, 20, np.float32([0, 4]), 3)
    by_cell = [np.isnan(lead), np.isin(lead, [0, 4]) & (lengths >= 3)]
    np.testing.assert_array_equal([missing, clipped], np.reshape(by_cell, (2, 10, 20)).sum(axis=2))
    np.testing.assert_array_equal(gap, missing)
    steps = np.abs(np.diff(lead, prepend=np.nan)).reshape(10, 20)
    np.testing.assert_array_equal(step, np.nanmax(steps, axis=1))
