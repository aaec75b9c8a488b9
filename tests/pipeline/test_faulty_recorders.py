"""What recorders and rare hearts do to a signal, and artefact in healthy people."""

import numpy as np
import pytest
from scipy.signal import resample_poly

import holtercloud
from benchmarks.artefact import strip_figures, strip_findings
from holtercloud.validation.simulator import Scenario, simulate
from training import datasets
from training.detector.scoring import errors

RATE_HZ = 250


def case(data, name):
    window = datasets.read_window(data / "cases" / name)
    return holtercloud.analyze_signal(window.signal_mv, window.rate_hz)


def pauses_s(found):
    pauses = found.episodes[found.episodes["kind"] == "pause"]
    return (pauses["end_s"] - pauses["start_s"]).tolist()


def simulated(**scenario):
    made = simulate(Scenario(**{"duration_s": 90, **scenario}))
    return made.signal_mv().copy(), made.beats


def test_lost_packets_are_no_pauses(data):
    found = case(data, "lost_packets")
    assert pauses_s(found) == []
    assert found.measures["hr_mean_bpm"] == pytest.approx(63.1, abs=0.5)


def test_clipped_extrasystoles_are_one_beat_each(data):
    label = "".join(case(data, "clipped_extrasystoles").beats["label"])
    # The last extrasystole is cut by the recording's end, and may go either way.
    assert (len(label), label.count("V")) in [(197, 41), (196, 40)]
    assert "VV" not in label


@pytest.mark.parametrize("leads", [("II",), ("II", "V1", "V5")])
@pytest.mark.parametrize("limit_mv", [0.4, 0.7])
def test_clipping_adds_no_beats(leads, limit_mv):
    signal, truth = simulated(leads=leads, v_per_hour=600, wander_mv=0)
    beats = holtercloud.analyze_signal(signal.clip(-limit_mv, limit_mv), RATE_HZ).beats
    assert errors(truth["sample"].to_numpy(), beats["sample"].to_numpy()) == (0, 0)
    assert (beats["label"] == "V").tolist() == (truth["label"] == "V").tolist()


def test_spikes_without_a_complex_are_a_pause(data):
    found = case(data, "pacemaker_loses_capture")
    assert found.beats["label"].tolist() == ["/"] * 201
    assert pauses_s(found) == [pytest.approx(7.7, abs=0.1)]


@pytest.mark.parametrize("leads", [("II",), ("II", "V1")])
@pytest.mark.parametrize("spike_over_qrs", [1, 3])
def test_a_pacemaker_that_loses_capture(leads, spike_over_qrs):
    signal, truth = simulated(leads=leads, qrs_ms=160, wander_mv=0, circadian=0)
    peaks = truth["sample"].to_numpy()
    start, stop = peaks[40] - 75, peaks[46] - 75
    signal[:, start:stop] = np.random.default_rng(0).normal(0, 0.008, (len(leads), stop - start))
    signal[:, peaks - 22] += spike_over_qrs * np.ptp(signal[0])
    found = holtercloud.analyze_signal(signal, RATE_HZ)
    assert errors(np.delete(peaks, np.s_[40:46]), found.beats["sample"].to_numpy()) == (0, 0)
    assert pauses_s(found) == [pytest.approx((peaks[46] - peaks[39]) / RATE_HZ, abs=0.1)]


def test_an_infant_at_300_bpm(data):
    found = case(data, "infant_at_300_bpm")
    assert len(found.beats) == 595
    assert found.measures["hr_mean_bpm"] == pytest.approx(300, abs=1)
    assert "V" not in found.beats["label"].tolist()


@pytest.mark.parametrize("bpm", [270, 330])
@pytest.mark.parametrize("rate_hz", [128, 500])
def test_very_fast_rates(bpm, rate_hz):
    """A tachycardia of 220 a minute, played faster."""
    steady = {"circadian": 0, "vlf_ms": 1, "lf_ms": 1, "hf_ms": 1}
    signal, truth = simulated(heart_rate_bpm=220, **steady)
    signal = resample_poly(signal, rate_hz * 220, RATE_HZ * bpm, axis=1)
    found = holtercloud.analyze_signal(signal, rate_hz)
    assert len(found.beats) == pytest.approx(len(truth), abs=1)
    assert found.measures["hr_mean_bpm"] == pytest.approx(bpm, abs=1)
    assert "V" not in found.beats["label"].tolist()


@pytest.mark.parametrize("decay_s", [0.02, 0.1, 0.4])
def test_an_electrode_pop_is_no_ventricular_beat(decay_s):
    signal, truth = simulated(leads=("II",))
    rng, pop = np.random.default_rng(0), np.exp(-np.arange(2 * RATE_HZ) / RATE_HZ / decay_s)
    for start in range(1000, signal.shape[1] - len(pop), 1733):
        signal[0, start : start + len(pop)] += rng.choice([-1, 1]) * rng.uniform(0.7, 2) * pop
    beats = holtercloud.analyze_signal(signal, RATE_HZ).beats
    missed, extra = errors(truth["sample"].to_numpy(), beats["sample"].to_numpy())
    assert extra == 0
    assert missed <= 3
    assert not beats["label"].isin(["V", "S"]).any()


def test_floors_on_hand_held_strips(data):
    """On the fifth that thresholds are chosen on. The reported fifth selects nothing."""
    figures = strip_figures(strip_findings(datasets.hand_held(datasets.TUNED)))
    assert figures["V in 1,000"] <= 2
    assert figures["Q in 1,000"] <= 20
    assert figures["with an S, %"] <= 4
    assert figures["with a V run, %"] <= 0.2
    assert figures["analysable, %"] >= 97
    assert figures["noisy, F1"] >= 0.5
    assert figures["AF, F1"] >= 0.85
