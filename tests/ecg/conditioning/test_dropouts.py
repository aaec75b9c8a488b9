import itertools

import numpy as np
import pytest

import holtercloud
from holtercloud.ecg.conditioning import dropouts
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.types import Fault
from holtercloud.validation.simulator import Pause
from training.datasets import read_window
from training.detector.scoring import simulated
from training.material.strips import window_of


def found_in(signal, rate_hz=250):
    _, spans = dropouts.without_dropouts(signal.astype(np.float32), rate_hz, rate_hz)
    return spans[0].tolist()


@pytest.mark.parametrize("rate_hz", [130, 250, 1000])
@pytest.mark.parametrize("length_s", [0.08, 0.2, 0.56, 1.5])
@pytest.mark.parametrize("fill_mv", ["last", 0, 0.7, -32.768])
def test_a_constant_fill_is_conditioned_as_a_gap_is(rate_hz, length_s, fill_mv):
    signal, beats = simulated(duration_s=30, rate_hz=rate_hz, leads=("II",))
    signal = np.round(signal + 0.4, 3)
    gapped = signal.copy()
    for start in (beats[3:-3:6] - 0.03 * rate_hz).astype(int):
        span = slice(start, start + round(length_s * rate_hz))
        signal[0, span] = signal[0, start] if fill_mv == "last" else fill_mv
        gapped[0, span] = np.nan
    ours, theirs = (condition(window_of(one, rate_hz)) for one in (signal, gapped))
    np.testing.assert_allclose(ours.wide_mv, theirs.wide_mv, atol=0.03)
    lost = ours.quality.weight == 0
    np.testing.assert_array_equal(lost, theirs.quality.weight == 0)
    assert lost.sum() >= len(beats[3:-3:6])
    assert (ours.quality.faults[lost] & (Fault.FLAT if length_s > 1 else Fault.MISSING)).all()


def test_losses_in_every_second_do_not_pass_for_a_quiet_lead():
    signal = np.round(simulated()[0] + 0.4, 3)
    spans = [[start, start + 50] for start in range(100, 14900, 200)]
    for start, stop in spans:
        signal[0, start:stop] = 0.8
    found = found_in(signal)
    assert len(found) > 0.9 * len(spans)
    assert all(span in spans for span in found)


def test_a_loss_shows_by_its_jump_in_a_lead_that_is_often_still():
    signal = np.round(simulated(heart_rate_bpm=45, muscle_mv=0, wander_mv=0)[0] / 0.02) * 0.02
    signal[0, 5000:5050] = 0.31
    assert found_in(signal)[0] == [5000, 5050]


@pytest.mark.parametrize("heart_rate_bpm", [35, 70, 130])
@pytest.mark.parametrize(("muscle_mv", "wander_mv"), [(0, 0), (0, 0.05), (0.002, 0), (0.01, 0.05)])
@pytest.mark.parametrize("step_mv", [1e-6, 0.001, 0.005, 0.02])
def test_a_live_lead_has_none_however_quiet_or_coarse(
    heart_rate_bpm, muscle_mv, wander_mv, step_mv
):
    signal, beats = simulated(
        heart_rate_bpm=heart_rate_bpm, muscle_mv=muscle_mv, wander_mv=wander_mv, v_per_hour=300
    )
    assert found_in(np.round(signal[:, int(beats[0]) :] / step_mv) * step_mv) == []


@pytest.mark.parametrize(
    ("step_mv", "muscle_mv"), [(0.005, 0), (0.005, 0.003), (0.02, 0.007), (0.04, 0.01)]
)
def test_a_pause_is_no_dropout(step_mv, muscle_mv):
    signal, _ = simulated(muscle_mv=muscle_mv, events=(Pause(15, 3), Pause(35, 8)))
    assert found_in(np.round(signal / step_mv) * step_mv) == []


def test_the_clipped_tip_of_a_rare_wide_beat_is_no_dropout():
    signal, _ = simulated()
    signal[0, 5000:5060] += 6 * np.hanning(60)
    assert (signal[0] > 2.5).sum() > 25
    assert found_in(np.minimum(signal, 2.5)) == []


@pytest.mark.parametrize("shortest", [5, 8, 15])
def test_runs_equal_their_twin(shortest):
    lengths = np.random.default_rng(0).integers(1, 20, 300)
    lead = np.repeat(np.arange(300) % 2, lengths).astype(np.float32)
    bounds = itertools.pairwise([0, *np.cumsum(lengths)])
    twin = [[start, stop] for start, stop in bounds if stop - start >= shortest]
    assert dropouts._runs(lead, shortest).tolist() == twin


def test_coarse_steps_cost_a_real_recording_next_to_no_time(data):
    for name in ("101", "115", "124"):
        signal = read_window(data / "mitdb" / name).signal_mv
        assert found_in(signal, 360) == []
        assert len(found_in(np.round(signal / 0.04) * 0.04, 360)) < 0.005 * signal.shape[1] / 360


def test_lost_packets_give_no_pause_and_the_true_rate(client, data, tmp_path):
    assert holtercloud.run(data / "cases" / "lost_packets", tmp_path).failed == {}
    archive = holtercloud.open_archive(tmp_path)
    beats = archive.beats("lost_packets")
    assert beats["rr_ms"].max() < 1400
    assert set(beats["label"]) == {"N"}
    assert archive.cohort_table()["hr_mean_bpm"].item() == pytest.approx(63.1, abs=0.7)
