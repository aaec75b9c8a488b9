import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from holtercloud.ecg.waves import amplitudes
from holtercloud.ecg.waves.amplitudes import AMPLITUDES, measure_amplitudes, read_amplitudes
from holtercloud.ecg.waves.deflections import find_deflections
from holtercloud.ecg.waves.delineation import delineate
from holtercloud.validation.simulator import LeadOff, STShift
from training.waves.scoring import find_beats, simulated


def measured(**scenario):
    simulation, window = simulated(duration_s=90, wander_mv=0.2, **scenario)
    beats = find_beats(window)
    found = measure_amplitudes(*beats[:2], delineate(*beats), beats.position)
    return simulation, beats.position / window.rate_hz, found


def test_amplitudes_are_signed_and_true():
    simulation, _, found = measured(leads=("II", "aVR"))
    clean, beats = simulation.clean_mv(), simulation.beats.iloc[1:-1]
    for wave in "pt":
        peaks = clean[:, beats[f"{wave}_peak"].round().astype(int)].mean(axis=1)
        assert peaks[0] > 0 > peaks[1]
        np.testing.assert_allclose(np.nanmedian(found[f"{wave}_mv"], axis=0), peaks, atol=0.02)
    tallest = clean[0, beats["sample"].round().astype(int)].mean()
    assert np.nanmedian(found["r_mv"][:, 0]) == pytest.approx(tallest, rel=0.05)
    assert {column.dtype for column in found.values()} == {np.dtype(np.float32)}


@pytest.mark.parametrize("bpm", [55, 140])
def test_an_st_shift_is_measured(bpm):
    _, time_s, found = measured(heart_rate_bpm=bpm, events=(STShift(40, 50, -0.1),))
    st = found["st_mv"][:, 0]
    shift = np.nanmean(st[(time_s > 52) & (time_s < 78)]) - np.nanmean(st[time_s < 38])
    assert shift == pytest.approx(-0.1, abs=0.015)


def test_an_unusable_lead_has_no_amplitudes():
    _, time_s, found = measured(events=(LeadOff(30, 20, ("V2",)),))
    for name in AMPLITUDES:
        during = found[name][(time_s > 30) & (time_s < 50)]
        assert np.isnan(during[:, 1]).all()
        assert np.isfinite(during[:, [0, 2]]).all()


def test_st_is_read_earlier_above_120_bpm():
    ramp = np.arange(500, dtype=np.float32)[None]
    names = ("p_onset", "p_peak", "p_offset", "qrs_onset", "t_onset", "t_peak", "t_offset")
    waves = dict.fromkeys(names, np.full(2, np.nan)) | {"qrs_offset": np.full(2, 100.0)}
    found = read_amplitudes(ramp, 250.0, waves, np.array([0.51, 0.49]))
    assert found["st_mv"][:, 0].tolist() == [120, 115]
    assert np.isnan(found["p_mv"]).all()


@pytest.mark.parametrize(
    ("qrs", "levels", "positions"),
    [
        ([-0.2, 0.3, 1, -0.5, -0.1], [-0.2, 1, -0.5], [1, 3, 4]),
        ([0.1, 0.5, 1, 0.5, 0.1], [0, 1, 0], [np.nan, 3, np.nan]),
        ([-0.3, -1, -0.4, 0.1, 0.2], [-1, 0, 0], [2, np.nan, np.nan]),
        ([0.1, 0.2, -0.5, -1, -0.1], [0, 0.2, -1], [np.nan, 2, 4]),
    ],
    ids=["qRs", "R", "QS with ST elevation", "rS"],
)
def test_deflections_are_named_by_convention(qrs, levels, positions):
    signal = np.array([[0, *qrs, 0]], np.float32)
    position, level = find_deflections(signal, np.array([0.0]), np.array([6.0]))
    np.testing.assert_allclose(level.ravel(), levels, rtol=1e-6)
    np.testing.assert_array_equal(position.ravel(), positions)


def test_extremes_match_their_plain_form():
    signal = np.random.default_rng(0).normal(size=(3, 100)).astype(np.float32)
    means = sliding_window_view(signal[:, 18:63], 5, axis=1).mean(axis=2)
    found = amplitudes._extremes(signal, np.array([20.0, 90.0]), np.array([60.0, 99.0]), 2)
    np.testing.assert_allclose(found[0], means[range(3), np.abs(means).argmax(axis=1)], rtol=1e-5)
    assert np.isnan(found[1]).all()
