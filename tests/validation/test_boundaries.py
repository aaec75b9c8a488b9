import numpy as np
import pytest
import wfdb

from holtercloud.validation.boundaries import (
    BOUNDARIES,
    boundary_errors,
    parse_marks,
    summarize_errors,
)
from training.datasets import records


def parse(symbols):
    return parse_marks(np.arange(len(symbols)), list(symbols), 250.0)


def table(t_offset):
    return dict.fromkeys(BOUNDARIES, ()) | {"t_offset": t_offset}


def test_missing_onsets_and_u_waves_take_no_other_bracket():
    first, second = (row.dropna().to_dict() for _, row in parse("(p)(N)t)(u)(V)(t").iterrows())
    assert first == {
        **{"p_onset": 0, "p_peak": 1, "p_offset": 2},
        **{"qrs_onset": 3, "qrs_peak": 4, "qrs_offset": 5},
        **{"t_peak": 6, "t_offset": 7},
    }
    assert second == {
        **{"qrs_onset": 11, "qrs_peak": 12, "qrs_offset": 13},
        **{"t_onset": 14, "t_peak": 15},
    }


def test_waves_of_unmarked_beats_stand_alone():
    assert parse("tppN").notna().sum(axis=1).tolist() == [1, 1, 2]
    assert len(parse_marks([0, 500], ["N", "t"], 250.0)) == 2
    assert parse("").empty


def test_pooled_sd_holds_the_bias_between_records():
    reference = table([1000, 2000, 3000, np.nan])
    late = boundary_errors(reference, table([1005, 2006, np.nan, 7000]), 500.0)
    early = boundary_errors(reference, table([995, 1994, 3076]), 500.0)
    np.testing.assert_array_equal(late["t_offset"], [10, 12, np.nan])
    summary = summarize_errors([late, early])
    assert summary.loc["t_offset"].tolist() == pytest.approx(
        [6, 100 * 4 / 6, 0, np.std([10, 12, -10, -12], ddof=1), np.sqrt(2)]
    )
    assert summary.loc["p_onset"].drop("marked").isna().all()
    assert summarize_errors([])["marked"].eq(0).all()


@pytest.mark.parametrize(("database", "extension"), [("qtdb", "q1c"), ("ludb", "ii")])
def test_every_real_mark_is_kept_in_order(data, database, extension):
    for record in records(database)[:40]:
        marks = wfdb.rdann(str(record), extension)
        beats = parse_marks(marks.sample, marks.symbol, wfdb.rdheader(str(record)).fs)
        assert beats["p_peak"].count() == marks.symbol.count("p")
        assert beats["t_peak"].count() == marks.symbol.count("t")
        assert not (beats.ffill(axis=1).diff(axis=1) < 0).any(axis=None)
