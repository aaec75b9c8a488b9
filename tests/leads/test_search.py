import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial import ConvexHull

from harness.leads import (
    CRITERIA,
    FOUR_LEADS,
    LUDB_EXTRASYSTOLES,
    lattice_points,
    ludb_pair,
    ratio,
)
from holtercloud import SettingsError
from holtercloud.leads import search, searching
from holtercloud.leads.criteria import pose

METHODS = ("full", "normalized", "exact", "refine")
each_criterion = pytest.mark.parametrize("criterion", CRITERIA)
each_method = pytest.mark.parametrize("method", METHODS)


def walks(leads, seed=0):
    rng = np.random.default_rng(seed)
    return tuple(rng.normal(size=(leads, samples)).cumsum(axis=1) for samples in (37, 50))


def find(typical, atypical, criterion, method, q=8, **options):
    return search(
        typical, atypical, criterion=criterion, method=method, q=q, rate_hz=500, **options
    )


@each_criterion
@pytest.mark.parametrize("method", ["full", "normalized"])
@pytest.mark.parametrize(("leads", "q"), [(2, 25), (3, 5), (4, 4), (5, 2)])
def test_lattice_equals_a_naive_loop(criterion, method, leads, q):
    zones = walks(leads, seed=leads)
    points = np.array(list(lattice_points(method, leads, q)), float)
    values = [ratio(point, *zones, criterion) if point.any() else 0 for point in points]
    best = points[np.argmax(values)]

    found = find(*zones, criterion, method, q)
    assert found.points == len(points)
    assert found.value == pytest.approx(max(values), rel=1e-12)
    assert abs(found.coefficients @ best) == pytest.approx(np.linalg.norm(best), rel=1e-12)
    assert np.linalg.norm(found.coefficients) == pytest.approx(1)


def test_lattices_have_the_papers_sizes():
    assert find(*walks(4), "area", "full", q=10).points == 11 * 21**3
    sphere = find(*walks(4), "area", "normalized", q=100).points
    assert sphere == pytest.approx(4 / 3 * np.pi * 100**3, rel=0.01)


@each_criterion
@pytest.mark.parametrize("leads", [2, 3, 4, 5])
def test_exact_is_the_best_corner_of_the_typical_unit_ball(criterion, leads):
    typical, atypical = (zone[:, :18] for zone in walks(leads, seed=leads))
    if criterion == "area":
        corners = [np.linalg.svd(rows)[2][-1] for rows in combinations(typical.T, leads - 1)]
    else:
        slopes = (typical[:, 10:] - typical[:, :-10]).T
        differences = (typical.T[:, None] - typical.T).reshape(-1, leads)
        body = differences if criterion == "magnitude" else np.vstack([slopes, -slopes])
        corners = ConvexHull(body).equations[:, :-1]
    best = max(ratio(corner, typical, atypical, criterion) for corner in corners)
    assert find(typical, atypical, criterion, "exact").value == pytest.approx(best, rel=1e-9)


@each_criterion
@pytest.mark.parametrize("record", LUDB_EXTRASYSTOLES)
def test_exact_is_never_below_a_lattice_on_real_beats(data, record, criterion):
    twelve = ludb_pair(record)
    zones = [zone[FOUR_LEADS] for zone in twelve]
    exact = find(*zones, criterion, "exact")
    assert exact.value == pytest.approx(ratio(exact.coefficients, *zones, criterion))
    assert 0.85 * exact.value < find(*zones, criterion, "normalized", q=100).value <= exact.value
    assert find(*zones, criterion, "full", q=20).value <= exact.value
    assert 0.9 * exact.value < find(*zones, criterion, "refine").value <= exact.value * (1 + 1e-9)

    wide = find(*twelve, criterion, "auto")
    assert np.count_nonzero(wide.coefficients) <= 8
    assert wide.is_local == (criterion == "area")
    assert wide.value > exact.value


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.data(), st.integers(1, 5), st.sampled_from(CRITERIA))
def test_exact_is_never_below_any_other_method(drawn, leads, criterion):
    # Small whole numbers give the ties and dependent leads that strain an exact method.
    values = drawn.draw(st.sampled_from([st.integers(-3, 3), st.floats(-8, 8, width=16)]))
    shape = st.tuples(st.just(leads), st.integers(11, 24))
    fill = drawn.draw(st.sampled_from([None, st.nothing()]))
    zones = [drawn.draw(arrays(float, shape, elements=values, fill=fill)) for _ in range(2)]
    assume(np.ptp(zones[0], axis=1).max() > 1e-3)
    exact = find(*zones, criterion, "exact")
    assert np.isfinite(exact.value)
    assert np.linalg.norm(exact.coefficients) == pytest.approx(1)
    for method in ("full", "normalized", "refine"):
        assert find(*zones, criterion, method, q=4).value <= exact.value * (1 + 1e-9) + 1e-12


@pytest.mark.parametrize("method", ["full", "normalized"])
@pytest.mark.parametrize("all_tied", [False, True])
def test_any_split_gives_the_same_point(method, all_tied):
    typical, atypical = walks(4)
    problem = pose(typical[None], 2 * typical if all_tied else atypical, "magnitude", 0)
    whole = searching.plan_search(problem, method, 6, 10)
    results = set()
    for pieces in (1, 2, 7, whole.lattice.rows):
        plan = replace(whole, pieces=pieces)
        found = plan.conclude(map(plan.search_piece, range(pieces)))
        results.add((found.coefficients.tobytes(), found.value, found.points))
    assert len(results) == 1


def test_a_lattice_spreads_over_an_executor(client, monkeypatch):
    alone = find(*walks(4), "slope", "full", q=15)
    monkeypatch.setattr(searching, "PIECE_S", 1e-3)
    with ThreadPoolExecutor(2) as threads:
        for executor in (threads, client.get_executor()):
            spread = find(*walks(4), "slope", "full", q=15, executor=executor)
            assert (spread.value, spread.points) == (alone.value, alone.points)
            assert (spread.coefficients == alone.coefficients).all()


@each_criterion
@each_method
@pytest.mark.parametrize("extra", ["flat", "offset", "duplicate", "rounded sum", "noise"])
def test_a_lead_that_adds_nothing_takes_no_part(criterion, method, extra):
    rng = np.random.default_rng(1)
    zones = walks(3)
    added = {
        "flat": lambda zone: 0 * zone[0],
        "offset": lambda zone: 0 * zone[0] + zone.shape[1],
        "duplicate": lambda zone: zone[1],
        "rounded sum": lambda zone: np.round(0.2 * zone[0] - 0.1 * zone[1], 2),
        "noise": lambda zone: rng.normal(0, 0.05, zone.shape[1]),
    }[extra]
    plain = find(*zones, criterion, method)
    found = find(*(np.vstack([zone, added(zone)]) for zone in zones), criterion, method)
    assert found.value == pytest.approx(plain.value)
    assert found.coefficients == pytest.approx([*plain.coefficients, 0])


@each_criterion
@each_method
def test_a_typical_beat_that_can_be_cancelled_gives_a_finite_ratio(criterion, method):
    typical, atypical = walks(3)
    typical[2] = typical[0]
    found = find(typical, atypical, criterion, method, q=7)
    assert 10 < found.value < 1e4
    assert abs(found.coefficients @ [1, 0, -1]) == pytest.approx(np.sqrt(2), abs=0.01)


@each_method
def test_the_unit_of_the_signal_does_not_matter(method):
    typical, atypical = walks(4)
    values = [find(k * typical, k * atypical, "area", method).value for k in (1e-6, 1, 1e6)]
    assert values == pytest.approx([values[1]] * 3)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_slope_cancels_the_mains(mains_hz):
    zones = walks(3)
    humming = [z + np.sin(2 * np.pi * mains_hz / 600 * np.arange(z.shape[1])) for z in zones]
    clean, hummed = (
        search(*pair, criterion="slope", rate_hz=600, mains_hz=mains_hz)
        for pair in (zones, humming)
    )
    assert hummed.coefficients == pytest.approx(clean.coefficients)


def test_the_default_is_the_exact_magnitude_with_the_atypical_beat_upright():
    typical, atypical = (zone - zone.mean(axis=1, keepdims=True) for zone in walks(4))
    for sign in (1, -1):
        found = search(typical, sign * atypical)
        trace = found.coefficients @ (sign * atypical)
        assert (found.criterion, found.method, found.is_local) == ("magnitude", "exact", False)
        assert trace.max() > -trace.min()


@pytest.mark.parametrize(
    ("zones", "options", "message"),
    [
        (walks(8), {"method": "full"}, r"would take about [\d.]+ years"),
        (walks(4), {"method": "normalized", "limit_s": 1e-4}, r"about [\d.]+ seconds"),
        (walks(15), {"method": "exact", "criterion": "area", "limit_s": 10}, "method refine"),
        (walks(3), {"criterion": "height"}, "choose area, magnitude, slope"),
        (walks(3), {"method": "best"}, "choose auto, exact"),
        (walks(3), {"q": 0}, "q: a whole number"),
        (walks(3), {"criterion": "slope"}, "needs the sampling rate"),
        (walks(3), {"criterion": "slope", "rate_hz": 2000}, "longer than a mains period"),
        ((walks(3)[0], walks(2)[1]), {}, "3 leads and atypical 2"),
        ([zone.T for zone in walks(3)], {}, r"not \(lead, sample\)"),
        ((np.ones((3, 20)), walks(3)[1]), {}, "flat in every lead"),
        ((walks(3)[0], walks(3)[1] * [[1], [np.nan], [1]]), {}, "missing samples in lead 1"),
    ],
)
def test_what_cannot_be_searched_is_refused(zones, options, message):
    with pytest.raises(SettingsError, match=message):
        search(*zones, **options)


def test_importing_the_package_loads_no_compiler():
    code = "import sys, holtercloud; holtercloud.leads.Transform; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
