import pandas as pd
import pytest

from benchmarks import rhythms
from holtercloud.measures.rhythm_names import NAMES


def test_each_strip_counts_once_for_each_class_that_it_holds():
    readings = pd.DataFrame(
        [
            *(("a", "committee", name) for name in ("NSR", "AFL", "NSR")),
            *(("b", "committee", "AFIB"), ("c", "committee", "NSR")),
            *((record, "reader", "NSR") for record in "abc"),
        ],
        columns=["record", "reader", "rhythm"],
    )
    found = pd.DataFrame({"record": [*"aabc"], "rhythm": ["af", "asystole", "flutter", "af"]})
    table = rhythms.patch_scores(found, readings)
    assert table.loc["AF and flutter"].tolist() == pytest.approx([2, 0, 1, 0.8, 0])
    assert table.loc["sinus"].tolist() == pytest.approx([2, 2, 0, 0, 0.8])


def test_the_classes_name_only_rhythms_that_a_timeline_has():
    ours = {name for _, names in rhythms.CLASSES.values() for name in names}
    assert set(NAMES) ^ ours == {"asystole", "vf", "paced"}


def test_the_cardiologists_average_0_69(data):
    readings = rhythms.patch_readings()
    table = rhythms.patch_scores(readings[readings["reader"] == rhythms.COMMITTEE], readings)
    assert (table["f1"] == 1).all()
    assert table["cardiologists"].mean() == pytest.approx(0.69, abs=0.005)
