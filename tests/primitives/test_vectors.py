import numba
import numpy as np
import pytest

from holtercloud._primitives import vectors
from holtercloud._primitives.vectors import known_or, larger, load, root, smaller, store


@numba.njit
def worked(x, y, count, out):
    a, b = load(x, 0, count), load(y, (1, 1), count)
    results = (a + b, 2 - a, a * b, b / 4, abs(a), root(b), a > b, a == b)
    for row, vector in enumerate((*results, larger(a, b), smaller(b, a), known_or(a, 7))):
        store(out, (row, 0), count, vector)
    return vectors.total(b), vectors.highest(b), vectors.lowest(b)


@pytest.mark.parametrize(("dtype", "lanes"), [(np.float32, 16), (np.float64, 4)])
def test_lanes_do_what_numpy_does_and_no_further(dtype, lanes):
    rng = np.random.default_rng(0)
    for count in (-1, 0, 3, lanes, lanes + 5):
        x, y = rng.normal(size=30).astype(dtype), rng.uniform(0.1, 1, (2, 30)).astype(dtype)
        x[:2] = np.nan, y[1, 2]
        out, used = np.full((11, 30), -9, dtype), np.clip(count, 0, lanes)
        reduced = worked(x, y, count, out)
        a, b = x[:used], y[1, 1 : 1 + used]
        plain = [a + b, 2 - a, a * b, b / 4, abs(a), b**0.5, a > b, a == b]
        plain += [np.maximum(a, b), np.fmin(b, a), np.nan_to_num(a, nan=7)]
        np.testing.assert_allclose(out[:, :used], plain, rtol=1e-6)
        assert (out[:, used:] == -9).all()
        b = np.pad(b, (0, lanes - used))
        np.testing.assert_allclose(reduced, [b.sum(), b.max(), b.min()], rtol=1e-6)


def test_an_array_with_gaps_is_refused():
    with pytest.raises((TypeError, numba.TypingError), match="C-ordered"):
        worked(np.zeros(60)[::2], np.zeros((2, 30)), 4, np.zeros((11, 30)))


def test_bounds_are_checked_on_request():
    checked, x = numba.njit(boundscheck=True)(worked.py_func), np.ones(30, np.float32)
    y, out = np.ones((2, 16), np.float32), np.zeros((11, 16), np.float32)
    checked(x, y, 15, out)
    with pytest.raises(IndexError):
        checked(x, y, 16, out)


@numba.njit
def rearranged(rows, out):
    a, b = load(rows, (0, 0), 16), load(rows, (1, 0), 16)
    totals = vectors.totals(a, b, load(rows, (2, 0), 16), load(rows, (3, 0), 16))
    results = (vectors.even_lanes(a, b), vectors.pair_sums(a, b), vectors.backwards(a), totals)
    for row, vector in enumerate((*results, vectors.where(a < b, a, b))):
        store(out, (row, 0), 16, vector)
    bits = vectors.lane_bits(a > 0)
    return bits, vectors.lowest_bit(bits), vectors.lowest_bit(vectors.lane_bits(a > a))


def test_lanes_are_rearranged_and_chosen():
    rows, out = np.random.default_rng(4).normal(size=(4, 16)).astype("f4"), np.empty((5, 16), "f4")
    bits = rearranged(rows, out)
    both, positive = rows[:2].ravel(), np.flatnonzero(rows[0] > 0)
    plain = [both[::2], both[::2] + both[1::2], rows[0, ::-1], np.tile(rows.sum(axis=1), 4)]
    np.testing.assert_allclose(out, [*plain, rows[:2].min(axis=0)], atol=1e-5)
    assert bits == ((2**positive).sum(), positive[0], 64)
