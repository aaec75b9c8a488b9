import numpy as np
import pandas as pd
import pytest

from holtercloud._rhythm_notes import NOTE_OF_RHYTHM
from holtercloud.measures.rhythm_names import NAMES
from holtercloud.validation.rhythm_scores import score_rhythms, summarize_rhythms

RATE_HZ = 100


def scored(marks, rhythms, learning_s=0):
    """Of 1,000 s, from the notes or brackets and the found rhythms, each by its start."""
    table = pd.DataFrame({"sample": np.array(list(marks)) * RATE_HZ, "note": marks.values()})
    table["symbol"] = table["note"].where(table["note"].isin(["[", "]"]), "+")
    starts_s = list(rhythms)
    timeline = {"start_s": starts_s, "end_s": [*starts_s[1:], 1000], "rhythm": rhythms.values()}
    return score_rhythms(table, pd.DataFrame(timeline), RATE_HZ, learning_s=learning_s)


def figures(rhythm, *records):
    return summarize_rhythms(records).filter(like="_pct").loc[rhythm].tolist()


def test_every_rhythm_has_a_note_of_its_own():
    assert list(NOTE_OF_RHYTHM.keys() ^ set(NAMES)) == []
    assert len(set(NOTE_OF_RHYTHM.values())) == len(NAMES)


def test_any_overlap_matches_an_episode_and_time_counts_as_it_is():
    marks = {0: "(N", 100: "(AFIB", 300: "(N", 600: "(AFIB", 700: "(N"}
    found = {0: "sinus", 90: "af", 110: "noise", 200: "af", 260: "sinus", 700: "af", 760: "sinus"}
    assert figures("af", scored(marks, found)) == pytest.approx([50, 200 / 3, 70 / 3, 50])


def test_af_during_marked_flutter_is_excused_but_flutter_is_missed():
    marks = {0: "(AFIB", 100: "(N", 200: "(AFL", 400: "(N"}
    record = scored(marks, {0: "af", 100: "sinus", 250: "af", 350: "sinus"})
    assert figures("af", record) == [100] * 4
    np.testing.assert_equal(figures("flutter", record), [0, np.nan, 0, np.nan])


def test_the_learning_period_and_unnamed_time_are_not_scored():
    marks = {0: "(VT", 50: "(N", 250: "(VT", 350: "(N", 500: "(MAT", 600: "(N"}
    found = {0: "sinus", 100: "vt", 120: "sinus", 300: "vt", 350: "sinus", 520: "vt", 600: "sinus"}
    record = scored(marks, found, learning_s=300)
    assert figures("vt", record) == [100] * 4
    assert record.loc["vt", "reference_s"] == 50
    assert not scored(marks, found, learning_s=2000).to_numpy().any()


def test_a_false_episode_in_another_record_counts_and_unmarked_rhythms_have_no_row():
    marked = scored({0: "(N", 900: "(B"}, {0: "sinus", 900: "v_bigeminy"})
    plain = scored({0: "(SBR"}, {0: "junctional", 700: "v_bigeminy"})
    assert figures("v_bigeminy", marked, plain) == [100, 50, 100, 25]
    assert summarize_rhythms([marked, plain]).index.tolist() == ["sinus", "v_bigeminy"]


def test_brackets_mark_vf_and_either_type_matches_second_degree_block():
    found = {0: "vf", 100: "sinus", 400: "vf", 500: "sinus"}
    assert figures("vf", scored({400: "[", 600: "]"}, found)) == [100, 50, 50, 50]
    block = scored({0: "(BII"}, {0: "av_block_2_type_1", 500: "av_block_2_type_2"})
    assert block.loc["av_block_2"].tolist() == [1, 1, 1, 1, 1000, 1000, 1000]
