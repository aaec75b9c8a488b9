import numpy as np
import pytest
import wfdb

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.ecg.rhythm.ventricular_fibrillation import suspect_fibrillation
from holtercloud.validation.simulator import AtrialFibrillation, Noise, Run
from training.datasets import read_window, records
from training.detector.scoring import simulated
from training.material.strips import window_of


def test_real_fibrillation_is_suspected_and_not_analysable(data):
    truth, suspected, analysable = [], [], []
    for record in [*records("cudb"), data / "mitdb" / "207"]:
        conditioned, marks = condition(read_window(record)), wfdb.rdann(str(record), "atr")
        suspected.append(suspect_fibrillation(conditioned))
        analysable.append(detect_fused(conditioned).analysable)
        brackets = marks.sample[np.isin(marks.symbol, ["[", "]"])] / conditioned.cell
        truth.append(np.searchsorted(brackets, np.arange(len(suspected[-1])) + 0.5) % 2 == 1)
    truth, suspected, analysable = map(np.concatenate, (truth, suspected, analysable))
    assert suspected[truth].mean() > 0.7
    assert suspected[~truth].mean() < 0.002
    assert analysable[truth].mean() < 0.1
    assert not (suspected & analysable).any()


def test_real_noise_and_rhythms_raise_no_alarm(data):
    for record in [*records("noise"), data / "nstdb" / "118e_6", *records("svdb")[::4]]:
        assert not suspect_fibrillation(condition(read_window(record))).any(), record


@pytest.mark.parametrize(
    "event", [Run(10, "V", 60, 190), AtrialFibrillation(5, 50, 170), Noise(5, 50, "motion", 2)]
)
def test_fast_rhythms_and_motion_raise_no_alarm(event):
    assert not suspect_fibrillation(condition(window_of(simulated(events=(event,))[0]))).any()


def test_a_tremor_in_one_lead_is_not_fibrillation_but_the_same_wave_in_all_is():
    signal, _ = simulated()
    wave = np.sin(2 * np.pi * 5.5 * np.arange(5000) / 250)
    signal[0, 5000:10_000] = wave
    assert not suspect_fibrillation(condition(window_of(signal))).any()
    signal[:, 5000:10_000] = wave
    cells = set(np.flatnonzero(suspect_fibrillation(condition(window_of(signal)))))
    assert set(range(22, 38)) <= cells <= set(range(19, 41))
