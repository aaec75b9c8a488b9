import numpy as np
import pytest

from holtercloud.ecg.conditioning.multivectors import MULTIVECTORS
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.validation.ec57 import Confusion
from holtercloud.validation.simulator import (
    STANDARD_LEADS,
    AtrialFibrillation,
    Bigeminy,
    LeadOff,
    Run,
)
from training.datasets import DS1, PACED, read_window, records
from training.detector.scoring import detect_in_blocks, errors, score_record, simulated
from training.material.strips import window_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
STEADY = {"circadian": 0, "vlf_ms": 1, "lf_ms": 1, "hf_ms": 1}
SCENARIOS = {
    "25 bpm": {"heart_rate_bpm": 25},
    "250 bpm": {"heart_rate_bpm": 250, **STEADY},
    "VT": {"events": (Run(10, "V", 4, 130), Run(20, "V", 40, 190))},
    "bigeminy": {"events": (Bigeminy(5, 50),)},
    "AF": {"events": (AtrialFibrillation(5, 50, 140),)},
    "wide": {"qrs_ms": 170, "v_per_hour": 500, "multifocal": True},
    "45 s flat first": {"events": (LeadOff(0, 45),)},
    "100 Hz": {"rate_hz": 100, "mains_mv": 0.5},
    "2 kHz, 12 leads": {"rate_hz": 2000, "leads": STANDARD_LEADS, "duration_s": 10},
    "one lead": {"leads": ("V1",)},
}


def pulses(truth, samples, delay, width):
    return np.exp(-0.5 * ((np.arange(samples) - truth[:, None] - delay) / width) ** 2).sum(axis=0)


SPOILERS = {
    "a tenth": lambda x, truth: np.round(x * 20) / 200,
    "tenfold, inverted, offset": lambda x, truth: 300 - 10 * x,
    "dead lead": lambda x, truth: x * [[0], [1], [1]],
    "noisy lead": lambda x, truth: x + np.random.default_rng(0).normal(0, [[3], [0], [0]], x.shape),
    "collinear": lambda x, truth: x[0] * [[1], [-2], [0.5]],
    "one missing sample": lambda x, truth: np.where(
        np.arange(x.shape[1]) == truth[9] // 1, np.nan, x
    ),
    "clipped": lambda x, truth: np.minimum(x[0], 0.5 * x[0].max()),
    "tall T": lambda x, truth: x[0] + 1.5 * np.ptp(x[0]) * pulses(truth, x.shape[1], 70, 11),
    "pacing spikes": lambda x, truth: x + 4 * pulses(np.rint(truth), x.shape[1], -45, 0.3),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_rhythms_rates_and_leads(name):
    signal, truth = simulated(**SCENARIOS[name])
    rate_hz = SCENARIOS[name].get("rate_hz", 250)
    beats, _ = detect_in_blocks(window_of(signal, rate_hz), detect_fused)
    end = signal.shape[1] - 0.15 * rate_hz  # a beat that is cut off may go either way
    assert errors(truth[truth < end], beats[beats < end], rate_hz) == (0, 0)


@pytest.mark.parametrize("name", SPOILERS)
def test_spoilt_signals(name):
    signal, truth = simulated()
    found = detect_fused(condition(window_of(SPOILERS[name](signal, truth))))
    assert errors(truth, found.position) == (0, 0)
    assert found.analysable.all()


def test_two_beats_only():
    signal, truth = simulated(duration_s=5)
    found = detect_fused(condition(window_of(signal[:, : int(truth[2]) - 60])))
    assert errors(truth[:2], found.position) == (0, 0)


@pytest.mark.parametrize("rate_hz", [128, 250])
def test_positions_are_steady_and_on_the_main_peak(rate_hz):
    signal, truth = simulated(rate_hz=rate_hz, muscle_mv=0.03)
    error_ms = (
        (detect_fused(condition(window_of(signal, rate_hz))).position - truth) * 1e3 / rate_hz
    )
    assert abs(error_ms.mean()) < 8
    assert error_ms.std() < 0.6


def test_positions_do_not_jump_between_an_r_and_an_s_of_one_size():
    truth = np.arange(100, 15_000, 203.3)
    r_wave, s_wave = (pulses(truth, 15_000, delay, 3) for delay in (0, 10))
    breathing = 1 + 0.2 * np.sin(np.arange(15_000) / 160)
    signal = r_wave * breathing - s_wave + np.random.default_rng(0).normal(0, 0.01, 15_000)
    assert np.ptp(detect_fused(condition(window_of(signal))).position - truth) < 1


def test_the_multivector_drives_the_detector(data):
    whole = read_window(data / "nstdb" / "118e00")
    found = [detect_in_blocks(whole, detect_fused, multivector=name)[0] for name in MULTIVECTORS]
    assert len({beats.tobytes() for beats in found}) == len(MULTIVECTORS)
    assert all(sum(errors(found[2], beats, 360)) < 150 for beats in found)


@pytest.mark.parametrize(
    ("database", "floor_pct"), [("mitdb", 99.85), ("svdb", 99.85), ("nstdb", 93)]
)
def test_accuracy_on_the_development_records(data, database, floor_pct):
    names = f"{DS1} {PACED}".split()
    chosen = [record for record in records(database) if database != "mitdb" or record.name in names]
    score = sum((score_record(record, detect_fused) for record in chosen), Confusion())
    assert min(score.qrs_sensitivity_pct, score.qrs_predictivity_pct) >= floor_pct
