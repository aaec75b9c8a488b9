import numpy as np

from holtercloud.ecg.waves import following


def test_sliding_matches_its_plain_form():
    rng = np.random.default_rng(0)
    cycles = (np.hanning(40) * [[[1.0], [-0.5]]]).astype(np.float32)
    signal = rng.normal(0, 0.02, (2, 200)).astype(np.float32)
    signal[:, 85:125] += 0.8 * cycles[0]
    weight = np.array([[1, 0.5]], np.float32)
    found = following._slide(
        signal, np.array([80]), np.array([0]), weight, cycles, np.array([[0, 40]]), 2, 6
    )

    def product(a, b):
        return weight[0] @ ((a - a.mean(axis=1, keepdims=True)) * b).sum(axis=1)

    shape, lags = cycles[0], np.array([2, 4, 6, 8])
    strips = [signal[:, 80 + lag : 120 + lag] for lag in lags]
    misses = np.array([product(strip - shape, strip - shape) for strip in strips])
    best = np.argmin(misses * (1 + following.STRIDE_COST * lags / 2))
    parabola = np.polynomial.Polynomial.fit(
        lags[best - 1 : best + 2], misses[best - 1 : best + 2], 2
    )
    (shift,), energy = parabola.deriv().roots(), product(shape, shape)
    assert abs(shift - 5) < 0.3
    expected = [shift, product(strips[best], shape) / energy, parabola(shift) / energy]
    np.testing.assert_allclose(found[:3, 0], expected, rtol=1e-3)


def test_neighbours_are_of_the_same_group():
    values, member = np.tile([1.0, 5.0], 10), np.tile([0, 1], 10)
    spiked = np.append(values, 7.0)
    spiked[[0, 9]] = 99
    steadied = following.among_neighbours(spiked, np.append(member, 2), 5)
    np.testing.assert_array_equal(steadied, np.append(values, 7.0))
