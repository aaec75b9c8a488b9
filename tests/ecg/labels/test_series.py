import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from holtercloud.ecg.labels.series import running_mean, running_percentile, shifted


@pytest.mark.parametrize("count", [0, 1, 2, 9, 200])
@pytest.mark.parametrize("span", [1, 7, 99])
def test_running_mean_equals_scipys(count, span):
    values = np.random.default_rng(0).normal(size=(3, count)).astype(np.float32)
    twin = uniform_filter1d(values, span, mode="reflect")
    np.testing.assert_allclose(running_mean(values, span), twin, atol=1e-6)
    np.testing.assert_allclose(running_mean(values[1], span), twin[1], atol=1e-6)


@pytest.mark.parametrize("count", [1, 2, 16, 17, 1000])
@pytest.mark.parametrize(("span", "percent"), [(1, 50), (3, 50), (21, 80), (301, 15)])
def test_running_percentiles_are_those_of_sorting(count, span, percent):
    values = np.random.default_rng(0).normal(size=count).round(1).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, span // 2, "reflect"), span)
    twin = np.sort(windows)[:, span * percent // 100]
    assert np.array_equal(running_percentile(values, span, percent), twin)
    assert running_percentile(values[:0], span, percent).shape == (0,)


@pytest.mark.parametrize("by", range(-5, 6))
def test_a_shift_mirrors_the_ends(by):
    values = np.arange(6, dtype=np.float32)
    assert np.array_equal(shifted(values, by), np.pad(values, 5, "reflect")[5 + by :][:6])
