import numpy as np
import pytest

import holtercloud
from holtercloud.ecg.conditioning import interference
from holtercloud.ecg.conditioning.interference import without_interference
from holtercloud.ecg.conditioning.signals import condition
from training.datasets import read_window, records
from training.detector.scoring import simulated
from training.material.strips import window_of

TIME_S = np.arange(60 * 250) / 250


def left_of(hum_mv, **settings):
    """The largest error that the interference leaves, the QRS complexes included."""
    clean, _ = simulated(**settings)
    return np.abs(condition(window_of(clean + hum_mv)).wide_mv - clean)[:, 250:-250].max()


@pytest.mark.parametrize("line_hz", [12.3, 16.7, 25, 33.4, 43.5, 71, 118])
@pytest.mark.parametrize("size_mv", [0.1, 0.5, 5])
def test_a_line_is_removed_without_bending_the_qrs(line_hz, size_mv):
    assert left_of(size_mv * np.sin(2 * np.pi * line_hz * TIME_S), v_per_hour=300) < 0.025


def test_a_railway_that_drifts_and_swells_is_removed_with_its_harmonics():
    phase = 2 * np.pi * 16.7 * TIME_S + 2 * np.sin(0.1 * TIME_S)
    hum = sum(size * np.sin(order * phase) for order, size in [(1, 0.5), (2, 0.2), (5, 0.1)])
    assert left_of(hum * (1 + 0.5 * np.sin(0.3 * TIME_S))) < 0.03


def test_a_line_is_followed_where_it_comes_and_goes():
    passing = np.interp(TIME_S, [20, 24, 36, 40], [0, 0.5, 0.5, 0])
    assert left_of(passing * np.sin(2 * np.pi * 16.7 * TIME_S)) < 0.05


def test_a_lead_without_the_line_is_left_as_recorded():
    signal, _ = simulated()
    signal[0] += 0.5 * np.sin(2 * np.pi * 16.7 * TIME_S)
    cleaned = without_interference(signal, 250.0)
    assert (cleaned[0] - signal[0]).std() > 0.3
    np.testing.assert_array_equal(cleaned[1:], signal[1:])


def paced(rate_bpm, width_s):
    """A rhythm without any variation, whose spectrum is nothing but lines."""
    from_beat_s = TIME_S[:, None] % (60 / rate_bpm) - np.arange(-2, 3) * 60 / rate_bpm
    qrs = from_beat_s / width_s
    waves = (1 - qrs) * np.exp(-(qrs**2)) + 0.3 * np.exp(-(((from_beat_s - 0.2) / 0.05) ** 2))
    noise = np.random.default_rng(0).normal(0, 0.003, len(TIME_S))
    return (waves.sum(axis=1) + noise).astype(np.float32)[None]


@pytest.mark.parametrize("width_s", [0.008, 0.015, 0.04])
def test_the_harmonics_of_a_regular_rhythm_stay(width_s):
    for rate_bpm in range(30, 340, 5):
        signal = paced(rate_bpm, width_s)
        np.testing.assert_array_equal(without_interference(signal, 250.0), signal)


def test_a_line_on_a_harmonic_of_the_rhythm_is_removed():
    signal = paced(60 * 16.7 / 14, 0.015)
    humming = (signal + 0.5 * np.sin(2 * np.pi * 16.7 * TIME_S)).astype(np.float32)
    assert np.abs(without_interference(humming, 250.0) - signal).max() < 0.02


@pytest.mark.parametrize("sizes", [[1], [1, 0.3], [1, 0, 0.25], 1 / np.arange(1, 8)])
def test_flutter_stays(sizes):
    for flutter_hz in np.arange(2.5, 10.1, 0.5):
        orders = np.arange(1, len(sizes) + 1)
        signal = np.sin(2 * np.pi * flutter_hz * np.outer(TIME_S, orders)) @ sizes
        signal = signal.astype(np.float32)[None]
        np.testing.assert_array_equal(without_interference(signal, 250.0), signal)


def test_real_fibrillation_stays(data):
    for record in records("cudb"):
        for part in np.array_split(np.nan_to_num(read_window(record).signal_mv), 40, axis=1):
            np.testing.assert_array_equal(without_interference(part.copy(), 250.0), part)


def test_a_railway_leaves_the_intervals_as_they_are(client, data, tmp_path):
    assert holtercloud.run(data / "cases" / "mains_of_a_railway", tmp_path).failed == {}
    beats = holtercloud.open_archive(tmp_path).beats("mains_of_a_railway")
    assert beats["pr_ms"].median() == pytest.approx(205, abs=10)
    assert beats["qt_ms"].median() == pytest.approx(481, abs=12)


def test_smoothing_equals_its_twin():
    values, mean = np.random.default_rng(0).normal(size=50).astype(np.float32), np.full(7, 1 / 7)
    twin = np.convolve(np.convolve(values, mean, "same"), mean, "same")
    np.testing.assert_allclose(interference._smoothed(values, 3), twin, atol=1e-6)
