import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holtercloud.measures.rhythm_names import NAMES, UNDERLYING, NamedSpan
from tests.support.findings import analysed_of, episodes, measured, times, with_rhythms

SINUS = ("N" * 10, 1, "sinus")


def rhythms_of(analysed):
    table = pd.DataFrame(measured(analysed).rhythms)
    assert (table["start_s"].iloc[0], table["end_s"].iloc[-1]) == (0, analysed.duration_s)
    assert table["start_s"].tolist()[1:] == table["end_s"].tolist()[:-1]
    assert (table["start_s"] < table["end_s"]).all()
    assert (table["rhythm"] != table["rhythm"].shift()).all()
    return table


@pytest.mark.parametrize(
    ("label", "rr_s", "rhythm"),
    [
        ("VVVV", 0.4, "vt"),
        ("VVVV", 0.9, "idioventricular"),
        ("SSSS", 0.4, "svt"),
        ("SSSS", 0.7, "ectopic_atrial"),
        ("VNVNV", 1, "v_bigeminy"),
        ("VNNVNNV", 1, "v_trigeminy"),
        ("///", 1, "paced"),
    ],
)
def test_a_rhythm_reaches_midway_to_the_beats_around_it(label, rr_s, rhythm):
    time_s = times([1] * 9 + [rr_s] * len(label) + [1] * 10)
    table = rhythms_of(analysed_of(time_s, "N" * 10 + label + "N" * 10))
    assert table["rhythm"].tolist() == ["sinus", rhythm, "sinus"]
    edges_s = [9.5 + rr_s / 2, 10 + rr_s * len(label)]
    assert table.loc[1, ["start_s", "end_s", "confidence"]].tolist() == pytest.approx(
        [*edges_s, 0.9]
    )


def test_single_ectopic_beats_and_couplets_are_sinus():
    table = rhythms_of(analysed_of(np.arange(0.5, 16), "NNVNNNSSNNVVNN/N"))
    assert table["rhythm"].tolist() == ["sinus"]


@pytest.mark.parametrize(
    ("pause_s", "in_af", "expected"),
    [(3, False, ["sinus", "asystole", "sinus"]), (2.9, False, ["sinus"]), (4, True, ["af"])],
)
def test_asystole_is_three_seconds_outside_af(pause_s, in_af, expected):
    table = rhythms_of(analysed_of(times([1] * 20 + [pause_s] + [1] * 20), in_af=in_af))
    assert table["rhythm"].tolist() == expected
    spans_s = table.loc[table["rhythm"] == "asystole", ["start_s", "end_s"]].to_numpy().tolist()
    assert spans_s == [[20.5, 23.5]] * ("asystole" in expected)


def test_a_gap_is_noise_and_no_asystole():
    time_s = np.delete(np.arange(0.5, 60), 15)  # the glimpse from 15 to 16 s has no beat
    lost, cell = [(10, 15), (16, 30)], np.arange(60)
    table = rhythms_of(analysed_of(time_s, lost=lost, fibrillation=(cell >= 25) & (cell < 30)))
    assert table["rhythm"].tolist() == ["sinus", "noise", "vf", "sinus"]
    assert table["start_s"].tolist() == [0, 10, 25, 30]
    assert table["confidence"].isna().tolist() == [False, True, True, False]


def named(*parts, **given):
    return " ".join(rhythms_of(with_rhythms(*parts, **given))["rhythm"])


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (("NNNN", 0.5, "af"), "af"),
        (("NNVNVVNN", 0.5, "flutter"), "flutter"),
        (("NNN", 1.5, "av_block_2_type_1"), "av_block_2_type_1"),
        (("N", 2, "av_block_2_type_2"), "av_block_2_type_2"),
        (("VVVV", 1.8, "av_block_3"), "av_block_3"),
        (("NVNVNVN", 1.2, "av_block_3"), "av_block_3"),
        (("VVVV", 0.4, "av_block_3"), "vt"),
        (("NNVVVVNN", 0.9, "af"), "af idioventricular af"),
        (("NNNVNVNVNNN", 0.7, "af"), "af v_bigeminy af"),
        (("SSSS", 1.3, "junctional"), "junctional"),
        (("SSVSSVSS", 1.3, "junctional"), "junctional"),
        (("SSSS", 0.5, "junctional"), "svt"),
        (("SSSS", 0.6, "ectopic_atrial"), "svt"),
        (("SSSVSSQSSS", 0.4, "svt"), "svt"),
        (("//V//F/", 1, "sinus"), "paced"),
        (("VVVQSSS", 0.4, "sinus"), "vt svt"),
    ],
)
def test_the_underlying_rhythm_shows_where_the_ventricles_follow_it(part, expected):
    assert named(SINUS, part, SINUS) == f"sinus {expected} sinus"


@pytest.mark.parametrize("underlying", ["svt", "ectopic_atrial", "junctional"])
def test_beats_that_were_relabelled_normal_are_no_ectopic_rhythm(underlying):
    assert named(SINUS, ("NNNSSNNN", 0.7, underlying), SINUS) == "sinus"


def test_the_escape_after_a_tachycardia_does_not_slow_it():
    analysed = with_rhythms(SINUS, ("SSSS", 0.4, "svt"), ("SSSS", 1.6, "junctional"), SINUS)
    assert rhythms_of(analysed)["rhythm"].tolist() == ["sinus", "svt", "junctional", "sinus"]
    assert episodes(measured(analysed), "s_tachycardia")["rate_bpm"].tolist() == [
        pytest.approx(150)
    ]


@pytest.mark.parametrize("underlying", ["af", "flutter", "av_block_2_type_1"])
def test_no_run_of_s_beats_is_found_where_no_beat_is_due(underlying):
    analysed = with_rhythms(("NNSSSSNN", 0.5, underlying))
    assert rhythms_of(analysed)["rhythm"].tolist() == [underlying]
    assert measured(analysed).total["s_runs"] == 0


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("NVNVNVNVN", "v_bigeminy"),
        ("NNVNNVNNVNN", "v_trigeminy"),
        ("NNVNVNVNN", "sinus v_bigeminy sinus"),
    ],
)
def test_a_pattern_that_the_edge_cuts_leaves_no_sinus_there(label, expected):
    assert named((label, 1, "sinus")) == expected


def test_the_confidence_is_in_what_names_the_rhythm():
    parts = (SINUS, ("NNNN", 0.5, "flutter"), ("VVV", 0.4, "flutter"))
    table = rhythms_of(with_rhythms(*parts, underlying_confidence=0.6))
    assert table["confidence"].tolist() == pytest.approx([0.6, 0.6, 0.9])


def test_the_pause_that_ends_af_is_asystole():
    table = rhythms_of(with_rhythms(("N" * 9, 0.5, "af"), ("N", 5, "sinus"), SINUS))
    assert table[["rhythm", "end_s"]].to_numpy().tolist()[:2] == [["af", 4.5], ["asystole", 9.5]]


def test_standstills_in_a_row_are_not_one_long_one():
    analysed = with_rhythms(SINUS, ("VVV", 4, "av_block_3"), SINUS)
    between = "asystole av_block_3 asystole av_block_3 asystole av_block_3"
    assert " ".join(rhythms_of(analysed)["rhythm"]) == f"sinus {between} sinus"
    total = measured(analysed).total
    assert total["rhythm_asystole_episodes"] == total["pauses"] == 3
    assert total["rhythm_asystole_longest_s"] == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    ("time_s", "lost", "span_s"),
    [
        (np.r_[0.5:20, 80.5:100], [], [19.5, 80.5]),
        (np.r_[0.5:20], [], [19.5, 100]),
        (np.r_[40.5:100], [], [0, 40.5]),
        (np.r_[0.5:20, 50.5:100], [(45, 50)], [19.5, 45]),
    ],
)
def test_a_standstill_of_any_length_is_a_pause_as_far_as_it_is_seen(time_s, lost, span_s):
    analysed = analysed_of(time_s, duration_s=100, lost=lost)
    table, result = rhythms_of(analysed), measured(analysed)
    for rows in (table[table["rhythm"] == "asystole"], episodes(result, "pause")):
        assert rows[["start_s", "end_s"]].to_numpy().tolist() == [span_s]
    assert (result.total["pauses"], result.total["pause_longest_s"]) == (1, np.ptp(span_s))


def test_the_time_beside_a_gap_belongs_to_the_beat_on_its_side():
    time_s = np.r_[0.5:9, 12.1:30]
    table = rhythms_of(analysed_of(time_s, in_af=time_s > 10, lost=[(11, 12)]))
    assert table[["rhythm", "end_s"]].to_numpy().tolist() == [
        ["sinus", 11],
        ["noise", 12],
        ["af", 30],
    ]


@pytest.mark.parametrize("rhythm", NAMES[1:])
def test_a_named_span_comes_out_as_named(rhythm):
    time_s = np.arange(0.5, 30)
    inside = (time_s > 10.4) & (time_s < 19.6)
    table = rhythms_of(
        analysed_of(
            time_s,
            underlying=np.where(inside, rhythm if rhythm in UNDERLYING else "sinus", "sinus"),
            lost=[(10, 20)] * (rhythm == "noise"),
            named=(NamedSpan(12, 15, "sinus"), NamedSpan(10.4, 19.6, rhythm)),
        )
    )
    assert table["rhythm"].tolist() == ["sinus", rhythm, "sinus"]
    assert table.loc[1, ["start_s", "end_s", "confidence"]].tolist() == [10.4, 19.6, 1]


@pytest.mark.parametrize(
    ("part", "rhythm", "measure", "count"),
    [
        (("VVVV", 0.7, "sinus"), "vt", "v_tachycardia_episodes", 1),
        (("VVVV", 0.5, "sinus"), "idioventricular", "v_tachycardia_episodes", 0),
        (("SSSS", 0.7, "svt"), "svt", "s_tachycardia_episodes", 1),
        (("VNVNV", 1, "sinus"), "sinus", "v_bigeminy_episodes", 0),
    ],
)
def test_the_episodes_follow_a_named_span(part, rhythm, measure, count):
    span = NamedSpan(9.8, 9.7 + len(part[0]) * part[1], rhythm)
    assert measured(with_rhythms(SINUS, part, SINUS)).total[measure] == 1 - count
    assert measured(with_rhythms(SINUS, part, SINUS, named=(span,))).total[measure] == count


_PARTS = st.tuples(
    st.text("NSVF/Q", min_size=2, max_size=6) | st.sampled_from(["VVVV", "SSSS", "NVNVNV"]),
    st.floats(0.2, 4),
    st.sampled_from(UNDERLYING),
)


@settings(max_examples=40, deadline=None)
@given(st.lists(_PARTS, min_size=1, max_size=5), st.lists(st.integers(0, 120), max_size=20))
def test_any_beats_and_gaps_are_covered_and_agree_with_the_episodes(parts, cells):
    analysed = with_rhythms(*parts, duration_s=120.9, lost=[(at, at + 1) for at in cells])
    table, result = rhythms_of(analysed), measured(analysed)
    assert result.total["rhythm_noise_s"] >= 120.9 - result.total["analysable_s"] - 1e-9
    for rhythm, kind in (("vt", "v_tachycardia"), ("svt", "s_tachycardia"), ("asystole", "pause")):
        found = episodes(result, kind)
        assert len(found) or rhythm not in table["rhythm"].tolist()
        for start_s in found["start_s"] if kind != "pause" else ():
            at = table[table["start_s"] <= start_s + 0.01]["rhythm"].iloc[-1]
            assert at == rhythm
