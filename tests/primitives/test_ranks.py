import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from holtercloud._primitives import ranks

series = st.lists(st.integers(-5, 5), min_size=1, max_size=60).map(lambda one: np.array(one) / 2)


@settings(deadline=None)
@given(series, st.sampled_from([1, 3, 9, 37]))
def test_running_medians_and_means_mirror_the_ends(values, size):
    padded = np.pad(values, size // 2, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)
    np.testing.assert_array_equal(ranks.running_median(values, size), np.median(windows, axis=1))
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, size // 2, "symmetric"), size)
    np.testing.assert_allclose(ranks.running_mean(values, size), windows.mean(axis=1), atol=1e-12)


@settings(deadline=None)
@given(series, st.data())
def test_ranks_are_those_of_sorting(values, data):
    rank = data.draw(st.integers(0, len(values) - 1))
    assert ranks.select(np.append(values, -99), len(values), rank) == np.sort(values)[rank]
    assert ranks.median(values) == np.median(values)
    group = ranks.renumbered((2 * values).astype(np.int64))
    np.testing.assert_array_equal(group, np.unique(values, return_inverse=True)[1])
    earlier = np.tril(group[:, None] == group, -1).sum(axis=1)
    np.testing.assert_array_equal(ranks.ranks_within(group), earlier)


def test_nothing_and_nan_do_no_harm():
    assert ranks.running_median(np.zeros(0), 9).shape == (0,)
    assert ranks.running_median(np.array([1, np.nan, 2, np.nan, 3]), 3).shape == (5,)
    assert np.isnan(ranks.select(np.full(5, np.nan), 5, 2))


@settings(deadline=None)
@given(series, st.sampled_from([1, 3, 9, 37]), st.data())
def test_running_ranks_are_those_of_sorted_windows(values, size, data):
    rank, values = data.draw(st.integers(0, size - 1)), values.astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, size // 2, "reflect"), size)
    np.testing.assert_array_equal(ranks.running_rank(values, size, rank), np.sort(windows)[:, rank])
