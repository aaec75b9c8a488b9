"""Findings through the whole pipeline, from simulated and real recordings."""

import datetime as dt
import shutil

import numpy as np
import pytest
import wfdb

import holtercloud
from benchmarks import findings
from harness.archives import entries
from harness.records import write_simulated
from holtercloud.validation.simulator import (
    AtrialFibrillation,
    LeadOff,
    Pause,
    RateChange,
    Run,
    Scenario,
    STShift,
)

AF = AtrialFibrillation(520, 150)
EVENTS = (
    *(Run(60, "V", 2), Run(90, "V", 6, 160), Run(120, "S", 8, 150), Pause(150, 3.5)),
    *(LeadOff(200, 6), LeadOff(240, 30, missing=True), STShift(330, 120, -0.2, "V5")),
    *(AF, RateChange(800, 400, 105, 60), RateChange(1450, 200, 55)),
)


@pytest.fixture(scope="module")
def eventful(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("eventful")
    simulation = write_simulated(folder / "in" / "a", Scenario(duration_s=1800, events=EVENTS))
    holtercloud.run(folder / "in", folder / "archive", report=False)
    return holtercloud.open_archive(folder / "archive"), simulation


@pytest.mark.parametrize(
    ("kind", "reach_s"),
    [("v_couplet", 0.1), ("v_run", 0.1), ("s_run", 0.5), ("pause", 0.1), ("af", 15)],
)
def test_simulated_episodes_are_recovered_and_a_gap_is_no_pause(eventful, kind, reach_s):
    found, true = (
        table[table["kind"] == kind][["start_s", "end_s"]].to_numpy()
        for table in (eventful[0].episodes("a"), eventful[1].episodes)
    )
    if kind == "s_run":  # the first and last beats of AF cannot be told from one
        found = found[(found[:, 1] < AF.start_s) | (found[:, 0] > AF.end_s)]
    assert found == pytest.approx(true, abs=reach_s)


def test_the_st_episode_is_recovered(eventful):
    (found,) = eventful[0].episodes("a").query("lead == 'V5'").itertuples()
    assert found.kind == "st_depression"
    assert (found.start_s, found.end_s) == pytest.approx((335, 445), abs=5)
    assert found.deviation_mv == pytest.approx(-0.2, abs=0.03)


def test_qt_dynamics_are_recovered(eventful):
    row, scenario = eventful[0].cohort_table().iloc[0], eventful[1].scenario
    assert row["qt_rr_slope"] == pytest.approx(scenario.qt_rr_slope, rel=0.15)
    assert row["qt_lag_s"] == pytest.approx(scenario.qt_lag_s, rel=0.3)


def test_all_views_of_the_measures_agree(eventful):
    archive = eventful[0]
    row, results = archive.cohort_table().iloc[0], archive.results("a")
    total = results["total"].to_pandas()
    np.testing.assert_equal(total.to_numpy(), row[total.index].to_numpy(float))
    for table in ("trend", "hourly", "daily", "day_night"):
        assert results[table].sel(measure="beats").sum() == len(archive.beats("a"))
    assert archive.cohort()["hourly_beats_v"].sel(hour=9).item() == row["beats_v"] > 0
    st_mv = results["trend_leads"].sel(lead="V5", lead_measure="st_mv")
    assert st_mv.sel(trend_s=360) - st_mv.sel(trend_s=0) == pytest.approx(-0.2, abs=0.03)
    assert archive.all_episodes()["kind"].compute().tolist() == list(archive.episodes("a")["kind"])


def test_a_threshold_is_changed_without_the_signal(archive, tmp_path):
    opened, config = holtercloud.open_archive(archive), tmp_path / "settings.toml"
    assert "pause" in set(opened.episodes("long")["kind"])
    for entry in entries(archive).values():
        shutil.rmtree(archive / entry.signal.folder)
    config.write_text("[measures]\npause_s = 4\n")
    assert len(holtercloud.analyze(archive, config=config).done) == 3
    assert "pause" not in set(opened.episodes("long")["kind"])


def test_events_recompute_only_their_recordings_and_are_kept(archive, tmp_path, caplog):
    caplog.set_level("WARNING")
    events, opened = tmp_path / "events.csv", holtercloud.open_archive(archive)
    rows = "id,event,time_s,time\nlong,dose,,09:11:40\nlong,diary,100,\nnobody,dose,5,\n"
    events.write_text(rows)
    assert holtercloud.analyze(archive, events=events).done == ("long",)
    assert "match no recording: nobody" in caplog.text
    assert holtercloud.analyze(archive).done == ()
    results = opened.results("long")
    assert results["event_s"].values.tolist() == [700, 100]
    af_s = results["event_windows"].sel(event="dose", measure="af_s")
    assert af_s.values == pytest.approx([0, 120], abs=20)

    events.write_text(rows + "single,dose,30,\n")
    assert holtercloud.analyze(archive, events=events).done == ("single",)
    holtercloud.summarize(archive)
    table = opened.cohort_table("events")
    assert table["window"].tolist() == ["before", "after"] * 3
    assert table["duration_s"].tolist() == [300, 300, 100, 300, 30, 40]


def test_run_takes_events(client, simulated, tmp_path):
    (tmp_path / "events.csv").write_text("recording,event,time_s,after_s\nsingle,up,10,20\n")
    holtercloud.run(
        simulated / "single.hea", tmp_path / "a", events=tmp_path / "events.csv", report=False
    )
    table = holtercloud.open_archive(tmp_path / "a").cohort_table("events")
    assert table["duration_s"].tolist() == [10, 20]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,event\nlong,dose\n", "needs the columns id, event, and time_s or time"),
        ("id,event,time\nlong,dose,300\n", "line 2: time must hold only"),
        ("id,event,time\nlong,dose,2024-01-01\n", "line 2: time must hold only"),
        ("id,event,time_s\nlong,dose,09:10\n", "line 2: time_s must hold numbers"),
        ("id,event,time_s\nlong,dose,\n", "line 2: give either"),
        ("id,event,time_s\nlong,,5\n", "line 2: the event has no name"),
        ("id,event,time_s,after_s\nlong,dose,5,-1\n", "line 2: before_s and after_s"),
    ],
)
def test_a_bad_events_table_is_explained(analysed, tmp_path, content, cause):
    (tmp_path / "events.csv").write_text(content)
    with pytest.raises(holtercloud.SourceError, match=cause):
        holtercloud.analyze(analysed, events=tmp_path / "events.csv")


def test_a_long_recording_has_calendar_days_and_an_unknown_start_no_clock(client, tmp_path):
    start = dt.datetime(2024, 5, 31, 23)
    for name, clock in (("known", f" {start:%H:%M:%S %d/%m/%Y}"), ("unknown", "")):
        (tmp_path / f"{name}.hea").write_text(f"{name} 0 100 {26 * 360_000}{clock}\n")
        sample = np.arange(50, 26 * 360_000, 150)
        wfdb.wrann(name, "atr", sample, ["N"] * len(sample), write_dir=str(tmp_path))
    holtercloud.run(tmp_path / "*.hea", tmp_path / "archive", beats_from="atr", report=False)
    opened = holtercloud.open_archive(tmp_path / "archive")
    days = opened.cohort_table("days")
    assert days["date"].dropna().tolist() == ["2024-05-31", "2024-06-01", "2024-06-02"]
    assert (days["beats"] / 2400).tolist() == [1, 24, 1, 24, 2]
    cohort = opened.cohort()
    assert cohort["hourly_beats"].count("hour").values.tolist() == [24, 0]
    assert cohort["night_hr_mean_bpm"].values == pytest.approx([40, np.nan], nan_ok=True)


def test_af_in_real_beats(client, data, tmp_path):
    names = ["04043", "04936", "06995", "08219"]
    found = findings.analysed("afdb-beats", names, tmp_path, beats_from="qrs")
    figures = findings.af_figures(findings.af_seconds(*found))
    assert figures["sensitivity"] > 90
    assert figures["specificity"] > 90
    _, table = findings.analysed("nsrdb-beats", ["16265"], tmp_path, beats_from="atr")
    assert table["af_burden_pct"].item() < 0.2


def test_real_records_agree_with_their_labels(client, data, tmp_path):
    archive, table = findings.analysed("mitdb", ["106", "205"], tmp_path)
    true, runs = findings.agreement(archive, table)
    assert table["v_burden_pct"].to_numpy() == pytest.approx(true["v_burden_pct"], abs=1)
    for name in ("sdnn_ms", "rmssd_ms"):
        assert table[name].to_numpy() == pytest.approx(true[name], rel=0.05)
    labelled, hit, found, right = runs["v_couplet"] + runs["v_run"]
    assert min(hit / labelled, right / found) > 0.9
