import tracemalloc
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from scipy import interpolate, signal

from holtercloud.errors import SettingsError
from holtercloud.validation.simulator import (
    STANDARD_LEADS,
    AtrialFibrillation,
    Bigeminy,
    LeadOff,
    Noise,
    Pause,
    RateChange,
    Run,
    Scenario,
    STShift,
    simulate,
)
from holtercloud.validation.simulator.loops import interpolate_around
from holtercloud.validation.simulator.waves import add_paths

BUSY = Scenario(
    duration_s=400,
    mains_mv=0.02,
    events=(
        Run(20, "V", 2),
        Run(30, "S", 8, 160),
        Bigeminy(50, 15),
        Pause(80, 3.5),
        AtrialFibrillation(100, 90),
        Noise(120, 30, "motion", 0.3, ("V2",)),
        STShift(220, 60, 0.1, "V5"),
        LeadOff(300, 10, missing=True),
        LeadOff(320, 10, ("II",)),
    ),
)


@pytest.fixture(scope="module")
def busy():
    return simulate(BUSY)


def episode(simulation, kind):
    (row,) = simulation.episodes.query("kind == @kind").itertuples()
    return row, simulation.beats[simulation.beats.time_s.between(row.start_s, row.end_s)]


def test_any_cut_gives_the_same_samples(busy):
    cuts = [0, 0, 1, 777, 32_767, 32_769, 70_001, BUSY.samples]
    again = simulate(BUSY)
    pieces = [again.signal_mv(start, stop) for start, stop in pairwise(cuts)]
    np.testing.assert_array_equal(np.hstack(pieces), busy.signal_mv())


def test_the_seed_moves_beats_and_noise_does_not(busy):
    assert simulate(replace(BUSY, muscle_mv=0.1)).beats.equals(busy.beats)
    assert not simulate(replace(BUSY, seed=1)).beats.equals(busy.beats)


def test_the_heart_is_silent_exactly_outside_the_true_waves():
    simulation = simulate(Scenario(duration_s=100, rate_hz=1000, s_per_hour=300, v_per_hour=300))
    clean, beats = simulation.clean_mv(0, 98_000), simulation.beats
    assert set(beats.label) == {"N", "S", "V"}
    inside = np.zeros(100_000, bool)
    for first, last in [("p_onset", "p_offset"), ("qrs_onset", "t_offset")]:
        for onset, offset in np.ceil(beats[[first, last]].dropna().to_numpy()).astype(int):
            inside[onset:offset] = True
    np.testing.assert_array_equal(clean.any(axis=0), inside[:98_000])


def test_events_of_the_rhythm_are_as_asked(busy):
    assert "".join(episode(busy, "v_couplet")[1].label) == "VV"
    run = episode(busy, "s_run")[1]
    assert "".join(run.label) == "S" * 8
    assert np.diff(run.time_s) == pytest.approx(60 / 160)
    assert "".join(episode(busy, "v_bigeminy")[1].label).startswith("VNVNVNVNV")
    assert np.diff(episode(busy, "pause")[1].time_s) == pytest.approx([3.5])


def test_fibrillation_is_irregular_with_f_waves_and_no_p(busy):
    row, beats = episode(busy, "af")
    rr_s = np.diff(beats.time_s)
    assert (row.start_s, row.end_s) == pytest.approx((100, 190), abs=1.5)
    assert 60 / rr_s.mean() == pytest.approx(100, rel=0.07)
    assert rr_s.std() / rr_s.mean() > 0.18
    assert beats.p_peak.isna().all()
    between = np.ceil(beats.t_offset).astype(int)
    assert busy.clean_mv()[0, between].std() > 0.015


def test_an_st_shift_has_its_size_in_the_named_lead(busy):
    added = busy.clean_mv() - simulate(replace(BUSY, events=BUSY.events[:5])).clean_mv()
    at_j80 = added[:, (busy.beats.qrs_offset[:-1] + 20).astype(int)].T
    np.testing.assert_allclose(at_j80, busy.st_shift_mv[:-1], atol=1e-5)
    assert at_j80[busy.beats.time_s[:-1].between(230, 270), 2] == pytest.approx(0.1, abs=1e-5)


def test_lead_off_hides_beats_only_when_no_lead_is_left(busy):
    recorded = busy.signal_mv()
    assert np.isnan(recorded[:, 75_000:77_500]).all()
    assert np.isnan(recorded).sum() == 3 * 2500
    assert recorded[:, 80_000:82_500].any(axis=1).tolist() == [False, True, True]
    assert (busy.beats.visible != busy.beats.time_s.between(300, 310)).all()


def test_noise_has_the_size_asked_for():
    burst = Noise(1000, 1000, "motion", 0.3, ("V2",))
    simulation = simulate(Scenario(duration_s=3000, wander_mv=0.2, muscle_mv=0.01, events=(burst,)))
    wander = simulation.wander_mv()
    rest = simulation.signal_mv() - simulation.clean_mv() - wander
    assert wander.std(axis=1) == pytest.approx(0.2, rel=0.1)
    assert rest[:, 250_000:500_000].std(axis=1) == pytest.approx([0.01, 0.3, 0.01], rel=0.1)
    assert abs(np.corrcoef(wander)[0, 1]) < 0.2


def test_mains_has_its_frequency_and_amplitude():
    quiet = Scenario(duration_s=10, amplitude=0, wander_mv=0, muscle_mv=0)
    hum = simulate(replace(quiet, mains_mv=0.1, mains_hz=60)).signal_mv()
    assert np.abs(np.fft.rfft(hum))[:, 600] / 1250 == pytest.approx(0.1, rel=0.01)


def test_lf_and_hf_have_their_power():
    scenario = Scenario(duration_s=3600, heart_rate_bpm=75, lf_ms=40, hf_ms=20)
    time_s = simulate(scenario).beats.time_s.to_numpy()
    even = interpolate.CubicSpline(time_s[:-1], np.diff(time_s) * 1000)(np.arange(2, 3590, 0.25))
    frequency, power = signal.welch(even, 4, nperseg=2048)
    bands = [power[(frequency > a) & (frequency <= b)] for a, b in [(0.04, 0.15), (0.15, 0.4)]]
    assert [band.sum() * frequency[1] for band in bands] == pytest.approx([800, 200], rel=0.03)


def test_a_day_is_slowest_at_night_and_a_slab_needs_little_memory():
    day = simulate(Scenario(duration_s=86_400, start=datetime(2024, 1, 1)))
    per_hour = np.bincount((day.beats.time_s // 3600).astype(int))
    assert per_hour[[3, 15]] / 60 == pytest.approx([70 * 0.85, 70 * 1.15], rel=0.02)
    day.signal_mv(0, 1)
    tracemalloc.start()
    slab = day.signal_mv(20_000_000, 20_900_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * slab.nbytes


def test_qt_follows_a_step_of_rate_with_its_slope_and_lag():
    step = RateChange(100, 900, rate_bpm=100, ramp_s=1)
    steady = Scenario(heart_rate_bpm=60, circadian=0, vlf_ms=0, lf_ms=0, hf_ms=0, duration_s=900)
    beats = simulate(replace(steady, qt_rr_slope=0.2, qt_lag_s=60, events=(step,))).beats
    qt_ms = np.interp([90, 161.5, 890], beats.time_s, (beats.t_offset - beats.qrs_onset) * 4)
    assert qt_ms == pytest.approx([410, 330 + 80 / np.e, 330], abs=1)


def test_leads_keep_their_relations_even_in_noise():
    names = (*STANDARD_LEADS, "CS4", "chest 1", "chest 2")
    simulation = simulate(Scenario(duration_s=10, leads=names, mains_mv=0.05))
    lead = dict(zip(names, simulation.signal_mv(), strict=True))
    np.testing.assert_allclose(lead["III"], lead["II"] - lead["I"], atol=1e-5)
    np.testing.assert_allclose(lead["aVR"] + lead["aVL"] + lead["aVF"], 0, atol=1e-5)
    np.testing.assert_allclose(lead["CS4"], lead["V4"] - lead["aVR"] * 2 / 3, atol=1e-5)
    assert np.linalg.matrix_rank(simulation.lead_vectors[-2:], tol=0.2) == 2


@pytest.mark.parametrize("duration_s", [0.01, 0.7, 3])
@pytest.mark.parametrize("heart_rate_bpm", [20, 250])
def test_extremes_still_give_a_signal(duration_s, heart_rate_bpm):
    scenario = Scenario(duration_s=duration_s, heart_rate_bpm=heart_rate_bpm, rate_hz=100)
    recorded = simulate(replace(scenario, events=(AtrialFibrillation(0, 60),))).signal_mv()
    assert recorded.shape == (3, scenario.samples)
    assert np.abs(recorded).max() < 3


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Scenario(duration_s=-1), "duration_s must be from"),
        (lambda: Scenario(heart_rate_bpm=float("nan")), "heart_rate_bpm must be from"),
        (lambda: Scenario(leads=("II", "II")), "distinct"),
        (lambda: Run(5, "N"), "label must be one of"),
        (lambda: Scenario(events=(Pause(400, 3),)), "after the recording's end"),
        (lambda: Scenario(events=(LeadOff(1, 3, ("V9",)),)), "names a lead"),
        (lambda: simulate(Scenario(events=(Bigeminy(5, 90), Pause(20, 3)))), "overlaps"),
        (lambda: simulate(Scenario()).signal_mv(0, 75_001), "not within"),
    ],
)
def test_impossible_requests_name_their_cause(make, cause):
    with pytest.raises(SettingsError, match=cause):
        make()


def test_kernels_equal_numpy():
    rng = np.random.default_rng(0)
    table, played = rng.normal(size=50).astype(np.float32), np.empty(200, np.float32)
    interpolate_around(table, 48.5, 0.7, played)
    expected = np.interp(48.5 + 0.7 * np.arange(200), np.arange(50), table, period=50)
    np.testing.assert_allclose(played, expected, atol=1e-5)

    paths, gain = rng.normal(size=(2, 9, 3)), rng.normal(size=(2, 3))
    onset, offset, shape = np.array([-3.5, 10.2]), np.array([14.1, 44.4]), np.array([1, 0])
    drawn, expected = np.zeros((3, 40), np.float32), np.zeros((3, 40))
    add_paths(paths, onset, offset, shape, gain, drawn)
    for wave, axis in np.ndindex(2, 3):
        knots, path = np.linspace(onset[wave], offset[wave], 9), paths[shape[wave], :, axis]
        expected[axis] += gain[wave, axis] * np.interp(np.arange(40), knots, path, 0, 0)
    np.testing.assert_allclose(drawn, expected, atol=1e-5)
