"""Runs the snippets of docs/using/querying.md, and checks them against the simulated truth."""

import datetime as dt

import pytest

import holtercloud
from harness.archives import upload
from harness.records import write_simulated
from holtercloud.validation.simulator import AtrialFibrillation, Pause, RateChange, Run, Scenario
from tests.docs.pages import run_python, text_of

DUSK = dt.datetime(2024, 1, 1, 21, 57)
EVENTS = {
    "dipper": (Run(60, "V", 5, 160), Pause(100, 2.6), RateChange(180, 180, 52, 5)),
    "steady": (Run(200, "V", 1), Pause(100, 3.4), Run(250, "V", 1)),
    "fibrillating": (AtrialFibrillation(0, 360),),
}


@pytest.fixture(scope="module")
def study(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name, events in EVENTS.items():
        write_simulated(folder / "in" / name, Scenario(start=DUSK, duration_s=360, events=events))
    metadata = folder / "subjects.csv"
    metadata.write_text("id,sex,age\ndipper,F,41\nsteady,M,48\nfibrillating,M,75\n")
    holtercloud.run(
        folder / "in", folder / "study", metadata=metadata, by="sex", beats_from="atr", report=False
    )
    return folder / "study"


@pytest.mark.parametrize("storage", ["folder", "bucket"])
def test_the_questions(study, storage, request):
    url = str(study)
    if storage == "bucket":
        url = request.getfixturevalue("s3_url")
        upload(study, url)
    got = run_python(text_of("using/querying.md"), ARCHIVE=url)

    v_per_hour = got["v_per_hour"].dropna(axis=1)
    assert v_per_hour.columns.tolist() == [21, 22]
    assert v_per_hour.loc["female"].tolist() == pytest.approx([100, 0], rel=0.02)
    assert v_per_hour.loc["male"].tolist() == pytest.approx([0, 20], rel=0.02)
    assert got["non_dippers"] == ["fibrillating", "steady"]
    assert got["coupling_histogram"].sum() == 7
    assert got["pauses"]["recording"].tolist() == ["steady", "dipper"]
    assert got["strip_mv"].shape == (3, pytest.approx(9.4 * 250, abs=2))
    by_decade = got["by_decade"][["decade", "subjects", "with_af"]]
    assert by_decade.to_numpy().tolist() == [[40, 2, 0], [70, 1, 1]]
    (run,) = got["tachycardias"].itertuples()
    assert (run.recording, run.sex, run.beats) == ("dipper", "female", 5)
    assert dt.time(21, 57, 58) <= run.clock_time <= dt.time(21, 58, 2)
    assert got["prevalence"].iloc[0].tolist()[:2] == [1, 3]
    assert got["asystoles"]["recording"].tolist() == ["steady"]
    assert got["unconducted"].empty, "a sinus arrest has no P waves"
    assert got["hourly_table"]["beats_v"].tolist() == [0, 2]
    assert (
        got["spread"]
        .set_index("recording")["rr_iqr_ms"][["fibrillating", "steady"]]
        .is_monotonic_decreasing
    )
    assert got["st_level"].shape == (6, 3)
