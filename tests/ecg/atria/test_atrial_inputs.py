import numpy as np

from holtercloud.ecg.atria.inputs import POINT_HZ, atrial_inputs, slopes
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.traces import trace
from holtercloud.ecg.families.finding import find_families
from training.material.strips import window_of

RATE_HZ = 250
TIME_S = np.arange(30 * RATE_HZ) / RATE_HZ
BEATS_S = np.arange(1.003, 29, 1.011)


def bumps(at_s, width_s):
    return np.exp(-0.5 * ((TIME_S - np.reshape(at_s, (-1, 1))) / width_s) ** 2).sum(axis=0)


CYCLES = (
    bumps(BEATS_S, 0.012) + 0.4 * bumps(BEATS_S + 0.3, 0.05) + 0.1 * bumps(BEATS_S - 0.16, 0.02)
)


def inputs_of(signal):
    conditioned = condition(
        window_of(signal + np.random.default_rng(0).normal(0, 1e-3, len(TIME_S)) * np.max(signal))
    )
    families = find_families(conditioned, conditioned.measuring_mv, BEATS_S * RATE_HZ)
    return atrial_inputs(trace(conditioned), families)


def steepest(slope, start_s, end_s):
    return np.abs(slope[0, round(start_s * POINT_HZ) : round(end_s * POINT_HZ)]).max()


def test_a_wave_on_one_t_wave_is_all_that_is_left_of_it():
    hidden_s, plain_s = BEATS_S[[12, 18]] + 0.3
    inputs = inputs_of(CYCLES + 0.08 * bumps(hidden_s, 0.02))
    recorded, atrial = slopes(inputs, "recorded"), slopes(inputs, "atrial")
    plain = steepest(atrial, plain_s - 0.1, plain_s + 0.1)
    assert plain < 0.1 * steepest(recorded, plain_s - 0.1, plain_s + 0.1)
    assert steepest(atrial, hidden_s - 0.1, hidden_s + 0.1) > 5 * plain


def test_the_p_waves_before_the_beats_are_left_whole():
    inputs, p_s = inputs_of(CYCLES), BEATS_S[12] - 0.16
    recorded, atrial = (
        steepest(slopes(inputs, name), p_s - 0.04, p_s + 0.04) for name in ("recorded", "atrial")
    )
    assert abs(atrial / recorded - 1) < 0.05


def test_the_gain_changes_nothing():
    np.testing.assert_allclose(inputs_of(CYCLES * 4), inputs_of(CYCLES), atol=0.05)


def test_a_lost_lead_shows_nothing():
    conditioned = condition(window_of(np.array([CYCLES, np.full(len(CYCLES), np.nan)])))
    families = find_families(conditioned, conditioned.measuring_mv, BEATS_S * RATE_HZ)
    live, lost = atrial_inputs(trace(conditioned), families)
    assert live.any()
    assert not lost.any()
