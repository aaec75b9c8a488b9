import numpy as np

from holtercloud.ecg.waves.outliers import flag_outliers

TIME_S = np.arange(2000.0)
ONE_GROUP = np.zeros(2000, np.int64)


def qt_s():
    return 0.4 + 0.06 * np.sin(TIME_S / 100) + np.random.default_rng(0).normal(0, 0.004, 2000)


def test_spikes_are_flagged_and_trends_and_steps_are_not():
    values, spikes = qt_s(), [0, 500, 501, 502, 1999]
    values[1200:] += 0.08
    values[spikes] += 0.06
    assert np.flatnonzero(flag_outliers(TIME_S, ONE_GROUP, values)).tolist() == spikes


def test_each_group_is_its_own_context():
    group = (np.arange(2000) % 10 == 0).astype(np.int64)
    values = 0.09 + 0.07 * group
    assert not flag_outliers(TIME_S, group, values).any()
    assert flag_outliers(TIME_S, ONE_GROUP, values).sum() == 200


def test_beats_after_a_long_gap_are_not_judged_by_those_before():
    values, time_s = qt_s(), TIME_S.copy()
    values[-6:] += 0.1
    assert flag_outliers(time_s, ONE_GROUP, values).sum() == 6
    time_s[-6:] += 3600
    assert not flag_outliers(time_s, ONE_GROUP, values).any()


def test_unknown_values_are_no_outliers():
    values = qt_s()
    values[::2], values[101] = np.nan, 1
    assert np.flatnonzero(flag_outliers(TIME_S, ONE_GROUP, values)).tolist() == [101]
    assert flag_outliers(TIME_S[:0], ONE_GROUP[:0], values[:0]).shape == (0,)
