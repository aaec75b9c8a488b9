import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from holtercloud.errors import SettingsError
from holtercloud.validation.beat_classes import CLASSES, NOT_A_BEAT, class_indices
from holtercloud.validation.ec57 import LABELS, Confusion, match, score_beats


def score(reference, test, learning_s=0.0):
    """Annotations as {millisecond: symbol}."""
    sides = [list(part) for side in (reference, test) for part in (side, side.values())]
    return score_beats(*sides, 1000.0, learning_s=learning_s)


def cells(confusion):
    return {
        (LABELS[row], LABELS[column]): confusion.counts[row, column]
        for row, column in np.argwhere(confusion.counts)
    }


def test_symbols_fall_into_their_classes():
    names = [CLASSES[index] for index in class_indices(list("NLRBAaJSejnVrEF/fQ"))]
    assert "".join(names) == "NNNNSSSSSSSVVVFQQQ"
    assert (class_indices([*'+~|x![]"pt()', "NN", ""]) == NOT_A_BEAT).all()


@pytest.mark.parametrize(
    ("reference", "test", "partners"),
    [
        ([1000], [1150], [0]),
        ([1000], [850], [0]),
        ([1000], [1151], [-1]),
        ([1000], [900, 1010], [1]),
        ([1000, 1200], [1120], [-1, 0]),
        # The closer rival has a better partner of its own, so both pairs stand.
        ([1000, 1200], [1120, 1210], [0, 1]),
        ([1000], [], [-1]),
        ([], [1000], []),
    ],
)
def test_beats_pair_one_to_one(reference, test, partners):
    assert match(reference, test, 150).tolist() == partners


def test_false_ectopics_follow_the_standard():
    reference = dict(zip(range(1000, 7000, 1000), "NAVF/V", strict=True))
    beats = range(1000, 6000, 1000)
    all_v = score(reference, dict.fromkeys([*beats, 9000], "V"))
    assert (all_v.v_sensitivity_pct, all_v.v_predictivity_pct) == (50, 25)
    all_s = score(reference, dict.fromkeys([*beats, 9000], "S"))
    assert (all_s.s_sensitivity_pct, all_s.s_predictivity_pct) == (100, 20)
    assert (all_s.matched, all_s.missed, all_s.extra) == (5, 1, 1)


def test_a_pair_across_the_end_of_learning_goes_by_its_reference():
    assert cells(score({500: "V", 1010: "N"}, {200: "N", 990: "N"}, 1.0)) == {("N", "N"): 1}
    assert cells(score({990: "N"}, {1010: "N"}, 1.0)) == {}


def test_flutter_is_not_scored_even_if_it_never_ends():
    reference = {1000: "N", 2000: "[", 2500: "!", 3000: "]", 4000: "N", 5000: "["}
    test = dict.fromkeys([1000, 2500, 3500, 4000, 9000], "N")
    assert cells(score(reference, test)) == {("N", "N"): 2, ("none", "N"): 1}


def test_records_add_up_and_no_cases_give_nan():
    total = sum([score({1000: "N"}, {1000: "N"}), score({1000: "N"}, {})], Confusion())
    assert total.figures()["qrs_sensitivity_pct"] == 50
    assert np.isnan(total.v_sensitivity_pct)
    assert np.isnan(score({}, {}).qrs_predictivity_pct)


def test_order_does_not_matter_but_lengths_do():
    assert cells(score({2000: "V", 1000: "N"}, {1000: "N", 2000: "V"})) == {
        ("N", "N"): 1,
        ("V", "V"): 1,
    }
    with pytest.raises(SettingsError, match="test annotations"):
        score_beats([1], ["N"], [1, 2], ["N"], 250.0)


def test_counts_agree_with_wfdb_on_a_damaged_copy(data):
    marks = wfdb.rdann(str(data / "mitdb" / "119"), "atr")
    beats = marks.sample[class_indices(marks.symbol) != NOT_A_BEAT]
    rng = np.random.default_rng(0)
    kept = rng.choice(beats, len(beats) - 100, replace=False)
    test = np.unique([*(kept + rng.integers(-40, 40, len(kept))), *rng.integers(0, 650_000, 100)])
    ours = score_beats(marks.sample, marks.symbol, test, ["N"] * len(test), 360, learning_s=0)
    theirs = compare_annotations(beats, test, 55)
    assert (ours.matched, ours.missed, ours.extra) == (theirs.tp, theirs.fn, theirs.fp)
