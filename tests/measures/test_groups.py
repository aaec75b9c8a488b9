import numpy as np
import pandas as pd
import pytest
from scipy import stats

from holtercloud.measures.by_group import describe


def test_a_subjects_recordings_count_once():
    values = pd.DataFrame({"rate": [50, 70, np.nan, 80, 90, 65, np.nan]})
    row = describe(values, np.array(list("aaabcde"))).loc["rate"]
    subjects = [60, 80, 90, 65]
    interval = stats.ttest_1samp(subjects, 0).confidence_interval()
    expected = [4, 1, *np.percentile(subjects, [50, 25, 75]), 73.75, *interval]
    assert row.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("subjects", [0, 1])
def test_too_few_subjects_have_no_interval(subjects):
    values = pd.DataFrame({"rate": [60.0] * subjects, "qt": [np.nan] * subjects})
    table = describe(values, np.array(["a"] * subjects))
    assert table["n"].tolist() == [subjects, 0]
    assert table["median"].count() == subjects
    assert table["ci_low"].isna().all()
