import numpy as np
import pytest

from holtercloud.ecg.begum.rules import begum_findings, findings_by_beat, label_by_begum

SINUS = [(0.8, 0.09, True)] * 10


def beats(rows):
    """From (RR, QRS width, has a P wave)."""
    rr_s, width_s, has_p = np.array(rows, float).reshape(-1, 3).T
    onset = np.nancumsum(rr_s)
    p_peak = np.where(has_p, onset - 0.1, np.nan)
    return {"rr_s": rr_s, "qrs_onset": onset, "qrs_offset": onset + width_s, "p_peak": p_peak}


@pytest.mark.parametrize(
    ("rows", "labels", "findings"),
    [
        ([(0.8, 0.115, True)], "V", {"pvc": 1}),
        ([(0.5, 0.105, True)], "S", {"apc": 1}),
        ([(0.5, 0.09, False)], "N", {}),
        ([(0.5, np.nan, True)], "Q", {}),
        ([(np.nan, 0.09, True)], "N", {}),
        ([(0.5, 0.15, False)] * 2, "VV", {"pvc": 2}),
        ([(0.5, 0.15, False)] * 3, "VVV", {"pvc": 3, "ventricular_tachycardia": 1}),
        ([(0.7, 0.15, False)] * 3, "VVV", {"pvc": 3}),
        ([(0.35, 0.09, True)] * 20, "S" * 20, {"supraventricular_tachyarrhythmia": 1}),
        ([(1.2, 0.09, True)] * 2, "NN", {}),
        ([(1.2, 0.09, True)] * 3, "NNN", {"bradycardia": 1}),
    ],
)
def test_each_rule(rows, labels, findings):
    table = beats(SINUS + rows + SINUS)
    assert "".join(label_by_begum(table)) == "N" * 10 + labels + "N" * 10
    assert {name: count for name, count in begum_findings(table).items() if count} == findings


@pytest.mark.parametrize(("has_p", "label"), [(True, "N"), (False, "S")])
def test_a_slow_rise_past_150_is_sinus_if_it_shows_p(has_p, label):
    rising = beats([(rr_s, 0.09, has_p) for rr_s in np.linspace(0.8, 0.35, 200)])
    assert label_by_begum(rising)[-1] == label


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_few_beats_have_no_findings(count):
    assert label_by_begum(beats(SINUS[:count])).tolist() == ["N"] * count
    assert not any(begum_findings(beats(SINUS[:count])).values())


@pytest.mark.parametrize("sinus", [0, 1])
@pytest.mark.parametrize(
    ("shape", "has_p", "label"),
    [("sinus", True, "N"), (2, True, "S"), (2, False, "S"), (-1, True, "S"), (-1, False, "N")],
)
def test_an_early_beat_is_atrial_by_the_shape_of_its_p_wave(sinus, shape, has_p, label):
    family = np.array([sinus] * 10 + [sinus if shape == "sinus" else shape] + [sinus] * 9 + [2])
    table = beats([*SINUS, (0.5, 0.09, has_p), *SINUS]) | {"p_family": family}
    assert "".join(label_by_begum(table)) == "N" * 10 + label + "N" * 10


def test_each_finding_is_named_at_its_first_beat():
    names = findings_by_beat(beats(SINUS + [(0.5, 0.15, False)] * 3 + [(1.2, 0.09, True)] * 3))
    assert names[9:].tolist() == [
        "",
        "pvc ventricular_tachycardia",
        "pvc",
        "pvc",
        "bradycardia",
        "",
        "",
    ]
