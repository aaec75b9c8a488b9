import datetime as dt

import numpy as np
import pandas as pd
import pytest

from holtercloud._settings import validated
from holtercloud.errors import SettingsError
from holtercloud.measures.events import Event
from holtercloud.measures.periods import Periods
from holtercloud.measures.settings import MeasureSettings
from tests.support.findings import analysed_of, measured, times

EVENING = dt.datetime(2024, 2, 28, 21, 30)


def test_statistics_equal_those_of_each_period_by_itself():
    random = np.random.default_rng(1)
    time_s, values = np.sort(random.uniform(0, 100, 500)), random.normal(1e6, 1, 500)
    values[random.random(500) < 0.2] = np.nan
    spans = [[(0, 100)], [(10, 20), (50, 55)], [], [(15, 52)], [(90, 200)], [(-9, -1)], [(3, 3)]]
    binned = Periods(spans, 100).over(time_s)
    for index, period in enumerate(spans):
        inside = sum(((a <= time_s) & (time_s < b) for a, b in period), np.zeros(500)) > 0
        series = pd.Series(values[inside], time_s[inside])
        found = [one(values)[index] for one in (binned.mean, binned.sd, binned.lowest)]
        np.testing.assert_allclose(found, [series.mean(), series.std(), series.min()], rtol=1e-9)
        peak_s = binned.time_of(values, binned.highest(values))[index]
        np.testing.assert_equal(peak_s, series.idxmax() if inside.any() else np.nan)
        assert binned.size[index] == inside.sum()


def test_hours_nights_and_days_follow_the_clock():
    time_s = np.arange(0.5, 30 * 3600, 1.0)
    label = np.where((time_s // 1800 == 3) & (time_s % 10 < 1), "V", "N")  # 23:00 to 23:30
    result = measured(analysed_of(time_s, label, start=EVENING))
    assert result.by["clock_hour"]["beats_v"].tolist() == [0] * 23 + [180]
    assert result.by["clock_hour"]["v_per_hour"][23] == 90  # that hour came twice
    assert result.by["day_night"]["analysable_s"].tolist() == [16.5 * 3600, 13.5 * 3600]
    assert result.by["daily"]["beats"].tolist() == [2.5 * 3600, 24 * 3600, 3.5 * 3600]
    assert result.clock.dates(3) == ["2024-02-28", "2024-02-29", "2024-03-01"]
    assert result.by["hourly"]["duration_s"][:2].tolist() == [1800, 3600]
    assert result.clock.hours(4) == [21, 22, 23, 0]


def test_an_unknown_start_is_not_midnight():
    result = measured(analysed_of(np.arange(0.5, 5000)))
    for kind in ("clock_hour", "day_night"):
        assert all(np.isnan(values).all() for values in result.by[kind].values())
    assert result.by["hourly"]["beats"].tolist() == [3600, 1400]
    assert result.by["trend"]["hr_mean_bpm"] == pytest.approx(60)


def test_an_hour_without_analysable_time_has_no_counts():
    result = measured(analysed_of(np.arange(0.5, 7200), lost=[(1800, 5400)], start=EVENING))
    hour = {name: values[22] for name, values in result.by["clock_hour"].items()}
    known = {name for name, value in hour.items() if np.isfinite(value).any()}
    of_noise = {f"rhythm_noise_{end}" for end in ("s", "pct", "episodes", "longest_s")}
    assert known == {"duration_s", "analysable_s", "analysable_pct", "lead_usable_s", *of_noise}
    assert result.flags == ["noisy"]


@pytest.mark.parametrize("beats", [0, 1, 2, 3, 12])
@pytest.mark.parametrize("leads", [(), ("II", "V1")])
def test_a_few_beats_give_no_variability(beats, leads):
    lost = [] if beats else [(0, 10)]
    analysed = analysed_of(0.4 + 0.8 * np.arange(beats), duration_s=10, leads=leads, lost=lost)
    total = measured(analysed, [Event("dose", 5.0)]).total
    np.testing.assert_equal(total["beats"], beats or np.nan)
    np.testing.assert_allclose(total["hr_mean_bpm"], 75 if beats > 2 else np.nan)
    np.testing.assert_equal(total["af_burden_pct"], 0 if beats == 12 else np.nan)
    for name in ("sdnn_ms", "hf_ms2", "dfa_alpha1", "qt_rr_slope", "st_depression_s", "v_per_hour"):
        assert np.isnan(total[name])


def test_events_have_windows_and_a_recovery():
    # 150 bpm up to 600 s, 120 bpm for 90 s, and then 75 bpm.
    time_s = times([0.4] * 1500 + [0.5] * 180 + [0.8] * 500)
    events = [
        Event("peak", "21:40:00.5", after_s=60),
        Event("rest", "2024-02-28T21:45:00"),
        Event("too late", 5000.0),
    ]
    result = measured(analysed_of(time_s, start=EVENING), events)
    rates = result.by["event"]["hr_mean_bpm"]
    assert rates[[0, 1, 3]] == pytest.approx([150, 120, 75], abs=0.3)
    assert np.isnan(rates[4:]).all()
    assert result.total["hr_recovery_1min_bpm"] == pytest.approx(30)
    assert result.total["hr_recovery_2min_bpm"] == pytest.approx(75)
    assert result.warnings == ["'too late' at 5000 s lies outside the recording"]


def test_a_clock_time_cannot_be_placed_without_a_start():
    result = measured(analysed_of(np.arange(0.5, 900)), [Event("dose", "00:05:00")])
    assert np.isnan(result.by["event"]["hr_mean_bpm"]).all()
    assert "needs time_s" in result.warnings[0]


@pytest.mark.parametrize(
    "wrong",
    [{"pause_s": 0}, {"nn_range_ms": [900, 300]}, {"day_hours": [6, 6]}, {"bradycardia_bpm": 120}],
)
def test_impossible_settings_are_named(wrong):
    with pytest.raises(SettingsError, match=next(iter(wrong))):
        validated(MeasureSettings, wrong, "settings")
