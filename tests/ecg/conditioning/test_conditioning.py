import numpy as np
import pytest

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.grid import Grid
from training.detector.scoring import simulated
from training.material.strips import window_of


@pytest.mark.parametrize("rate_hz", [100, 120, 128, 150, 250, 360, 1000])
@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("told", [True, False])
def test_mains_is_removed_even_when_aliased(rate_hz, mains_hz, told):
    clean, _ = simulated(duration_s=12, rate_hz=rate_hz)
    hum = 0.5 * np.cos(2 * np.pi * (mains_hz + 0.03) * np.arange(clean.shape[1]) / rate_hz)
    cleaned = condition(
        window_of(clean + hum, rate_hz), mains_hz=mains_hz if told else None
    ).wide_mv
    left = cleaned - clean[:, :: Grid(rate_hz, 1).step]
    assert left[:, 250:-250].std() < 0.01


def test_a_signal_without_mains_is_left_as_recorded():
    signal, _ = simulated()
    np.testing.assert_array_equal(condition(window_of(signal + 5)).wide_mv, signal + 5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate_hz", [50, 257, 2000])
@pytest.mark.parametrize("samples", [0, 1, 2, 9, 2001])
@pytest.mark.parametrize("value", [0, np.nan])
def test_empty_windows_give_finite_signals_and_no_weight(rate_hz, samples, value):
    conditioned = condition(window_of(np.full((2, samples), value), rate_hz))
    grid = Grid(rate_hz, samples)
    for signal in (conditioned.wide_mv, conditioned.measuring_mv, conditioned.detecting_mv):
        assert signal.shape == (2, -(-samples // grid.step))
        assert np.abs(signal).max(initial=0) < 1e-6
    assert np.isfinite(conditioned.activity).all()
    np.testing.assert_array_equal(conditioned.quality.weight, np.zeros((2, grid.cells)))


def test_activity_is_proportional_to_the_amplitude():
    signal, _ = simulated()
    usual, tenfold = (condition(window_of(signal * gain)).activity for gain in (1, -10))
    np.testing.assert_allclose(tenfold, 10 * usual, atol=0.01 * tenfold.max())
