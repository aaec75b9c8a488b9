import pytest

import holtercloud
from harness.records import write_simulated
from holtercloud.validation.simulator import RateChange, Run, Scenario

EVENTS = (Run(20, "V", 5), Run(40, "S", 1), Run(60, "S", 10, 180), RateChange(80, 60, 45, 2))


def page_of(archive, name):
    (page,) = (
        path for path in archive.rglob("*.html") if f"</small> {name}</h1>" in path.read_text()
    )
    return page.read_text()


@pytest.mark.usefixtures("client")
def test_begum_s_findings_are_stored_and_reported(tmp_path):
    write_simulated(tmp_path / "in" / "a", Scenario(duration_s=120, circadian=0, events=EVENTS))
    assert holtercloud.run(tmp_path / "in", tmp_path / "out", classifier="begum").failed == {}
    archive = holtercloud.open_archive(tmp_path / "out")
    counts = archive.cohort_table().filter(like="begum_").iloc[0].to_dict()
    # The run's first beat is under 150 bpm, and so is one too if its P wave is seen.
    assert counts.pop("begum_apc") in (1, 2)
    assert counts == {
        "begum_pvc": 5,
        "begum_ventricular_tachycardia": 1,
        "begum_supraventricular_tachyarrhythmia": 1,
        "begum_bradycardia": 1,
    }
    beats = archive.beats("a")
    (start_s,) = beats["time_s"][beats["begum_findings"].str.contains("ventricular_tachycardia")]
    assert start_s == pytest.approx(20, abs=1)
    page = page_of(tmp_path / "out", "a")
    assert "Begum and Singh's rules <small>no diagnosis" in page
    assert "over 0.11 s</small></th><td>5</td>" in page


def test_another_classifier_leaves_them_unknown(analysed):
    table = holtercloud.open_archive(analysed).cohort_table()
    assert table.filter(like="begum_").isna().sum().tolist() == [len(table)] * 5
    assert "Begum" not in page_of(analysed, "long")
