"""The options of `analyze`, and its results against the simulator's truth."""

import numpy as np
import pandas as pd
import pytest
import wfdb

import holtercloud
from harness.records import write_signal, write_simulated
from holtercloud.validation.simulator import STANDARD_LEADS, Scenario, STShift, simulate

pytestmark = pytest.mark.usefixtures("client")


@pytest.fixture(scope="module")
def twelve_leads(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("twelve")
    scenario = Scenario(
        duration_s=660,
        rate_hz=500,
        leads=STANDARD_LEADS,
        v_per_hour=300,
        wander_mv=0.2,
        muscle_mv=0.02,
        events=(STShift(330, 300, -0.15, "V5"),),
    )
    truth = write_simulated(folder / "r", scenario)
    assert (
        holtercloud.run(folder / "r", folder / "a", average_interval_s=60, report=False).failed
        == {}
    )
    return holtercloud.open_archive(folder / "a"), truth


def test_beats_and_waves_are_in_the_source_s_samples(twelve_leads):
    archive, truth = twelve_leads
    beats = archive.beats("r")
    assert len(beats) == len(truth.beats)
    assert (beats["label"] == truth.beats["label"]).mean() > 0.98
    normal = truth.beats["label"] == "N"
    for point, limit_ms in {
        "p_onset": 25,
        "qrs_onset": 15,
        "qrs_offset": 15,
        "t_offset": 30,
    }.items():
        error_ms = beats["time_s"] * 1000 + beats[f"{point}_ms"] - truth.beats[point] * 2
        assert abs(error_ms[normal].median()) < limit_ms
    np.testing.assert_allclose(
        beats["qt_ms"], beats["t_offset_ms"] - beats["qrs_onset_ms"], atol=0.01
    )
    assert beats["qrst_angle_deg"][normal].between(0, 180).mean() > 0.99


def test_the_stored_knots_take_out_the_wander(twelve_leads):
    archive, truth = twelve_leads
    signal, knots = archive.signal("r").sel(lead="II"), archive.results("r")["isoelectric_mv"]
    curve = np.interp(signal["time"], knots["knot"], knots.sel(lead="II"))
    error = curve - truth.wander_mv()[STANDARD_LEADS.index("II")]
    assert np.sqrt(np.mean(error**2)) < 0.03


def test_families_count_their_beats(twelve_leads):
    beats, results = twelve_leads[0].beats("r"), twelve_leads[0].results("r")
    np.testing.assert_array_equal(results["family_beats"], np.bincount(beats["family"]))
    assert results["family_label"].values[:2].tolist() == ["N", "V"]
    assert abs(abs(results["prototype_mv"][0]).sum("lead").idxmax()) < 25


def test_averages_leave_out_ectopic_beats_and_show_an_st_shift(twelve_leads):
    archive, truth = twelve_leads
    results, normal = archive.results("r"), (archive.beats("r")["label"] == "N").to_numpy()

    assert results["interval_s"].values.tolist() == list(range(0, 660, 60))
    eligible = (normal & np.append(normal[1:], True)).sum()
    assert 0.97 * eligible <= results["average_beats"].sum() <= eligible
    assert results["average_is_reference"].values.nonzero()[0].tolist() == [0]
    change = results["change_wave_mv"].sel(lead="V5", wave="st")
    assert change.sel(interval_s=120) == pytest.approx(0, abs=0.015)
    assert change.sel(interval_s=420) == pytest.approx(-0.15, abs=0.02)
    noise = results["change_rms_mv"].sel(lead="V5", interval_s=120)
    assert 0 < noise < truth.scenario.muscle_mv


def test_no_beat_of_another_label_enters_an_average_however_normal_it_looks(client, tmp_path):
    simulation = simulate(Scenario(duration_s=700, leads=("II",)))
    sample, signal_mv = simulation.beats["sample"].to_numpy(), simulation.signal_mv()
    odd = np.arange(len(sample)) % 100 == 50
    odd[np.searchsorted(sample, 300 * 250) + np.array([-1, 0])] = True  # on both sides of a seam
    spoilt = signal_mv.copy()
    spoilt[:, sample[odd, None] + np.arange(50, 70)] += 2 * np.hanning(20)
    for name, signal in (("plain", signal_mv), ("spoilt", spoilt)):
        write_signal(tmp_path / "in" / name, signal, 250)
        wfdb.wrann(name, "atr", sample, list(np.where(odd, "Q", "N")), write_dir=tmp_path / "in")

    holtercloud.run(tmp_path / "in", tmp_path / "a", beats_from="atr", report=False)

    plain, spoilt = map(holtercloud.open_archive(tmp_path / "a").results, ("plain", "spoilt"))
    assert spoilt["average_beats"].sum() > 0.7 * len(sample)
    np.testing.assert_allclose(spoilt["average_mv"], plain["average_mv"], atol=0.003)


def test_the_reference_average_is_the_one_at_the_given_time(archive):
    holtercloud.analyze(archive, average_interval_s=60, average_reference_s=130)
    results = holtercloud.open_archive(archive).results("long")
    assert results["interval_s"][results["average_is_reference"]].values.tolist() == [120]
    assert not results["change_rms_mv"].sel(interval_s=120).any()
    assert "no averaged beat at 130 s" in holtercloud.status(archive)["warnings"][1][0]


@pytest.mark.parametrize(
    "settings",
    [
        {"detector": "vote", "classifier": "rules"},
        {"detector": "wavelet", "wavelet": "db4", "classifier": "begum"},
        {"multivector": "volume", "mains_hz": 60},
    ],
)
def test_every_method_runs_and_changes_the_results(analysed, archive, settings):
    assert len(holtercloud.analyze(archive, **settings).done) == 3
    default, chosen = (holtercloud.open_archive(one).beats("long") for one in (analysed, archive))
    assert len(chosen) == pytest.approx(len(default), rel=0.02)
    assert not chosen.equals(default)


def test_leads_are_chosen_by_any_spelling_and_a_missing_one_is_named(archive):
    outcome = holtercloud.analyze(archive, leads="v5, ecg ii")
    assert holtercloud.open_archive(archive).results("long")["lead"].values.tolist() == ["II", "V5"]
    assert outcome.failed == {"single": "it has no lead v5; its leads are II"}


def test_given_beats_keep_their_samples_and_labels(analysed, archive):
    holtercloud.analyze(archive, beats_from="atr")
    opened = holtercloud.open_archive(archive)
    beats, marks = opened.beats("long"), opened.annotations("long")
    marks = marks[marks["symbol"].isin(list("NSAV"))]

    assert beats["sample"].tolist() == marks["sample"].tolist()
    assert beats["label"].tolist() == marks["symbol"].replace("A", "S").tolist()
    found = holtercloud.open_archive(analysed).beats("long")
    assert beats["qt_ms"].median() == pytest.approx(found["qt_ms"].median(), abs=5)
    assert beats["rr_ms"].max() == pytest.approx(3500, abs=20)  # the pause, and not the lead-off
    assert "cannot be scored" in holtercloud.evaluate(archive).failed["long"]
    assert "no .qrs annotations" in holtercloud.analyze(archive, beats_from="qrs").failed["long"]


def test_beats_that_the_annotator_skipped_are_no_pause(tmp_path):
    beats = write_simulated(tmp_path / "r", Scenario(duration_s=120)).beats
    marked = beats["sample"][beats["time_s"].between(20, 50) | beats["time_s"].between(58, 100)]
    wfdb.wrann("r", "part", marked.to_numpy(), ["N"] * len(marked), write_dir=str(tmp_path))

    holtercloud.run(tmp_path / "r", tmp_path / "a", beats_from="part", report=False)

    archive = holtercloud.open_archive(tmp_path / "a")
    assert archive.beats("r")["rr_ms"].max() < 1500
    assert archive.cohort_table()["analysable_s"][0] == pytest.approx(72, abs=4)


def test_annotations_without_a_signal_are_measured_on_request(data, tmp_path):
    record = data / "nsrdb-beats" / "16265"
    assert "--beats-from" in holtercloud.run(record, tmp_path).failed["16265"]
    assert holtercloud.run(record, tmp_path, beats_from="atr").failed == {}

    archive, symbols = holtercloud.open_archive(tmp_path), wfdb.rdann(str(record), "atr").symbol
    beats = archive.beats("16265")
    assert (beats["label"] == "N").sum() == symbols.count("N")
    assert beats["qt_ms"].isna().all()
    assert archive.results("16265").sizes["lead"] == 0


def test_options_overrule_the_settings_file(archive, tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text('detector = "vote"\nclassifier = "rules"\n', encoding="utf-16")
    holtercloud.analyze(archive, config=config, classifier="begum", leads=None)
    settings = pd.Series(holtercloud.open_archive(archive).beats("long").attrs["settings"])
    assert settings[["detector", "classifier"]].tolist() == ["vote", "begum"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"detecter": "vote"}, "did you mean 'detector'"),
        ({"detector": "votes"}, "'fused', 'vote' or 'wavelet', not 'votes'"),
        ({"wavelet": "db99"}, "unknown wavelet"),
        ({"mains_hz": 55}, "50 or 60"),
        ({"leads": ","}, "leads"),
        ({"average_interval_s": float("nan")}, "average_interval_s"),
    ],
)
def test_bad_settings_name_the_valid_ones(analysed, settings, message):
    with pytest.raises(holtercloud.SettingsError, match=message):
        holtercloud.analyze(analysed, **settings)
