"""What the cohort gets of the timeline, of the P waves and of conduction."""

from dataclasses import replace

import numpy as np
import pytest

from holtercloud.measures.rhythm_names import RHYTHMS
from tests.support.findings import (
    analysed_of,
    episodes,
    measured,
    p_waves_at,
    times,
    with_rhythms,
)

SINUS = ("N" * 40, 1, "sinus")
SECONDS = np.arange(0.5, 200)


def of_rhythm(total, name):
    return [total[f"rhythm_{name}_{end}"] for end in ("s", "pct", "episodes", "longest_s")]


def test_each_rhythm_has_its_time_share_episodes_and_longest():
    parts = (SINUS, ("N" * 30, 1, "flutter"), SINUS, ("N" * 10, 1, "flutter"))
    result = measured(with_rhythms(*parts, lost=[(0, 20)], atrial_rate_bpm=np.arange(120) + 240.0))
    total = result.total
    assert of_rhythm(total, "flutter") == pytest.approx([40, 40, 2, 30])
    assert of_rhythm(total, "noise") == pytest.approx([20, 100 / 6, 1, 20])
    assert of_rhythm(total, "vt") == pytest.approx([0, 0, 0, np.nan], nan_ok=True)
    assert sum(total[one.measure("s")] for one in RHYTHMS) == pytest.approx(120)
    assert total["flutter_atrial_rate_bpm"] == pytest.approx(240 + np.r_[40:70, 110:120].mean())
    assert result.by["trend"]["rhythm_flutter_s"].tolist() == pytest.approx([20, 20])


def test_a_little_noise_does_not_end_a_lasting_rhythm():
    total = measured(with_rhythms(("N" * 200, 1, "flutter"), lost=[(50, 55), (100, 140)])).total
    assert of_rhythm(total, "flutter") == pytest.approx([155, 100, 2, 100])


def test_short_af_is_on_the_timeline_and_in_no_episode():
    result = measured(with_rhythms(SINUS, ("N" * 20, 0.5, "af"), SINUS))
    assert of_rhythm(result.total, "af")[::2] == pytest.approx([10, 1], abs=0.3)
    assert episodes(result, "af").empty
    assert result.total["af_burden_pct"] == 0
    assert np.isnan(result.total["af_hr_mean_bpm"])


@pytest.mark.parametrize("given", [{"leads": ()}, {"p_waves": None}])
def test_what_the_beats_alone_cannot_show_is_unknown(given):
    total = measured(with_rhythms(SINUS, **given)).total
    unknown = {one.name for one in RHYTHMS if np.isnan(of_rhythm(total, one.name)[:3]).all()}
    blocks = {"av_block_2_type_1", "av_block_2_type_2", "av_block_3"}
    assert unknown - {"vf"} == {"flutter", "ectopic_atrial", "junctional", *blocks}
    assert ("vf" in unknown) == ("leads" in given)
    assert np.isnan([total["blocked_p_waves"], total["blocked_early_p_waves"]]).all()
    assert (total["rhythm_af_s"], total["rhythm_vt_s"]) == (0, 0)


def test_pacing_hides_the_atria_and_noise_hides_all():
    total = measured(with_rhythms(("/" * 40, 1, "sinus"))).total
    assert total["rhythm_paced_pct"] == 100
    assert np.isnan(
        [total[name] for name in ("rhythm_af_s", "rhythm_flutter_s", "wide_qrs_s")]
    ).all()
    total = measured(with_rhythms(SINUS, lost=[(0, 40)])).total
    assert [one.name for one in RHYTHMS if np.isfinite(total[one.measure("s")])] == ["noise"]


@pytest.mark.parametrize(
    ("part", "early", "counts"),
    [
        (("NN", 2, "av_block_2_type_2"), False, (1, 0)),
        (("NN", 2, "sinus"), True, (0, 1)),
        (("NN", 4, "sinus"), False, (1, 0)),  # in a standstill
        (("NV", 0.9, "sinus"), False, (0, 0)),  # it met a ventricular beat
        (("NV", 0.9, "sinus"), True, (0, 0)),
        (("VN", 1.5, "sinus"), True, (0, 0)),  # it came back from one
        (("NN", 1, "af"), True, (0, 0)),
    ],
)
def test_blocked_p_waves_are_counted_apart_by_their_timing(part, early, counts):
    waves = p_waves_at(39.5 + part[1] + 0.7, early=early)
    total = measured(with_rhythms(SINUS, part, SINUS, p_waves=waves)).total
    assert (total["blocked_p_waves"], total["blocked_early_p_waves"]) == counts
    total = measured(with_rhythms(SINUS, part, SINUS, p_waves=waves.assign(beat=41))).total
    assert (total["blocked_p_waves"], total["blocked_early_p_waves"]) == (0, 0)


@pytest.mark.parametrize(
    "underlying", ["flutter", "junctional", "ectopic_atrial", "av_block_2_type_1", "av_block_3"]
)
def test_variability_is_that_of_sinus_rhythm_alone(underlying):
    uneven = [("N", rr_s, underlying) for rr_s in (0.8, 1.2) * 10]
    total = measured(with_rhythms(SINUS, *uneven, ("N", 1.3, "sinus"), SINUS)).total
    assert total["nn_intervals"] == 39 + 40
    assert total["sdnn_ms"] == pytest.approx(0, abs=1e-6)


def test_an_interval_that_holds_a_blocked_atrial_beat_is_not_normal():
    analysed = with_rhythms(SINUS, ("N", 1.4, "sinus"), SINUS)
    assert measured(analysed).total["rmssd_ms"] > 60
    blocked = replace(analysed, p_waves=p_waves_at(39.8, early=True))
    assert measured(blocked).total["rmssd_ms"] == pytest.approx(0, abs=1e-6)


def test_turbulence_needs_sinus_rhythm_around_the_beat():
    def used(underlying):
        around = ("N" * 20, 1, underlying)
        parts = (around, ("V", 0.6, underlying), ("N", 1.4, underlying), around)
        return measured(with_rhythms(*parts)).total["turbulence_beats"]

    assert (used("sinus"), used("flutter")) == (1, 0)


def test_the_time_with_a_long_pr_or_a_wide_qrs_counts_the_ectopic_beats_in_it():
    label = "NNNNV" * 40
    pr_ms, qrs_ms = np.where(SECONDS < 50, 201, 200), np.where(SECONDS > 100, 120, 119)
    pr_ms[151], qrs_ms[21] = 260, 160  # a single one is an error of measurement
    total = measured(analysed_of(SECONDS, label, pr_ms=pr_ms, qrs_ms=qrs_ms)).total
    assert [total["long_pr_s"], total["long_pr_pct"]] == pytest.approx([50, 25], abs=1)
    assert [total["wide_qrs_s"], total["wide_qrs_pct"]] == pytest.approx([100, 50], abs=1)


def test_a_pr_needs_p_waves_that_lead_and_a_wide_qrs_needs_conduction():
    parts = (SINUS, ("N" * 40, 1, "av_block_3"), ("V" * 8, 1, "sinus"))
    total = measured(with_rhythms(*parts, pr_ms=np.repeat([160, 300], [40, 48]), qrs_ms=130)).total
    assert (total["pr_ms"], total["long_pr_s"], total["wide_qrs_s"]) == (160, 0, 80)
    total = measured(analysed_of(times([1] * 40), pr_ms=np.nan)).total
    assert np.isnan([total["long_pr_s"], total["long_pr_pct"]]).all()


def test_a_standstill_does_not_shorten_the_corrected_qt_after_it():
    result = measured(analysed_of(times([1] * 95 + [25] + [1] * 120)))
    assert result.by["trend"]["qtcf_ms"][:4] == pytest.approx([400] * 4, rel=0.04)
