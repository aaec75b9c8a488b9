from dataclasses import replace

import numpy as np
import pytest

from benchmarks.isoelectric import (
    fuzzy_curve,
    high_pass,
    pq_level_uv,
    simulated_errors_uv,
    wander_left_uv,
)
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.isoelectric import curve as fitting
from holtercloud.ecg.isoelectric import probes
from holtercloud.ecg.isoelectric.curve import KNOTS_PER_CELL, fit_isoelectric, subtract_isoelectric
from holtercloud.validation.simulator import AtrialFibrillation, Bigeminy, LeadOff, Pause, Run
from training.waves.scoring import as_window, excerpt, find_beats, simulated

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_wander_is_removed_from_real_records(data):
    assert wander_left_uv(fuzzy_curve, (0.05, 0.5)).to_numpy().max() < 25


def test_the_level_is_that_of_the_annotated_pq_segments(data):
    assert pq_level_uv(fuzzy_curve).mean() < 10


@pytest.mark.parametrize("bpm", [40, 90, 170])
def test_an_st_shift_is_kept_under_wander(bpm):
    errors = simulated_errors_uv(fuzzy_curve, bpm)
    assert errors["RMS error"] < 15
    assert abs(errors["ST level error"]) < 5
    assert errors["ST shift read"] == pytest.approx(100, abs=5)


def test_the_st_trial_can_fail():
    assert simulated_errors_uv(high_pass, 90)["ST shift read"] < 85


@pytest.mark.parametrize(
    "event", [AtrialFibrillation(10, 40), Bigeminy(10, 40), Pause(20, 6), Run(20, "V", beats=4)]
)
def test_arrhythmia_does_not_bend_the_curve(event):
    truth, window = simulated(duration_s=60, wander_mv=0.2, events=(event,))
    beats = find_beats(window)
    error = beats.conditioned.wide_mv - beats.corrected_mv - truth.wander_mv()
    assert np.sqrt(np.mean(error[:, 500:-500] ** 2)) < 0.04


def test_a_user_subtracts_the_knots_by_interpolation():
    _, window = simulated(duration_s=20.3, rate_hz=257, wander_mv=0.3)
    conditioned, corrected, position, _ = find_beats(window)
    knots = fit_isoelectric(conditioned, position)
    assert knots.shape == (3, 21 * KNOTS_PER_CELL + 1)
    at = np.arange(knots.shape[1]) * conditioned.cell / KNOTS_PER_CELL
    curve = [np.interp(np.arange(corrected.shape[1]), at, lead) for lead in knots]
    np.testing.assert_allclose(corrected, conditioned.wide_mv - curve, atol=1e-5)


def test_overlapping_windows_agree():
    _, window = simulated(duration_s=160, wander_mv=0.3)
    early, late = (fuzzy_curve(excerpt(window, start_s, 100)) for start_s in (0, 60))
    assert np.abs(early[:, 79 * 250 : 81 * 250] - late[:, 19 * 250 : 21 * 250]).max() < 0.005


def test_the_curve_follows_gain_and_offset():
    beats = find_beats(simulated(duration_s=30, wander_mv=0.3)[1])
    moved = replace(beats.conditioned, wide_mv=beats.conditioned.wide_mv / 10 + 3)
    knots = fit_isoelectric(beats.conditioned, beats.position)
    np.testing.assert_allclose(fit_isoelectric(moved, beats.position), knots / 10 + 3, atol=1e-4)


@pytest.mark.parametrize("missing", [False, True])
def test_a_lost_lead_has_no_curve(missing):
    lost = LeadOff(20, 20, leads=("V2",), missing=missing)
    conditioned, corrected, position, _ = find_beats(simulated(duration_s=60, events=(lost,))[1])
    unknown = np.isnan(fit_isoelectric(conditioned, position))
    assert unknown[1, 21 * KNOTS_PER_CELL : 39 * KNOTS_PER_CELL].all()
    assert unknown.sum() <= 22 * KNOTS_PER_CELL
    assert not corrected[1, 21 * 250 : 39 * 250].any()


def test_without_beats_the_curve_follows_the_signal():
    time_s = np.arange(5000) / 250
    noise = np.random.default_rng(0).normal(0, 0.01, (1, 5000))
    conditioned = condition(as_window(np.sin(time_s) + noise, 250, ["II"]))
    corrected = subtract_isoelectric(conditioned, fit_isoelectric(conditioned, np.zeros(0)))
    assert 0.005 < np.sqrt(np.mean(corrected**2)) < 0.015


def in_a_lane(kernel, first, *by_lead, last=()):
    """Run a kernel on one lead, beside three others that hold noise."""
    wide = [np.random.default_rng(0).random((len(one), fitting.ABREAST)) for one in by_lead]
    for lanes, values in zip(wide, by_lead, strict=True):
        lanes[:, 2] = values
    return kernel(first, *wide, *last)[:, 2]


def test_the_band_solver_is_penalized_least_squares():
    rng = np.random.default_rng(1)
    place, target, membership = rng.uniform(0, 19, 50), rng.normal(size=50), rng.random(50)
    hats = np.maximum(1 - np.abs(place[:, None] - np.arange(20)), 0)
    normal = hats.T * membership @ hats
    for order, price in enumerate(fitting.STIFFNESS, start=1):
        differences = np.diff(np.eye(20), order, axis=0)
        normal += price * differences.T @ differences
    curve = in_a_lane(fitting._fit_curve, place, target, membership, last=[fitting._bending(20)])
    np.testing.assert_allclose(curve, np.linalg.solve(normal, hats.T * membership @ target))
    np.testing.assert_allclose(
        in_a_lane(fitting._heights, place, target, curve), target - hats @ curve
    )


def test_offsets_and_memberships_match_their_plain_forms():
    rng = np.random.default_rng(2)
    phase, height, weight = np.tile([2, 1, 0], 30), rng.normal(size=90), rng.random(90)
    beats_apart = np.abs(np.arange(90)[:, None] - np.arange(90)) // 3
    shares = weight * (1 - 1 / fitting.MEMORY_BEATS) ** (beats_apart - 1.0)
    shares *= (phase[:, None] == phase) & (beats_apart > 0)
    offsets = np.where(phase, shares @ height / shares.sum(axis=1), 0)
    np.testing.assert_allclose(
        in_a_lane(fitting._phase_offsets, phase, height, weight, last=[3]), offsets
    )

    overall = np.average(np.abs(height), weights=weight)
    spread = (np.bincount(phase, weight * np.abs(height)) + overall) / (
        np.bincount(phase, weight) + 1
    )
    spread = np.maximum(spread[phase], overall)
    expected = weight * (overall / spread) ** 2 * np.where(phase, fitting.REST_SHARE, 1)
    expected /= 1 + (height / (fitting.COHERENCE * spread)) ** 2
    np.testing.assert_allclose(
        in_a_lane(fitting._memberships, phase, height, weight, last=[3]), expected
    )


def test_the_probe_kernels_match_their_plain_forms():
    signal = np.random.default_rng(3).random((3, 200), np.float32)
    peak = np.array([60, 150])
    means = signal[:, peak[:, None] + np.arange(5)].mean(axis=2)
    np.testing.assert_allclose(probes._average(signal, peak, 5), means, rtol=1e-5)

    at = peak[:, None] - np.arange(40)
    parts = signal[0, at], np.abs(signal[:, at + 2] - signal[:, at - 2]).sum(axis=0)
    expected = sum(part / part.max(axis=1, keepdims=True) for part in parts)
    found = probes._restlessness(signal[:1], signal, peak.astype(float), 40, 2)
    np.testing.assert_allclose(found, expected, rtol=1e-5)
