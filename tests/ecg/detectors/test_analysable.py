"""Unknown is not zero: what yields no beats, and when that silence can be believed."""

import numpy as np
import pytest

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.fused import conclude, detect_fused
from holtercloud.ecg.detectors.vote import detect_vote
from holtercloud.validation.simulator import LeadOff, Noise, Pause
from training.datasets import read_window
from training.detector.scoring import detect_in_blocks, errors, simulated
from training.material.strips import window_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
both_detectors = pytest.mark.parametrize("detector", [detect_fused, detect_vote])
NOISES = {
    "white": lambda white: 0.1 * white,
    "drift": lambda white: 0.01 * white.cumsum(axis=1),
    "mains": lambda white: np.sin(2 * np.pi * 50.1 * np.arange(white.shape[1]) / 250) + white / 500,
    "last bit": lambda white: 0.005 * np.rint(white / 4),
    "flat": lambda white: 0 * white + 1,
    "missing": lambda white: np.nan * white,
}


@both_detectors
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("shape", [(1, 75_000), (3, 30_000), (12, 2500), (2, 130), (2, 1)])
def test_noise_has_no_beats_and_is_not_analysable(detector, noise, shape):
    found = detector(
        condition(window_of(NOISES[noise](np.random.default_rng(0).normal(size=shape))))
    )
    assert (len(found.position), found.analysable.sum()) == (0, 0)


@both_detectors
def test_real_muscle_and_motion_noise_has_next_to_no_beats(detector, data):
    """The networks have not seen this motion. Some seconds of it are as regular as a heart."""
    stressed, clean = (read_window(data / name).signal_mv for name in ("nstdb/118e00", "mitdb/118"))
    for noise in (stressed - clean, read_window(data / "noise" / "ma").signal_mv):
        beats, analysable = detect_in_blocks(window_of(noise, 360), detector)
        assert max(len(beats), analysable.sum()) <= 12  # of 1,800 s


@both_detectors
@pytest.mark.parametrize("seconds", [2, 4, 15])
def test_a_clean_pause_is_analysable(detector, seconds):
    signal, truth = simulated(events=(Pause(20, seconds),))
    found = detector(condition(window_of(signal)))
    assert errors(truth, found.position) == (0, 0)
    assert found.analysable.all()


@pytest.mark.parametrize("leads", [1, 3])
def test_p_waves_alone_are_an_analysable_pause(leads):
    signal, truth = simulated(wander_mv=0)
    blocked = truth[20:34].astype(int)
    for peak in blocked:
        signal[:, peak - 14 : peak + 110] = np.random.default_rng(peak).normal(0, 0.008, (3, 124))
    found = detect_fused(condition(window_of(signal[:leads])))
    assert errors(np.delete(truth, np.s_[20:34]), found.position) == (0, 0)
    assert found.analysable.all()


@both_detectors
@pytest.mark.parametrize(
    "events",
    [
        (LeadOff(20, 10),),
        (LeadOff(20, 10, missing=True),),
        (Pause(19, 11), Noise(20, 10, "motion", 1)),
        (Pause(19, 11), Noise(20, 10, "muscle", 0.3)),
        (Pause(19, 30),),
    ],
)
def test_a_silence_that_may_hide_beats_is_not_analysable(detector, events):
    found = detector(condition(window_of(simulated(events=events)[0])))
    assert not found.analysable[21:29].any()
    assert found.analysable[np.r_[:15, 55:60]].all()
    assert found.analysable[found.position.astype(int) // 250].all()


def test_a_lead_of_faint_noise_does_not_prove_a_pause():
    signal, _ = simulated(events=(LeadOff(20, 6),))
    signal[1] = np.random.default_rng(0).normal(0, 0.01, signal.shape[1])
    assert not detect_fused(condition(window_of(signal))).analysable[20:26].any()


def test_beats_that_a_detector_missed_do_not_become_a_pause():
    signal, truth = simulated()
    found = conclude(condition(window_of(signal)), np.delete(truth, np.s_[30:34]).astype(int) + 9)
    assert not found.analysable[int(truth[31]) // 250]
    assert errors(truth, found.position) == (4, 0)
