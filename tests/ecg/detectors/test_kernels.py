"""Each compiled loop of the detectors against a plain NumPy twin."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors import inputs, reading, shapes
from holtercloud.ecg.detectors.candidates import REFRACTORY, candidates_at, winners
from holtercloud.ecg.detectors.traces import MARGIN, RATE_HZ, trace
from training.detector.scoring import simulated
from training.material.strips import window_of


@pytest.fixture(scope="module")
def traces():
    signal, _ = simulated(
        rate_hz=360, v_per_hour=600, muscle_mv=0.05, leads=("I", "II", "V1", "V5")
    )
    return trace(condition(window_of(signal, 360)))


@pytest.fixture(scope="module")
def candidates(traces):
    return candidates_at(traces, MARGIN + 61 * np.arange(5, 105), np.zeros(100, np.float32))[0]


def strips(traces, candidates, first, stop):
    """(candidate, slot, tick)"""
    ticks = candidates.tick[:, None, None] + np.arange(first, stop)
    return traces.slope[candidates.leads[..., None], ticks]


def test_slopes(traces):
    lead = traces.conditioned.measuring_mv[1]
    edges = (np.arange(traces.slope.shape[1] - 2 * MARGIN + 1) - 0.5) * 360 / RATE_HZ
    twin = np.diff(np.interp(edges, np.arange(len(lead)), lead))
    np.testing.assert_allclose(traces.slope[1, MARGIN:-MARGIN], twin, atol=1e-5)


def test_winners():
    rng = np.random.default_rng(0)
    ticks, score = rng.uniform(0, 2000, 300), rng.normal(size=300).astype(np.float32)
    twin = []
    for index in np.argsort(-score)[: (score > 0).sum()]:
        if (np.abs(ticks[twin] - ticks[index]) >= REFRACTORY).all():
            twin.append(index)
    assert winners(ticks, score, 0).tolist() == sorted(twin, key=ticks.__getitem__)


def test_sliding_templates(traces, candidates):
    templates = np.random.default_rng(0).normal(size=(2, 4, shapes.LENGTH)).astype(np.float32)
    fit = shapes.fit_shapes(traces, candidates, templates)
    shifted = sliding_window_view(strips(traces, candidates, -19, 18), shapes.LENGTH, axis=2)
    for shape, template in enumerate(templates[:, candidates.leads, None]):
        sizes, norms = np.linalg.norm(shifted, axis=3), np.linalg.norm(template, axis=3)
        correlation = (shifted * template).sum(axis=3) / (sizes * norms)
        mean = (correlation * candidates.weight[..., None]).sum(1) / candidates.weight.sum(1)[
            :, None
        ]
        np.testing.assert_allclose(fit.likeness[:, shape], mean.max(axis=1), atol=1e-4)
        np.testing.assert_allclose(fit.shift[:, shape], mean.argmax(axis=1) - 7, atol=0.5001)


def soft(values):
    return values / np.sqrt(1 + values**2 / 16)


def named(table):
    """One lead's inputs, without the frames at the end that lie beyond the window."""
    return dict(zip(inputs.INPUTS, table[1, :, :1800], strict=True))


def test_inputs_of_the_signal(traces):
    found, slope = named(inputs.signal_inputs(traces)), traces.slope[1] / traces.sizes[1]
    for tick in range(inputs.FRAME):
        twin = soft(2 * slope[MARGIN + tick :: inputs.FRAME][:1800])
        np.testing.assert_allclose(found[f"slope {tick}"], twin, atol=1e-4)
    level = slope.cumsum(dtype=float)[1::2]
    above = (level - uniform_filter1d(level, inputs.LEVEL_TICKS))[MARGIN // 2 :: 2][:1800]
    np.testing.assert_allclose(found["level 0"], soft(2 * above / inputs.QRS_RISE_TICKS), atol=1e-3)
    conditioned = traces.conditioned
    steps = np.abs(np.diff(conditioned.wide_mv[1] - conditioned.measuring_mv[1]))
    edges = np.rint(np.arange(1801) * 360 / inputs.FRAME_HZ).astype(int)
    sharp = np.maximum.reduceat(steps, edges)[:-1] / traces.sizes[1]
    np.testing.assert_allclose(found["sharpness"], soft(2 * np.sqrt(sharp)), atol=1e-3)
    assert found["live"].all()
    assert not found["has template"].any()


def test_inputs_of_the_templates(traces):
    templates = np.random.default_rng(0).normal(0, 0.1, (3, 4, shapes.LENGTH)).astype(np.float32)
    table = inputs.signal_inputs(traces)
    inputs.add_template_inputs(table, traces, templates)
    found, first = named(table), MARGIN - shapes.LENGTH // 2
    shifted = sliding_window_view(traces.slope[1, first:], shapes.LENGTH)[:7200].reshape(
        1800, 4, -1
    )
    norms = np.linalg.norm(templates[:, 1], axis=1)
    dots = shifted @ templates[:, 1].T
    likeness = dots / norms / np.linalg.norm(shifted, axis=2)[..., None]
    alike, best = 2 * likeness.max(axis=1).clip(0) ** 3, likeness[..., 0].argmax(axis=1)
    np.testing.assert_allclose(found["likeness"], alike[:, 0], atol=0.02)
    np.testing.assert_allclose(found["other likeness"], alike[:, 1:].max(axis=1), atol=0.02)
    left = np.linalg.norm(shifted[np.arange(1800), best] - templates[0, 1], axis=1) / norms[0]
    assert np.isclose(found["misfit"], 2 * (soft(left) - 1), atol=0.01).mean() > 0.99


def test_a_peak_lies_in_the_middle_of_its_frames(traces):
    odds = np.full(inputs.frame_count(traces), -9, np.float32)
    odds[100:103], odds[200:202], odds[300] = (5, 6, 5), 4, reading.FAINTEST_ODDS - 1
    found, heights = reading.peaks(traces, odds)
    assert (found.tick - MARGIN).tolist() == pytest.approx([406, 804], abs=1)
    assert heights.tolist() == [6, 4]
