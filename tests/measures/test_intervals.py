import numpy as np
import pytest

from holtercloud.validation.simulator import RateChange, Scenario, simulate
from tests.support.findings import analysed_of, measured, truth_of

EFFORTS = (RateChange(300, 400, 110), RateChange(1500, 200, 95), RateChange(2500, 300, 50))


def test_qtc_and_outliers():
    time_s = np.arange(0.5, 60, 0.75)
    wild = np.arange(len(time_s)) % 7 == 3
    analysed = analysed_of(time_s, qt_ms=np.where(wild, 700, 360), qt_outlier=wild)
    total = measured(analysed).total
    assert total["qt_ms"] == 360
    assert total["qtcf_ms"] == pytest.approx(360 / 0.75 ** (1 / 3))
    assert total["qtcb_ms"] == pytest.approx(360 / 0.75**0.5)


def test_durations_come_from_normal_beats_away_from_ectopic_ones():
    label = np.array(list("NNNNNVNNNN" * 6))
    disturbed = np.isin(np.arange(60) % 10, [4, 5, 6])
    columns = {"qt_ms": np.where(disturbed, 300, 400), "qrs_ms": np.where(label == "V", 160, 90)}
    total = measured(analysed_of(np.arange(0.5, 60), label, **columns)).total
    assert (total["qt_ms"], total["qrs_ms"]) == (400, 90)


@pytest.mark.parametrize(("slope", "lag_s"), [(0.12, 20), (0.16, 40), (0.22, 90)])
def test_slope_and_lag_are_recovered(slope, lag_s):
    scenario = Scenario(
        duration_s=3600, qt_rr_slope=slope, qt_lag_s=lag_s, v_per_hour=30, events=EFFORTS
    )
    analysed = truth_of(simulate(scenario), lost=[(1000, 1100)])
    analysed.beats["qt_ms"] += np.random.default_rng(0).normal(0, 8, len(analysed.beats))
    total = measured(analysed).total
    assert total["qt_rr_slope"] == pytest.approx(slope, rel=0.03)
    assert total["qt_lag_s"] == pytest.approx(lag_s, rel=0.1)
    assert total["qt_rr_intercept_ms"] == pytest.approx(410 - 1000 * slope, abs=5)


def test_a_qt_that_does_not_follow_has_no_lag():
    analysed = truth_of(simulate(Scenario(duration_s=3600, events=EFFORTS)))
    analysed.beats["qt_ms"] = np.random.default_rng(0).normal(400, 8, len(analysed.beats))
    total = measured(analysed).total
    assert np.isnan(total["qt_lag_s"])
    assert total["qt_rr_slope"] == pytest.approx(0, abs=0.005)


def test_a_steady_rate_has_no_slope():
    total = measured(truth_of(simulate(Scenario(duration_s=600, vlf_ms=0)))).total
    assert np.isnan([total["qt_rr_slope"], total["qt_lag_s"]]).all()
