import numpy as np
import pytest

from holtercloud.validation.simulator import Bigeminy, Pause, RateChange, Run, Scenario, simulate
from tests.support.findings import analysed_of, episodes, measured, times, truth_of

SECONDS = np.arange(0.5, 600)


def during(start_s, end_s, inside, outside):
    return np.where((start_s <= SECONDS) & (end_s > SECONDS), inside, outside)


def spans(result, kind):
    return episodes(result, kind)[["start_s", "end_s"]].to_numpy()


def test_simulated_episodes_are_found_to_the_beat():
    events = (
        *(Run(20, "V", 2), Run(40, "V", 7, 170), Run(60, "V", 4, 90), Run(80, "V", 3, 200)),
        *(Run(100, "S", 2), Run(120, "S", 9, 160), Pause(140, 3.2)),
        *(Bigeminy(160, 30), Bigeminy(210, 30, every=3), Bigeminy(260, 20, "S")),
        *(RateChange(300, 100, 38, 5), RateChange(450, 100, 140, 5)),
    )
    simulation = simulate(Scenario(duration_s=600, events=events))
    result = measured(truth_of(simulation), pause_s=2.5)
    for kind, true in simulation.episodes.query("kind != 'rate_change'").groupby("kind"):
        reach_s = 2 if "geminy" in kind else 1e-9  # the truth includes the cycle's normal beats
        assert spans(result, kind) == pytest.approx(true[["start_s", "end_s"]].values, abs=reach_s)
    assert spans(result, "bradycardia") == pytest.approx(np.array([[300, 400]]), abs=6)
    assert spans(result, "tachycardia") == pytest.approx(np.array([[450, 550]]), abs=6)
    expected = {
        **{"v_couplets": 1, "v_runs": 3, "v_tachycardia_episodes": 2, "s_tachycardia_episodes": 1},
        **{"v_tachycardia_longest_beats": 7, "v_tachycardia_fastest_bpm": 200},
        **{"pauses": 1, "pause_longest_s": 3.2, "s_tachycardia_longest_s": 3},
    }
    assert {name: result.total[name] for name in expected} == pytest.approx(expected)


def test_nothing_reaches_across_a_gap():
    label = ["N"] * 600
    label[99], label[110] = "V", "V"
    result = measured(analysed_of(SECONDS, label, lost=[(100, 110)]))
    assert not len(result.episodes["kind"])
    assert (result.total["pauses"], result.total["rr_longest_ms"]) == (0, 1000)
    assert result.total["hr_min_bpm"] == result.total["hr_mean_bpm"] == 60


def test_patterns_need_single_beats_between_normal_ones():
    label = "NNVNVNNNNN" + "VNVNVVNNNN" + "VSVSVNNNNN" + "VNNVNNVNNN" + "SNSNSNNNNN"
    result = measured(analysed_of(SECONDS[: len(label)], label))
    assert result.episodes["kind"].tolist() == ["v_couplet", "v_trigeminy", "s_bigeminy"]


def test_a_misdetected_beat_is_no_extreme_of_the_rate():
    time_s = np.sort(np.append(np.delete(SECONDS, [1, 100, 598]), [3.8, 300.1]))
    total = measured(analysed_of(time_s)).total
    assert total["hr_min_bpm"] == total["hr_mean_bpm"] == pytest.approx(60, abs=0.11)
    assert total["hr_max_bpm"] == pytest.approx(60)


@pytest.mark.parametrize(
    "cycle_s", [(1, 2), (1, 1, 2), (1, 0.6, 1.1), (0.5, 0.4, 1.6), (1, 1, 0.6, 1.4)]
)
def test_a_repeating_pattern_has_its_true_rate(cycle_s):
    total = measured(analysed_of(times(np.tile(cycle_s, 100)))).total
    for name in ("hr_min_bpm", "hr_mean_bpm", "hr_max_bpm"):
        assert total[name] == pytest.approx(60 / np.mean(cycle_s))


@pytest.mark.parametrize("odd_s", [0.3, 2.0, 9.0])
def test_the_mean_rate_lies_between_the_extremes_in_every_period(odd_s):
    rr_s = np.where(np.random.default_rng(0).random(2000) < 0.05, odd_s, 1.0)
    result = measured(analysed_of(times(rr_s)))
    for values in (result.total, result.by["trend"]):
        assert not np.any(values["hr_min_bpm"] > values["hr_mean_bpm"])
        assert not np.any(values["hr_max_bpm"] < values["hr_mean_bpm"])
    assert np.isfinite(result.by["trend"]["hr_max_bpm"][:-1]).all()


def test_short_gaps_do_not_hide_an_effort_and_long_ones_are_owned_up_to():
    time_s = times([1.0] * 100 + [0.4] * 250 + [1.0] * 100)
    total = measured(analysed_of(time_s, lost=[(at, at + 1) for at in range(100, 200, 4)])).total
    assert (total["hr_max_bpm"], total["tachycardia_episodes"]) == pytest.approx((150, 1))
    assert total["hr_used_pct"] > 99
    total = measured(analysed_of(time_s, lost=[(at, at + 17) for at in range(90, 210, 20)])).total
    assert total["hr_used_pct"] < 90


def test_slow_af_fills_a_strip_too():
    total = measured(analysed_of([2.6, 5.9, 8.3, 11.9], duration_s=15, in_af=True)).total
    assert total["af_burden_pct"] == 100


def test_the_extremes_have_their_times_and_bigeminy_has_one_rate():
    rr_s = [1.0] * 50 + [1.5] * 20 + [0.4, 1.6] * 25 + [0.5] * 20 + [1.0] * 50
    total = measured(analysed_of(times(rr_s))).total
    assert (total["hr_min_bpm"], total["hr_max_bpm"]) == pytest.approx((40, 120))
    assert 50 < total["hr_min_time_s"] < 81
    assert 130 < total["hr_max_time_s"] < 141


def test_af_burden_is_a_share_of_the_analysable_time():
    in_af = during(100, 400, True, False) | during(500, 520, True, False)
    result = measured(analysed_of(SECONDS, in_af=in_af, lost=[(150, 160), (200, 300)]))
    assert spans(result, "af").tolist() == [[100.5, 199.5], [300.5, 399.5]]
    assert result.total["af_burden_pct"] == pytest.approx(100 * 188 / 490)
    assert np.nansum(result.by["trend"]["af_s"]) == pytest.approx(188)


def test_a_short_recording_can_be_all_af():
    total = measured(analysed_of(SECONDS[:10], in_af=True)).total
    assert (total["af_episodes"], total["af_burden_pct"]) == (1, 100)


def test_af_must_nearly_fill_a_recording_that_is_too_short_for_an_episode():
    for first, count in ((2, 1), (10, 0)):
        total = measured(analysed_of(SECONDS[:30], in_af=np.arange(30) >= first)).total
        assert total["af_episodes"] == count


def test_a_paced_rhythm_says_nothing_of_af():
    total = measured(analysed_of(SECONDS, "/")).total
    assert np.isnan([total["af_burden_pct"], total["sdnn_ms"], total["qt_ms"]]).all()
    assert total["beats_paced"] == 600


def test_fibrillation_counts_though_nothing_is_analysable():
    result = measured(
        analysed_of(SECONDS, lost=[(0, 600)], fibrillation=during(0, 90, True, False))
    )
    assert spans(result, "suspected_vf").tolist() == [[0, 90]]
    assert (result.total["suspected_vf_episodes"], result.total["suspected_vf_s"]) == (1, 90)
    assert np.isnan(measured(analysed_of(SECONDS, leads=())).total["suspected_vf_s"])


@pytest.mark.parametrize(
    ("kind", "given"),
    [
        ("inverted_p", {"p_mv": during(100, 200, -0.1, 0.1)[:, None]}),
        ("inverted_t", {"t_mv": during(100, 200, -0.3, 0.3)[:, None]}),
        ("tall_t_without_p", {"t_mv": 0.9, "p_peak_ms": during(100, 200, np.nan, -150)}),
        ("tall_t_without_p", {"t_mv": during(100, 200, 0.9, 0.6)[:, None], "p_peak_ms": np.nan}),
    ],
)
def test_signs_of_the_waves(kind, given):
    result = measured(analysed_of(SECONDS, **given))
    assert result.episodes["kind"].tolist() == [kind]
    assert spans(result, kind).tolist() == [[100.5, 199.5]]


def test_inversion_is_unknown_in_leads_where_it_is_normal():
    total = measured(analysed_of(SECONDS, leads=("aVR", "V1"), p_mv=-0.1, t_mv=-0.3)).total
    assert np.isnan([total["inverted_p_s"], total["inverted_t_episodes"]]).all()


def test_irregular_rhythm():
    rr_s = [1.0] * 100 + list(np.random.default_rng(0).uniform(0.5, 1.5, 100)) + [1.0] * 100
    found = spans(measured(analysed_of(times(rr_s))), "irregular_rhythm")
    assert found == pytest.approx(np.array([[100, sum(rr_s) - 100]]), abs=5)


def test_motion_gives_neither_st_episodes_nor_signs_and_spares_a_calm_lead():
    jumps = np.random.default_rng(0).normal(-0.4, 0.6, len(SECONDS))
    level_mv = np.column_stack([during(100, 300, 1, 0) * jumps, during(150, 250, -0.2, 0.0)])
    t_mv = level_mv * [1, 0] + 0.2
    result = measured(analysed_of(SECONDS, leads=("II", "V5"), st_mv=level_mv, t_mv=t_mv))
    assert result.episodes["kind"].tolist() == ["st_depression"]
    assert result.episodes["lead"].tolist() == ["V5"]


def test_st_episodes_depart_from_each_leads_own_level():
    depressed = during(100, 450, -0.2, 0.0)  # for more than half of the recording
    brief = during(500, 520, 0.5, 0.0)
    level_mv = np.column_stack([depressed, 0.15 + brief, 0.6 * depressed])
    analysed = analysed_of(
        SECONDS, leads=("II", "V2", "V5"), st_mv=level_mv, st_j_mv=level_mv - 0.04
    )
    result = measured(analysed)
    assert result.episodes["lead"].tolist() == ["II", "V5"]
    assert result.episodes["deviation_mv"] == pytest.approx([-0.2, -0.12])
    assert (result.total["st_depression_episodes"], result.total["st_depression_s"]) == (1, 349)
    assert result.total["st_max_mv"] == pytest.approx([0, 0.65, 0])
    assert result.total["st_slope_mv_s"] == pytest.approx(0.5)
