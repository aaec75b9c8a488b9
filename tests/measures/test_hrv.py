import numpy as np
import pytest
import wfdb

from holtercloud.validation.simulator import Scenario, simulate
from tests.support.findings import analysed_of, measured, times, truth_of

NEUROKIT = {
    **{"nn_mean_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "pnn50_pct": "pNN50"},
    **{"sdann_ms": "SDANN5", "sdnn_index_ms": "SDNNI5", "triangular_index": "HTI"},
}


def assert_equals_neurokit(time_s):
    neurokit = pytest.importorskip("neurokit2")
    total = measured(analysed_of(time_s)).total
    assert total["nn_intervals"] == len(time_s) - 1
    # In binary fractions, so that rounding cannot lift a step of exactly 50 ms above 50.
    rr_ms = np.round(np.diff(time_s * 1000) * 2**16) / 2**16
    expected = neurokit.hrv_time({"RRI": rr_ms, "RRI_Time": time_s[1:]}).iloc[0]
    for name, theirs in NEUROKIT.items():
        assert total[name] == pytest.approx(expected[f"HRV_{theirs}"], rel=1e-3), name


def test_time_domain_equals_neurokit_on_a_simulation():
    assert_equals_neurokit(simulate(Scenario(duration_s=4000, hf_ms=45)).beats["time_s"].to_numpy())


@pytest.mark.parametrize("record", ["115", "122"])
def test_time_domain_equals_neurokit_on_real_sinus_rhythm(data, record):
    marks = wfdb.rdann(str(data / "mitdb" / record), "atr")
    assert_equals_neurokit(marks.sample[np.equal(marks.symbol, "N")] / marks.fs)


def test_only_intervals_between_sinus_beats_count():
    rr_s = np.tile([0.8, 0.82], 400)
    label, in_af = ["N"] * 801, np.zeros(801, bool)
    rr_s[99:101], label[100] = (0.55, 1.07), "V"
    rr_s[199:201], label[200] = (0.6, 0.9), "S"
    rr_s[300:400], in_af[301:400] = np.random.default_rng(0).uniform(0.6, 1, 100), True
    rr_s[500] = 1.62  # a missed beat
    total = measured(analysed_of(times(rr_s), label, in_af=in_af, lost=[(550, 555)])).total
    assert total["rmssd_ms"] == pytest.approx(20)
    assert total["sdnn_ms"] == pytest.approx(10, rel=0.01)
    assert (total["sd1_ms"], total["sd2_ms"]) == pytest.approx((20 / 2**0.5, 0), abs=0.05)


@pytest.mark.parametrize(
    ("changes", "lost"),
    [
        ({}, []),
        ({"duration_s": 300}, []),
        ({"heart_rate_bpm": 52, "hf_hz": 0.3, "lf_hz": 0.06}, []),
        ({"v_per_hour": 30, "s_per_hour": 30}, [(500, 900), (2000, 2005)]),
    ],
)
def test_band_powers_recover_the_modulation(changes, lost):
    scenario = {"duration_s": 3600, "circadian": 0, "vlf_ms": 0, "lf_ms": 40, "hf_ms": 25}
    total = measured(truth_of(simulate(Scenario(**scenario | changes)), lost=lost)).total
    assert total["lf_ms2"] == pytest.approx(40**2 / 2, rel=0.05)
    assert total["hf_ms2"] == pytest.approx(25**2 / 2, rel=0.05)


def test_slow_bands_need_a_day_and_add_up_to_the_variance():
    beat = np.arange(86_400)
    rr_s = 1 + 0.1 * np.sin(2 * np.pi * beat / 7200) + 0.03 * np.sin(2 * np.pi * beat / 100)
    result = measured(analysed_of(times(rr_s)))
    assert result.total["ulf_ms2"] == pytest.approx(100**2 / 2, rel=0.05)
    assert result.total["vlf_ms2"] == pytest.approx(30**2 / 2, rel=0.05)
    assert result.total["total_power_ms2"] == pytest.approx(result.total["sdnn_ms"] ** 2, rel=0.02)
    assert np.isnan(result.by["hourly"]["ulf_ms2"]).all()


def test_dfa_tells_white_noise_from_a_random_walk():
    steps_s = np.random.default_rng(0).normal(0, 0.001, 20_000)
    white = measured(analysed_of(times(1 + 20 * steps_s))).total
    walk = measured(analysed_of(times(1 + np.cumsum(steps_s)))).total
    assert (white["dfa_alpha2"], walk["dfa_alpha2"]) == pytest.approx((0.5, 1.5), abs=0.05)
    # Boxes as small as 4 beats are known to raise the exponent of white noise.
    assert (white["dfa_alpha1"], walk["dfa_alpha1"]) == pytest.approx((0.58, 1.5), abs=0.05)


def test_deceleration_capacity_passes_over_large_steps():
    # The anchors are the second and third interval; the fourth lengthens by more than 5%.
    total = measured(analysed_of(times(np.tile([1.0, 1.02, 1.04, 1.2, 1.0], 100)))).total
    anchors = [(1020 + 1040 - 1000 - 1000) / 4, (1040 + 1200 - 1020 - 1000) / 4]
    assert total["deceleration_capacity_ms"] == pytest.approx(np.mean(anchors), rel=0.01)


@pytest.mark.parametrize(("cycles", "expected"), [(5, (-3.5, 10)), (4, (np.nan, np.nan))])
def test_turbulence(cycles, expected):
    following = [0.96, 0.97, 0.98, 0.99, *[1.0] * 20]
    rr_s = [1.0] * 6 + [0.6, 1.4, *following] * cycles + [0.9, 1.1, *following]  # barely early
    label = "N" * 7 + ("V" + "N" * 25) * (cycles + 1)
    total = measured(analysed_of(times(rr_s), label)).total
    assert total["turbulence_beats"] == cycles
    found = total["turbulence_onset_pct"], total["turbulence_slope_ms"]
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(("step_s", "beats"), [(0.2, 5), (0.21, 0)])
@pytest.mark.parametrize("at", [1, 12])
def test_turbulence_passes_over_a_large_step_between_sinus_intervals(step_s, beats, at):
    cycle = np.array([1.0] * 5 + [0.6, 1.4] + [1.0] * 15)
    cycle[at : at + 2] += -step_s / 2, step_s / 2  # each is within 20% of the others
    total = measured(
        analysed_of(times(np.tile(cycle, 5)), "N" + ("N" * 5 + "V" + "N" * 16) * 5)
    ).total
    assert (total["turbulence_beats"], total["turbulence_used_pct"]) == (beats, 20 * beats)


def test_ectopic_beats_do_not_dilute_pnn50_and_the_shares_say_what_is_left():
    total = measured(analysed_of(times(np.tile([0.8, 0.9], 500)[:-1]), "NNNNV" * 200)).total
    assert total["pnn50_pct"] == pytest.approx(100, abs=0.5)  # of all NN intervals, it would be 67
    shares = ("nn_used_pct", "nn_pairs_used_pct", "nn_rejected_pct", "qrs_used_pct", "qt_used_pct")
    assert [total[name] for name in shares] == [60, 40, 0, 60, 40]
    assert (total["st_used_pct"], total["spectrum_used_pct"], total["dfa_used_pct"]) == (60, 0, 0)


def test_the_share_of_rejected_intervals_is_stored():
    total = measured(analysed_of(times(np.tile([1.0] * 9 + [2.0], 20)))).total
    assert (total["sdnn_ms"], total["nn_rejected_pct"]) == (0, 10)


def swaying(rate_bpm, *waves_hz, duration_s=1800):
    """Beats whose interval each wave sways by 2%, and the power that one wave has."""
    time_s, rr_s = [0.5], 60 / rate_bpm
    while time_s[-1] < duration_s:
        sway = 0.02 * np.sin(2 * np.pi * np.array(waves_hz) * time_s[-1]).sum()
        time_s.append(time_s[-1] + rr_s * (1 + sway))
    return analysed_of(time_s), (20 * rr_s) ** 2 / 2


@pytest.mark.parametrize("rate_bpm", [20, 30, 36, 60, 200, 330])
def test_variability_at_any_rate(rate_bpm):
    analysed, power_ms2 = swaying(rate_bpm, 0.08, 0.21)
    result, rr_ms = measured(analysed), np.diff(analysed.time_s) * 1000
    total = result.total
    assert (result.flags, total["nn_intervals"]) == ([], len(rr_ms))
    assert total["sdnn_ms"] == pytest.approx(rr_ms.std(ddof=1))
    assert total["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms) ** 2)))
    assert total["total_power_ms2"] == pytest.approx(2 * power_ms2, rel=0.15)
    bands = [power_ms2 if rate_bpm > 33 else np.nan] * 2
    np.testing.assert_allclose([total["lf_ms2"], total["hf_ms2"]], bands, rtol=0.05)
    assert min(total["spectrum_used_pct"], total["dfa_used_pct"], total["nn_used_pct"]) > 95


def test_what_fast_beats_carry_does_not_fold_into_the_bands():
    analysed, power_ms2 = swaying(300, 1.9, duration_s=300)
    assert measured(analysed).total["total_power_ms2"] < power_ms2 / 100
    infant = measured(analysed, band_edges_hz=(0.0033, 0.04, 0.2, 2.0)).total
    assert infant["hf_ms2"] == pytest.approx(power_ms2, rel=0.2)


@pytest.mark.parametrize("duration_s", [300, 3600])
def test_total_power_of_a_short_recording_is_its_variance(duration_s):
    result = measured(swaying(60, 0.002, 0.02, 0.1, 0.25, duration_s=duration_s)[0])
    assert result.total["total_power_ms2"] == pytest.approx(result.total["sdnn_ms"] ** 2, rel=0.02)
    assert np.isnan(result.by["trend"]["total_power_ms2"]).all()
