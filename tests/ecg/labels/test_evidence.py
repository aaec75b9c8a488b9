import numpy as np
import pytest

from holtercloud.ecg.labels import pacing, pattern_matrix
from holtercloud.ecg.labels.evidence import EVIDENCE
from holtercloud.ecg.labels.zones import Comparison
from holtercloud.validation.simulator import Bigeminy, Run
from tests.support.labels import analyzed


def test_comparison_equals_its_numpy_twin():
    random = np.random.default_rng(0)
    shapes, others = random.normal(size=(2, 6, 3, 9)).astype(np.float32)
    weight, index = random.random((6, 3)).astype(np.float32), random.integers(6, size=6)
    compared = Comparison.of(shapes, others, weight, index)
    cross, own, reference = (
        np.einsum("blc,blc,bl->b", *pair, weight)
        for pair in ((shapes, others[index]), (shapes, shapes), (others[index], others[index]))
    )
    np.testing.assert_allclose(compared.likeness, cross / np.sqrt(own * reference), atol=1e-5)
    np.testing.assert_allclose(compared.difference, own + reference - 2 * cross, atol=1e-4)


def test_pattern_rating_equals_its_numpy_twin():
    random = np.random.default_rng(0)
    strips = (np.sin(np.arange(64) / 5) + random.normal(0, 0.2, (30, 1, 64))).astype(np.float32)
    sustained = np.arange(30) < 25
    centred = strips[:, 0] - strips[:, 0].mean(axis=1, keepdims=True)
    top = pattern_matrix.HEADROOM * np.abs(centred[sustained].mean(axis=0)).max()
    rows = np.clip(16 + 16 * centred / top, 0, 31).astype(int)
    hits = np.array([np.bincount(column, minlength=32) for column in rows[sustained].T])
    padded = np.pad(hits, ((0, 0), (1, 1)), "edge")
    matrix = padded[:, :-2] + hits + padded[:, 2:]
    twin = (matrix / matrix.max(axis=1, keepdims=True))[np.arange(64), rows].mean(axis=1)
    rating = pattern_matrix.rate_patterns(strips, sustained, np.ones((30, 1), np.float32))
    np.testing.assert_allclose(rating, twin, atol=0.01)


def test_spike_measures_equal_their_numpy_twin():
    signal = np.random.default_rng(0).normal(size=(1, 300)).astype(np.float32)
    spans, weight = np.array([40, 8, 1, 5, 40, 12]), np.ones((2, 1), np.float32)
    found = pacing._measure_spikes(signal, np.array([150.0, 290.0]), weight, spans)
    bend = np.abs(np.convolve(signal[0], [1, -2, 1], "same"))
    peak = 110 + bend[110:158].argmax()
    level = signal[0, peak - 12]
    wave = np.sqrt(np.mean((signal[0, peak + 15 : peak + 30] - level) ** 2))
    twin = [
        bend[peak] / bend[peak + 5 : peak + 40].max(),
        bend[peak] / wave,
        abs(signal[0, peak - 5] - level) / wave,
    ]
    np.testing.assert_allclose(found[:, 0], twin, rtol=1e-4)
    assert np.isnan(found[:, 1]).all()


@pytest.mark.parametrize(
    "event", [Bigeminy(1, 118), Run(25, "V", beats=200, rate_bpm=130)], ids=["bigeminy", "run"]
)
def test_ventricular_beats_do_not_become_dominant_by_their_number(event):
    joined, truth = analyzed(duration_s=120, events=(event,))
    beats = joined.beats
    assert np.mean(truth == "V") > 0.45
    assert not beats["is_dominant"][truth == "V"].any()
    rating = beats["pattern_rating"]
    assert rating[truth == "V"].max() < np.percentile(rating[truth == "N"], 5)


def test_evidence_does_not_depend_on_gain_or_rate():
    scenario = {"duration_s": 120, "v_per_hour": 400, "muscle_mv": 0.002}
    usual, truth = analyzed(**scenario)
    other, same = analyzed(lambda made: 3 * made.signal_mv(), rate_hz=360, **scenario)
    assert {usual.beats[name].dtype for name in EVIDENCE} == {np.dtype(np.float32)}
    for name in ("qrs_likeness", "qrs_size", "sharpness", "t_likeness", "pattern_rating"):
        for label in "NV":
            expected = np.median(usual.beats[name][truth == label])
            assert np.median(other.beats[name][same == label]) == pytest.approx(expected, abs=0.08)
