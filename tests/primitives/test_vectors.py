import numba
import numpy as np
import pytest

from holtercloud._primitives import vectors
from holtercloud._primitives.vectors import larger, load, smaller, store


@numba.njit
def worked(x, y, count, out):
    a, b = load(x, 0, count), load(y, (1, 1), count)
    results = (a + b, 2 - a, a * b, b / 4, a > b, larger(a, b), smaller(b, a))
    for row, vector in enumerate(results):
        store(out, (row, 0), count, vector)
    store(out, (7, 0), 16, b)


@pytest.mark.parametrize(("dtype", "lanes"), [(np.float32, 16), (np.float64, 4)])
def test_lanes_do_what_numpy_does_and_no_further(dtype, lanes):
    rng = np.random.default_rng(0)
    for count in (-1, 0, 3, lanes, lanes + 5):
        x, y = rng.normal(size=30).astype(dtype), rng.uniform(0.1, 1, (2, 30)).astype(dtype)
        x[:2] = np.nan, y[1, 2]
        out, used = np.full((8, 30), -9, dtype), np.clip(count, 0, lanes)
        worked(x, y, count, out)
        a, b = x[:used], y[1, 1 : 1 + used]
        plain = [a + b, 2 - a, a * b, b / 4, a > b, np.maximum(a, b), np.fmin(b, a)]
        np.testing.assert_allclose(out[:7, :used], plain, rtol=1e-6)
        assert (out[:7, used:] == -9).all()
        np.testing.assert_array_equal(out[7, :lanes], np.pad(b, (0, lanes - used)))


def test_an_array_with_gaps_is_refused():
    with pytest.raises((TypeError, numba.TypingError), match="C-ordered"):
        worked(np.zeros(60)[::2], np.zeros((2, 30)), 4, np.zeros((8, 30)))


def test_bounds_are_checked_on_request():
    checked, x = numba.njit(boundscheck=True)(worked.py_func), np.ones(30, np.float32)
    y, out = np.ones((2, 16), np.float32), np.zeros((8, 16), np.float32)
    checked(x, y, 15, out)
    with pytest.raises(IndexError):
        checked(x, y, 16, out)


@numba.njit
def rearranged(rows, out):
    a, b = load(rows, (0, 0), 16), load(rows, (1, 0), 16)
    results = (vectors.pair_sums(a, b), vectors.backwards(a), vectors.where(a < b, a, b))
    for row, vector in enumerate(results):
        store(out, (row, 0), 16, vector)


def test_lanes_are_rearranged_and_chosen():
    rows, out = np.random.default_rng(4).normal(size=(2, 16)).astype("f4"), np.empty((3, 16), "f4")
    rearranged(rows, out)
    plain = [rows.reshape(16, 2).sum(axis=1), rows[0, ::-1], rows.min(axis=0)]
    np.testing.assert_allclose(out, plain, atol=1e-5)
