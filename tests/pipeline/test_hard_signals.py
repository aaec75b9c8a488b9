"""Signals that real archives hold, each through the whole pipeline."""

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

import holtercloud
from harness.records import write_signal
from holtercloud.validation.ec57 import score_beats
from training.datasets import read_window

RATE_HZ, LENGTH_S = 360, 120


def with_tall_t(signal, beats):
    bump = np.exp(-0.5 * (np.arange(-60, 61) / (0.045 * RATE_HZ)) ** 2)
    peaks = np.zeros(signal.shape[1] + RATE_HZ)
    peaks[beats + round(0.3 * RATE_HZ)] = 1
    height = np.abs(signal - np.median(signal, axis=1, keepdims=True)).max(axis=1, keepdims=True)
    return signal + 1.3 * height * np.convolve(peaks, bump, "same")[: signal.shape[1]]


def cases(signal, beats):
    """Each case is a signal, its rate, and the times of its true beats."""
    time_s, noise = beats / RATE_HZ, np.random.default_rng(0).normal(0, 0.3, signal.shape)
    one_missing = signal.copy()
    one_missing[:, beats[20]] = np.nan
    two = slice(beats[10] - 150, beats[11] + 200)
    hour = np.full((2, 3600 * RATE_HZ), np.nan)
    at_360_hz = {
        "flat_first": (np.hstack([np.zeros((2, 45 * RATE_HZ)), signal]), time_s + 45),
        "all_flat": (np.zeros_like(signal), []),
        "all_missing": (np.full_like(signal, np.nan), []),
        "pure_noise": (noise, []),
        "one_missing": (one_missing, time_s),
        "hour_missing": (np.hstack([signal, hour, signal]), [*time_s, *time_s + 3600 + LENGTH_S]),
        "inverted": (signal * [[-1], [1]], time_s),
        "dead_lead": (signal * [[1], [0]], time_s),
        "noisy_lead": (signal + noise * [[0], [3]], time_s),
        "tall_t": (with_tall_t(signal, beats), time_s),
        "tenth": (signal / 10, time_s),
        "tenfold": (signal * 10, time_s),
        "two_beats": (signal[:, two], time_s[10:12] - two.start / RATE_HZ),
        "one_sample": (signal[:, :1], []),
        "one_lead": (signal[:1], time_s),
        "fifteen_leads": (np.random.default_rng(1).normal(0, 0.7, (15, 2)) @ signal, time_s),
    }
    resampled = {
        f"at_{rate}_hz": (resample_poly(signal, rate, RATE_HZ, axis=1), rate, time_s)
        for rate in (100, 257, 2000)
    }
    return {name: (one, RATE_HZ, true) for name, (one, true) in at_360_hz.items()} | resampled


NAMES = list(cases(np.zeros((2, LENGTH_S * RATE_HZ)), np.arange(1, 100) * RATE_HZ))


@pytest.fixture(scope="module")
def hard(client, data, tmp_path_factory):
    record, folder = data / "mitdb" / "115", tmp_path_factory.mktemp("hard")
    marks = wfdb.rdann(str(record), "atr", sampto=LENGTH_S * RATE_HZ)
    beats = marks.sample[np.array(marks.symbol) == "N"]
    built = cases(read_window(record).signal_mv[:, : LENGTH_S * RATE_HZ], beats)
    for name, (signal, rate_hz, _) in built.items():
        write_signal(folder / "in" / name, signal, rate_hz)
    assert holtercloud.run(folder / "in", folder / "archive").failed == {}
    return holtercloud.open_archive(folder / "archive"), built


@pytest.mark.parametrize("name", NAMES)
def test_the_true_beats_are_found_and_no_others(hard, name):
    archive, built = hard
    true_s, beats = built[name][2], archive.beats(name)
    score = score_beats(
        true_s, ["N"] * len(true_s), beats["time_s"], beats["label"], rate_hz=1, learning_s=0
    )
    assert score.extra == 0
    assert score.missed <= len(true_s) // 100  # a beat at the very edge of a gap
    assert beats["label"].isin(["S", "V"]).sum() <= len(true_s) // 50
    assert not (beats["rr_ms"] > 1500).any()


@pytest.mark.parametrize("name", ["all_flat", "all_missing", "pure_noise"])
def test_without_ecg_nothing_is_analysable_and_the_user_is_told(hard, name):
    archive, _ = hard
    row = archive.cohort_table().set_index("recording").loc[name]
    assert row["analysable_s"] == 0
    assert np.isnan(row["hr_mean_bpm"])
    warnings = holtercloud.status(archive.url).set_index("recording").loc[name, "warnings"]
    assert "no part of it is analysable" in warnings


def test_gaps_are_not_analysable(hard):
    analysable_s = hard[0].cohort_table().set_index("recording")["analysable_s"]
    assert analysable_s["hour_missing"] == pytest.approx(2 * LENGTH_S, abs=4)
    assert analysable_s["flat_first"] == pytest.approx(LENGTH_S, abs=2)
    assert analysable_s["one_missing"] == LENGTH_S


def test_ventricular_fibrillation_is_neither_beats_nor_a_pause(client, data, tmp_path):
    record = data / "cudb" / "cu01"
    assert holtercloud.run(record, tmp_path).failed == {}
    marks = wfdb.rdann(str(record), "atr")
    onset_s = marks.sample[marks.symbol.index("[")] / marks.fs

    archive = holtercloud.open_archive(tmp_path)
    beats, during = archive.beats("cu01"), archive.results("cu01").sel(cell=slice(onset_s, None))
    assert during["fibrillation"].mean() > 0.8
    assert (beats["time_s"] > onset_s + 10).sum() < 0.1 * during.sizes["cell"]
    assert not (beats["rr_ms"] > 3000).any()
