import numpy as np
import pytest
from scipy.signal import butter, firwin, sosfiltfilt, zpk2sos

from holtercloud.ecg.conditioning import filters
from holtercloud.ecg.conditioning.two_way_filter import CHUNK, TwoWayFilter


def tone(frequency_hz, rate_hz, seconds=200):
    return np.sin(2 * np.pi * frequency_hz * np.arange(seconds * rate_hz) / rate_hz + 1)[
        None
    ].astype(np.float32)


def middle(signal):
    return signal[0, signal.shape[1] // 4 : -signal.shape[1] // 4]


@pytest.mark.parametrize("samples", [1, 7, 32, 100, 5003])
@pytest.mark.parametrize("low_hz", [0.05, 2])
def test_two_way_filter_equals_a_recursion_run_both_ways(samples, low_hz):
    design = butter(2, [low_hz, 30], "band", fs=250, output="zpk")
    signal = np.random.default_rng(0).normal(3, 1, (2, samples)).astype(np.float32)
    chunks = np.arange((samples // CHUNK + 1) * CHUNK)
    filled = signal[:, np.clip(np.minimum(chunks, 2 * samples - 1 - chunks), 0, None)]
    mirrored = np.pad(filled, ((0, 0), (30_000, 30_000)), "symmetric")
    expected = sosfiltfilt(zpk2sos(*design), mirrored)[:, 30_000 : 30_000 + samples]
    np.testing.assert_allclose(TwoWayFilter(*design)(signal), expected, atol=2e-5)


@pytest.mark.parametrize("rate_hz", [100, 360])
@pytest.mark.parametrize("band", [(0.05, 30), (2, 18)])
def test_bands_lose_3_db_at_their_edges_and_shift_nothing(rate_hz, band):
    for edge_hz in band:
        wave = tone(edge_hz, rate_hz)
        filtered = filters.band_pass(wave, rate_hz, *band)
        np.testing.assert_allclose(middle(filtered), middle(wave) * 0.5**0.5, atol=0.01)


@pytest.mark.parametrize("step", [2, 8])
def test_decimation_keeps_time_and_rejects_aliases(step):
    rate_hz = 250 * step
    slow = tone(11, rate_hz, 4)
    mixed = slow + tone(240, rate_hz, 4)
    decimated = filters.decimate(mixed, step)
    np.testing.assert_allclose(middle(decimated), middle(slow[:, ::step]), atol=0.01)
    taps = firwin(2 * filters.ANTI_ALIAS_REACH * step + 1, filters.ANTI_ALIAS_EDGE / step)
    twin = np.convolve(mixed[0], taps, "same")[None, ::step]
    np.testing.assert_allclose(middle(decimated), middle(twin), atol=1e-5)


def test_gaps_are_bridged_in_a_copy():
    gappy = np.array([[np.nan, 1, np.inf, 3, np.nan], [np.nan] * 5], np.float32)
    np.testing.assert_array_equal(filters.bridge_gaps(gappy), [[1, 1, 2, 3, 3], [0] * 5])
    assert np.isnan(gappy[1]).all()
