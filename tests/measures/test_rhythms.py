import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.findings import analysed_of, measured, times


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


@settings(max_examples=25, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from("NSV/Q"), st.floats(0.2, 4)), max_size=30),
    st.lists(st.integers(0, 120), max_size=30),
)
def test_any_beats_and_gaps_are_covered(beats, cells):
    time_s, label = np.cumsum([rr_s for _, rr_s in beats]), [label for label, _ in beats]
    label = label if len(label) > 1 else "N"
    analysed = analysed_of(time_s, label, duration_s=120.4, lost=[(at, at + 1) for at in cells])
    table = rhythms_of(analysed)
    noise_s = (table["end_s"] - table["start_s"])[table["rhythm"] == "noise"].sum()
    assert noise_s >= 120.4 - measured(analysed).total["analysable_s"] - 1e-9
