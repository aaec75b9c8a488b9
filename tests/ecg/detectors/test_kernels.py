"""Each compiled loop of the detectors against a plain NumPy twin."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors import appearance as look
from holtercloud.ecg.detectors import context, shapes
from holtercloud.ecg.detectors.candidates import FAINTEST, find_candidates, winners
from holtercloud.ecg.detectors.traces import MARGIN, RATE_HZ, trace
from training.detector.scoring import simulated, window_of


@pytest.fixture(scope="module")
def traces():
    signal, _ = simulated(
        rate_hz=360, v_per_hour=600, muscle_mv=0.05, leads=("I", "II", "V1", "V5")
    )
    return trace(condition(window_of(signal, 360)))


@pytest.fixture(scope="module")
def candidates(traces):
    return find_candidates(traces)[np.arange(5, 105)]


def contrast(a, b):
    return (a - b) / (a + b)


def strips(traces, candidates, first, stop):
    """(candidate, slot, tick)"""
    ticks = candidates.tick[:, None, None] + np.arange(first, stop)
    return traces.slope[candidates.leads[..., None], ticks]


def test_slopes(traces):
    lead = traces.conditioned.measuring_mv[1]
    edges = (np.arange(traces.slope.shape[1] - 2 * MARGIN + 1) - 0.5) * 360 / RATE_HZ
    twin = np.diff(np.interp(edges, np.arange(len(lead)), lead))
    np.testing.assert_allclose(traces.slope[1, MARGIN:-MARGIN], twin, atol=1e-5)


def test_candidates(traces):
    activity = traces.activity
    tops = activity == maximum_filter1d(activity, 15)
    visible = activity > FAINTEST * maximum_filter1d(activity, 250)
    np.testing.assert_array_equal(find_candidates(traces).tick, np.flatnonzero(tops & visible))


def test_winners():
    rng = np.random.default_rng(0)
    ticks, score = rng.uniform(0, 2000, 300), rng.normal(size=300).astype(np.float32)
    twin = []
    for index in np.argsort(-score)[: (score > 0).sum()]:
        if (np.abs(ticks[twin] - ticks[index]) >= 25).all():
            twin.append(index)
    assert winners(ticks, score, 0).tolist() == sorted(twin, key=ticks.__getitem__)


def test_appearance(traces, candidates):
    conditioned, leads = traces.conditioned, candidates.leads
    zones = np.linalg.norm(strips(traces, candidates, -200, 200).reshape(100, 3, 25, 16), axis=3)
    own, wave = zones[..., 12], strips(traces, candidates, -56, 56)
    size = np.linalg.norm(wave[..., 40:72], axis=2)
    wave *= (np.sign(wave[..., 48:56].sum(2) - wave[..., 57:65].sum(2)) / size)[..., None]
    rises = np.delete(wave, np.s_[40:72], axis=2).reshape(100, 3, 16, 5).sum(axis=3)
    near = traces.samples(candidates.tick).astype(int)[:, None, None] + np.arange(-18, 18)
    spikes = (conditioned.wide_mv - conditioned.measuring_mv)[leads[..., None], near].std(axis=2)
    noise = conditioned.quality.noise_mv[leads, candidates.sample[:, None] // conditioned.cell]
    twin = [
        candidates.weight,
        contrast(8 * noise, own),
        contrast(own, 2 * traces.sizes[leads]),
        own / size,
        np.linalg.norm(np.diff(wave[..., 40:73]), axis=2),
        contrast(8 * spikes, own),
        3 * wave[..., 40:72],
        rises / (1 + np.abs(rises)),
    ]
    for side in (zones[..., 11::-1], zones[..., 13:]):
        side = contrast(side, own[..., None])
        twin += [side.min(axis=2), side.max(axis=2), side.mean(axis=2), side[..., :4]]
    for edge in (0, 1, 2, 4, 5, 6):
        stretch = candidates.tick[:, None] + np.arange(*look.RIVAL_EDGES[edge : edge + 2])
        rival = contrast(traces.activity[stretch].max(axis=1), traces.activity[candidates.tick])
        twin.append(np.tile(rival[:, None], 3))
    np.testing.assert_allclose(look.appearance(traces, candidates), np.dstack(twin), atol=1e-3)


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
        best = np.arange(100), slice(None), mean.argmax(axis=1)
        np.testing.assert_allclose(fit.likeness[:, shape], mean.max(axis=1), atol=1e-4)
        np.testing.assert_allclose(fit.shift[:, shape], best[2] - 7, atol=0.5001)
        np.testing.assert_allclose(fit.correlation[:, shape], correlation[best], atol=1e-4)
        np.testing.assert_allclose(fit.scale[:, shape], (sizes / norms)[best], rtol=1e-3)


def test_neighbours(traces, candidates):
    """Every other candidate is a beat, 100 ticks from the last."""
    rng = np.random.default_rng(0)
    ticks = 50.0 * np.arange(100) + np.tile([0, 7], 50)
    odds = np.float32(np.tile([1, -1], 50) * rng.uniform(0.1, 4, 100))
    by_lead = rng.normal(size=(100, 3, 3)).astype(np.float32)
    features = np.empty((100, 3, 3 + context.RHYTHM), np.float32)
    context.fill_neighbour_features(
        traces, candidates, ticks, odds, by_lead, np.arange(100), features
    )
    chance, strength = 1 / (1 + np.exp(-odds)), traces.activity[candidates.tick]

    def on_time(distance, steps=1):
        return 1 / (1 + ((distance / 100 - steps) / context.ON_TIME) ** 2)

    for n in (40, 41):
        twin, gaps, nearby = [], [], []
        for others in (np.arange(n - 1, -1, -1), np.arange(n + 1, 100)):
            beats = others[odds[others] > 0][: context.NEIGHBOURS]
            gap, distance = abs(ticks[beats[0]] - ticks[n]), np.abs(ticks[others] - ticks[n])
            crowd, distance = chance[others[distance <= 312.5]], distance[distance <= 312.5]
            twin += [chance[beats[0]], contrast(strength[n], strength[beats[0]]), 50 / gap]
            twin += [2 * contrast(gap, 100)] * 2 + [on_time(gap), 0]
            twin += [(crowd * on_time(distance, steps)).max() for steps in (1, 2)]
            twin += [(crowd * (1 - crowd)).sum(), 0.2 * (1 - crowd).sum()]
            gaps.append(gap)
            nearby += list(beats)
        twin += [2 * contrast(sum(gaps), 200), on_time(sum(gaps)), 0.5, 0, np.tanh(odds[n] / 5)]
        same_lead = by_lead[nearby][candidates.leads[nearby] == candidates.leads[n, 0]]
        np.testing.assert_allclose(features[n, 0], [*same_lead.mean(axis=0), *twin], atol=1e-5)
