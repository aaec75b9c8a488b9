"""Rhythms in real signal: faults that were seen, the same kinds in other records, and floors."""

import numpy as np
import pytest

import holtercloud
from benchmarks.rhythms import patch_readings, patch_scores, patch_timelines
from training.datasets import read_window
from training.material.strips import RATE_HZ, add_wave, around, levelled, read_strip

OTHERS = ["mitdb/101", "mitdb/115", "mitdb/112", "mitdb/230", "nsrdb/16265"]
QRS_ONSET, T_END = 18, 110  # samples before and after a beat


def analysed(record):
    window = read_window(record)
    return holtercloud.analyze_signal(window.signal_mv, window.rate_hz)


def share(found, rhythm):
    rows = found.rhythms
    return (rows["end_s"] - rows["start_s"])[rows["rhythm"] == rhythm].sum() / rows["end_s"].max()


def test_every_fourth_beat_blocked(data):
    found = analysed(data / "cases" / "av_block_4_to_3")
    assert found.beats["label"].tolist() == ["N"] * 194
    assert share(found, "av_block_2_type_2") > 0.9


def test_wenckebach_3_to_2(data):
    found = analysed(data / "cases" / "wenckebach_3_to_2")
    assert found.beats["label"].tolist() == ["N"] * 150
    assert found.measures["hr_mean_bpm"] == pytest.approx(50.1, abs=0.2)
    assert share(found, "av_block_2_type_1") > 0.9


def test_a_standstill_of_25_s(data):
    found = analysed(data / "cases" / "standstill_of_25_s")
    assert found.measures["pause_longest_s"] == pytest.approx(26, abs=0.5)
    assert "asystole" in set(found.rhythms["rhythm"])


def built(record, delays_s, pp_s=0.8):
    """A record's median P wave at a steady pace. Its QRS-T follows after each delay but NaN."""
    strip = read_strip(record).cut(0, 60 * RATE_HZ)
    beats, rng = strip.beats[1:-1], np.random.default_rng(0)
    p_wave = levelled(np.median(around(strip.signal, beats, 68, -QRS_ONSET), axis=1))
    rest = levelled(np.median(around(strip.signal, beats, QRS_ONSET, T_END), axis=1))
    signal = rng.normal(0, 0.01, (len(p_wave), round((len(delays_s) + 1) * pp_s * RATE_HZ)))
    for turn, delay_s in enumerate(delays_s):
        at = round((turn + 0.5) * pp_s * RATE_HZ + rng.normal(0, 1.5))
        add_wave(signal, p_wave, at)
        if not np.isnan(delay_s):
            add_wave(signal, rest, at + p_wave.shape[1] + round(delay_s * RATE_HZ))
    found = holtercloud.analyze_signal(signal, RATE_HZ)
    assert found.beats["label"].tolist() == ["N"] * np.isfinite(delays_s).sum()
    return found


@pytest.mark.parametrize("record", OTHERS)
@pytest.mark.parametrize(
    ("period", "rhythm"),
    [([0, 0, 0, np.nan], "av_block_2_type_2"), ([0.02, 0.13, np.nan], "av_block_2_type_1")],
)
def test_block_built_from_other_records(data, record, period, rhythm):
    assert share(built(data / record, period * 40), rhythm) > 0.85


@pytest.mark.parametrize("record", OTHERS)
def test_a_standstill_built_from_other_records(data, record):
    found = built(data / record, [0] * 70 + [np.nan] * 39 + [0] * 70)
    assert found.measures["pause_longest_s"] == pytest.approx(32, abs=0.1)


def test_a_healthy_subject_has_sinus_rhythm_alone(data):
    found = analysed(data / "nsrdb" / "16265")
    assert set(found.rhythms["rhythm"]) <= {"sinus", "noise"}
    assert found.measures["blocked_p_waves"] + found.measures["blocked_early_p_waves"] <= 2


def test_the_floor_on_the_chest_patch(data):
    """Thresholds were chosen on these strips."""
    readings = patch_readings()
    f1 = patch_scores(patch_timelines(readings["record"].unique()), readings)["f1"]
    assert f1.mean() >= 0.7
    assert f1.min() >= 0.4
