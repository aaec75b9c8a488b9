import numpy as np
import pytest

from holtercloud._primitives.strips import average_strips, cut_strips
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.families import shapes
from holtercloud.ecg.families.finding import MAX_FAMILIES, find_families, template_span
from holtercloud.ecg.families.merging import MAX_FAMILIES as MAX_MERGED
from holtercloud.ecg.families.merging import merge_families
from holtercloud.ecg.types import Window
from holtercloud.validation.simulator import Bigeminy, LeadOff, Scenario, simulate
from tests.support.labels import analyzed

RATE_HZ = 250.0


def families_of(signal, position, rate_hz=RATE_HZ):
    leads = tuple(f"ECG{lead}" for lead in range(len(signal)))
    limits = np.full((len(signal), 2), np.nan, np.float32)
    conditioned = condition(Window(signal, rate_hz, leads, limits))
    return find_families(conditioned, conditioned.measuring_mv, np.asarray(position, float))


def template(mix, width_s=0.012):
    centre, length = template_span(RATE_HZ)
    time = (np.arange(length) - centre) / RATE_HZ / width_s
    waves = np.exp(-(time**2) / 2) * [np.ones(length), time]
    return (np.array(mix) @ waves).astype(np.float32)


def test_strips_equal_their_numpy_twins():
    random = np.random.default_rng(0)
    signal = random.normal(size=(2, 100)).astype(np.float32)
    start, member = np.array([-7.5, 0, 33.25, 79.9, 95.5]), np.array([0, 1, 0, 1, 0])
    weight = random.random((5, 2)).astype(np.float32)
    twin = np.array(
        [[np.interp(at + np.arange(20), np.arange(100), x) for x in signal] for at in start]
    )
    np.testing.assert_allclose(cut_strips(signal, start, 20), twin, atol=1e-5)
    means = average_strips(signal, start, 20, member, weight, 3)
    for group in (0, 1):
        share = weight[member == group, :, None]
        expected = (twin[member == group] * share).sum(axis=0) / share.sum(axis=0)
        np.testing.assert_allclose(means[group], expected, atol=1e-5)
    assert not means[2].any()


def test_distances_follow_their_definition():
    random = np.random.default_rng(1)
    strips = random.normal(size=(3, 2, shapes.WIDTH + 2 * shapes.REACH)).astype(np.float32)
    weight, known = random.random((3, 2)).astype(np.float32), np.ones((3, 2), bool)
    ours = np.lib.stride_tricks.sliding_window_view(strips[0], shapes.WIDTH, axis=1)
    ours, theirs = ours - ours.mean(axis=2, keepdims=True), shapes.shapes_of(strips)[2, :, None]
    twin = weight[0] @ ((ours - theirs) ** 2).sum(2) / (weight[0] @ (ours**2 + theirs**2).sum(2))
    best = 1 + twin[1:-1].argmin()
    parabola = np.polynomial.Polynomial.fit([-1, 0, 1], twin[best - 1 : best + 2], 2)
    (part,) = parabola.deriv().roots()
    expected = twin.min(), (best + part - shapes.REACH) * shapes.POINT_S, parabola(part)
    found = np.array(shapes.distances(strips, weight, strips, known))[:, 2, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize("rate_hz", [100.0, 250.0, 360.0])
def test_families_part_the_shapes_and_line_beats_up(rate_hz):
    made = simulate(Scenario(duration_s=120, rate_hz=rate_hz, events=(Bigeminy(20, 40),)))
    true = made.beats["time_s"].to_numpy() * rate_hz
    jitter = np.random.default_rng(0).uniform(-0.02, 0.02, len(true)) * rate_hz
    families = families_of(made.signal_mv(), true + jitter, rate_hz)
    normal = (made.beats["label"] == "N").to_numpy()
    assert set(families.member[normal]).isdisjoint(families.member[~normal])
    assert families.counts[0] >= 0.95 * normal.sum()
    assert np.std((families.anchor - true)[families.member == 0]) / rate_hz < 0.0015
    assert (families.centre, families.templates_mv.shape[2]) == template_span(rate_hz)


def test_a_lead_that_comes_off_neither_splits_a_family_nor_spoils_its_template():
    whole = simulate(Scenario(duration_s=120))
    off = simulate(Scenario(duration_s=120, events=(LeadOff(30, 60, leads=("V2",)),)))
    position = whole.beats["sample"]
    expected, found = (families_of(made.signal_mv(), position) for made in (whole, off))
    assert found.counts[0] >= len(position) - 4
    error = np.abs(found.templates_mv[0] - expected.templates_mv[0]).max()
    assert error < 0.06 * np.ptp(expected.templates_mv[0, 1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("beats", [0, 1, 2, 100])
@pytest.mark.parametrize("scale", [0, np.nan, 1])
def test_noise_and_nothing_give_a_bounded_number_of_families(beats, scale):
    signal = (scale * np.random.default_rng(0).normal(size=(2, 15_000))).astype(np.float32)
    families = families_of(signal, np.linspace(0, 14_999, beats))
    assert len(families.counts) <= MAX_FAMILIES
    assert np.array_equal(np.bincount(families.member), families.counts)
    assert np.isfinite(families.templates_mv).all()
    assert (np.diff(families.anchor) > 0).all()


def test_merging_follows_shapes_through_blocks_and_postures():
    upright, lying = template([[1, 0], [0.5, 0.3]]), template([[0.5, 0.2], [0.6, 0.1]])
    ectopic = template([[-1, 1], [1, 0]], 0.03)
    blocks = [[upright, ectopic], [ectopic, upright], [lying, ectopic, upright], [lying]]
    counts = [[300, 20], [30, 290], [280, 10, 0], [310]]
    merged = merge_families(list(map(np.array, blocks)), list(map(np.array, counts)), RATE_HZ)
    assert [list(of) for of in merged.of_local] == [[0, 1], [1, 0], [0, 1, -1], [0]]
    assert list(merged.counts) == [1180, 60]
    np.testing.assert_allclose(merged.prototypes_mv[1], ectopic, atol=0.02)


def test_a_similar_shape_among_the_others_is_no_posture():
    one, other = template([[1, 0], [0.5, 0.3]]), template([[0.5, 0.2], [0.6, 0.1]])
    counts = [np.array([200, 100]), np.array([100, 200])]
    assert len(merge_families([np.array([one, other])] * 2, counts, RATE_HZ).counts) == 2


def test_a_lead_that_was_never_usable_is_unknown_in_the_prototype():
    blocks = [template([[1, 0], [0, 0], [0, 0]])[None], template([[1, 0], [0, 1], [0, 0]])[None]]
    (prototype,) = merge_families(blocks, [np.array([50]), np.array([40])], RATE_HZ).prototypes_mv
    np.testing.assert_allclose(prototype[:2], blocks[1][0, :2], atol=0.02)
    assert np.isnan(prototype[2]).all()


def test_merged_families_are_bounded_and_lose_no_beat():
    noise = np.random.default_rng(0).normal(size=(40, 8, 2, template_span(RATE_HZ)[1]))
    merged = merge_families(list(noise.astype(np.float32)), [np.arange(1, 9)] * 40, RATE_HZ)
    assert len(merged.counts) <= MAX_MERGED
    assert merged.counts.sum() == 40 * 36
    assert (np.diff(merged.counts) <= 0).all()


def test_a_recording_keeps_one_normal_family_across_its_blocks():
    joined, truth = analyzed(duration_s=900, v_per_hour=200, multifocal=True)
    family = joined.beats["family"]
    assert np.mean(family[truth == "N"] == 0) > 0.99
    assert 0 not in family[truth == "V"]
