"""Begum's bands, detector and waves, which share their fixtures."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

from holtercloud.ecg.begum.bands import choose_leads, details
from holtercloud.ecg.begum.waves import POINTS, begum_waves
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.wavelet import detect_wavelet, find_r_peaks
from holtercloud.ecg.types import Window
from holtercloud.errors import SettingsError
from holtercloud.validation.boundaries import boundary_errors, parse_marks, summarize_errors
from holtercloud.validation.ec57 import Confusion, score_beats
from holtercloud.validation.simulator import LeadOff, Pause, Scenario, simulate
from training.datasets import DS1, read_window, records

MINUTE = Scenario(duration_s=60)


def conditioned_of(signal_mv, scenario=MINUTE):
    limits = np.full((len(signal_mv), 2), np.nan, np.float32)
    return condition(Window(signal_mv, scenario.rate_hz, scenario.leads, limits))


def prepared(**changes):
    scenario = replace(MINUTE, **changes)
    simulation = simulate(scenario)
    return simulation.beats, conditioned_of(simulation.signal_mv(), scenario)


def errors(beats, conditioned, **options):
    found_s = find_r_peaks(conditioned, **options) / conditioned.rate_hz
    truth = beats[beats.visible]
    score = score_beats(truth.time_s, truth.label, found_s, ["N"] * len(found_s), 1, learning_s=0)
    return score.missed, score.extra


@pytest.mark.parametrize(("frequency_hz", "gain"), [(0.3, 0), (3, 1), (12, 1), (28, 1), (80, 0)])
def test_details_keep_the_papers_band(frequency_hz, gain):
    tone = np.sin(2 * np.pi * frequency_hz * np.arange(7200) / 360).astype(np.float32)
    assert details(tone, "db6", 7)[1500:-1500].std() / tone.std() == pytest.approx(gain, abs=0.1)


def test_the_soft_threshold_removes_white_noise():
    noise = np.random.default_rng(0).normal(size=20_000).astype(np.float32)
    assert details(noise, "db6", 7)[500:-500].std() < 0.02


@pytest.mark.parametrize("rate_hz", [100, 128, 257, 360, 499, 1000, 2000])
def test_beats_and_waves_are_found_at_any_rate(rate_hz):
    beats, conditioned = prepared(rate_hz=rate_hz, wander_mv=0.15, v_per_hour=200)
    assert errors(beats, conditioned) == (0, 0)
    waves = begum_waves(conditioned, detect_wavelet(conditioned).position)
    for name in ("p_peak", "qrs_onset", "r_peak", "qrs_offset", "t_peak"):
        error_s = waves[name] / conditioned.rate_hz - beats[name] / rate_hz
        assert error_s.abs().median() < 0.02, name
    ordered = np.column_stack([waves[name] for name in POINTS])
    assert not (ordered < np.fmax.accumulate(ordered, axis=1)).any()


@pytest.mark.parametrize(("wavelet", "levels"), [("haar", 5), ("bior2.6", 7), ("coif1", 6)])
def test_other_wavelets_work(wavelet, levels):
    assert errors(*prepared(), wavelet=wavelet, levels=levels) == (0, 0)


@pytest.mark.parametrize(
    ("options", "cause"), [({"wavelet": "morl"}, "morl"), ({"levels": 3}, "5")]
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(SettingsError, match=cause):
        detect_wavelet(prepared()[1], **options)


def test_lead_ii_is_preferred_and_another_stands_in_while_it_is_off():
    beats, conditioned = prepared(leads=("V5", "II"), events=(LeadOff(20, 8, ("II",), True),))
    assert choose_leads(conditioned)[[10, 24, 40]].tolist() == [1, 0, 1]
    assert errors(beats, conditioned) == (0, 0)


def test_a_long_pause_and_a_gap_hold_no_beats():
    beats, conditioned = prepared(events=(Pause(10, 12), LeadOff(40, 6, missing=True)))
    assert errors(beats, conditioned)[1] == 0
    assert not detect_wavelet(conditioned).analysable[40:46].any()
    assert np.isnan(list(begum_waves(conditioned, np.array([43 * 250.0])).values())).all()


def test_a_complex_that_points_down_is_an_r_and_an_s():
    _, conditioned = prepared(leads=("V1",))
    waves = begum_waves(conditioned, detect_wavelet(conditioned).position)
    lead = conditioned.detecting_mv[0]
    assert np.isnan(waves["q_peak"]).all()
    assert (lead[np.rint(waves["r_peak"]).astype(int)] > 0.1).all()
    assert (lead[np.rint(waves["s_peak"]).astype(int)] < -0.3).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("samples", [1, 2, 30, 251, 2500])
@pytest.mark.parametrize("value", [0.0, np.nan, None])
def test_short_flat_and_missing_windows_survive(samples, value):
    signal = simulate(MINUTE).signal_mv(0, samples)
    conditioned = conditioned_of(signal if value is None else np.full_like(signal, value))
    position = detect_wavelet(conditioned).position
    assert value is None or not len(position)
    for given in (position, np.array([0.0, samples - 1.0])):
        assert {at.shape for at in begum_waves(conditioned, given).values()} == {given.shape}


def test_detection_floor_on_ds1(data):
    total = Confusion()
    for name in DS1.split():
        marks = wfdb.rdann(str(data / "mitdb" / name), "atr")
        found = find_r_peaks(condition(read_window(data / "mitdb" / name)))
        total += score_beats(marks.sample, marks.symbol, found, ["N"] * len(found), 360)
    assert total.qrs_sensitivity_pct > 98.8
    assert total.qrs_predictivity_pct > 99.2


@pytest.mark.usefixtures("data")
def test_delineation_floor_on_ludb():
    found = []
    for record in records("ludb")[::3]:
        conditioned, marks = condition(read_window(record)), wfdb.rdann(str(record), "ii")
        waves = begum_waves(conditioned, detect_wavelet(conditioned).position)
        reference = parse_marks(marks.sample / 2, marks.symbol, conditioned.rate_hz)
        found.append(boundary_errors(reference, waves, conditioned.rate_hz))
    summary = summarize_errors(found)
    assert (summary.found_pct > 78).all()
    assert (summary.sd_ms[["qrs_onset", "qrs_offset"]] < 20).all()
    assert (summary.sd_ms[["p_peak", "t_peak"]] < 40).all()
