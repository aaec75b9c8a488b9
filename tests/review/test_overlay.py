import numpy as np
import pandas as pd
import pytest

from holtercloud.review.corrections import RHYTHMS, Correction
from tests.support.sheets import corrected, found_of, rhythm_at

TIME_S = 0.5 + 0.8 * np.arange(200)


def found(label="N", **given):
    return found_of(TIME_S, label, **given)


def with_run(label, first=50, beats=4):
    return "N" * first + label * beats + "N" * (len(TIME_S) - first - beats)


def span(rhythm, start_s=30.0, end_s=50.0):
    return Correction("rhythm", start_s, rhythm, end_s)


def text(sheet):
    return "".join(sheet.beats["label"])


def test_a_label_meets_the_nearest_beat_within_150_ms_and_the_last_word_counts():
    sheet = corrected(
        found(),
        Correction("label", [TIME_S[3] + 0.14, TIME_S[5] - 0.14, TIME_S[7] + 0.16], "v"),
        Correction("label", TIME_S[5], "S"),
    )
    assert text(sheet)[:9] == "NNNVNSNNN"
    assert set(sheet.beats["label_auto"]) == {"N"}
    assert np.flatnonzero(sheet.beats["reviewed"]).tolist() == [3, 5]
    assert sheet.history["state"].tolist() == ["applied", "applied", "unmatched", "applied"]


def test_inserting_and_deleting_move_the_intervals_and_the_amplitudes():
    machine = found(r_mv=np.arange(200.0)[:, None])
    sheet = corrected(machine, Correction("delete", TIME_S[1]), Correction("insert", 3.2, "V"))
    beats = sheet.beats.head(5)
    assert beats["time_s"].tolist() == pytest.approx([0.5, 2.1, 2.9, 3.2, 3.7])
    assert beats["rr_ms"].tolist() == pytest.approx([np.nan, 1600, 800, 300, 500], nan_ok=True)
    assert sheet.analysed.amplitudes["r_mv"][:5, 0] == pytest.approx(
        [0, 2, 3, np.nan, 4], nan_ok=True
    )
    assert beats.loc[3, ["sample", "family", "label", "reviewed"]].tolist() == [800, -1, "V", True]
    assert beats.loc[3, ["label_auto", "qrs_ms"]].isna().all()


def test_an_inserted_beat_that_a_later_analysis_finds_is_one_beat():
    sheet = corrected(found(), Correction("insert", TIME_S[9] + 0.05, "V"))
    assert sheet.beats["time_s"].tolist() == TIME_S.tolist()
    assert text(sheet) == with_run("V", 9, 1)


def test_a_beat_is_moved_by_deleting_and_inserting():
    sheet = corrected(found(), Correction("delete", 0.5), Correction("insert", 0.6, "N"))
    assert sheet.beats["time_s"].tolist() == [0.6, *TIME_S[1:]]


def test_a_p_wave_goes_with_its_beat_and_joins_an_inserted_one():
    p_waves = pd.DataFrame({"time_s": [0.35, 1.15, 1.5, 1.95, 40.1], "beat": [0, 1, -1, 2, -1]})
    sheet = corrected(
        found(p_waves=p_waves),
        *(Correction("delete", 0.5), Correction("insert", 1.7, "S"), span("noise")),
    )
    assert sheet.p_waves.to_numpy().tolist() == [[1.15, 0], [1.5, 1], [1.95, 2]]


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_the_timeline_has_the_named_rhythm_and_nothing_else_changes(rhythm):
    rhythms = corrected(found(), span(rhythm, 30.3, 50.3)).rhythms
    if rhythm == "sinus":
        assert rhythms["rhythm"].tolist() == ["sinus"]
    else:
        assert rhythms["rhythm"].tolist() == ["sinus", rhythm, "sinus"]
        # An asystole lasts from beat to beat.
        ends_s = [30.1, 50.9] if rhythm == "asystole" else [30.3, 50.3]
        assert rhythms.loc[1, ["start_s", "end_s"]].tolist() == pytest.approx(ends_s)


def test_noise_is_not_analysable_and_no_interval_crosses_it():
    sheet = corrected(found(), span("noise", 30.0, 49.5))
    assert np.flatnonzero(~sheet.analysable).tolist() == list(range(30, 50))
    assert not sheet.beats["time_s"].between(30, 50).any()
    assert sheet.beats["rr_ms"].max() == pytest.approx(800)
    assert sheet.episodes.empty


def test_naming_a_rhythm_over_ones_own_noise_brings_the_beats_back():
    sheet = corrected(found(), span("noise"), span("sinus"))
    assert sheet.beats["rr_ms"].iloc[1:].tolist() == pytest.approx([800] * 199)
    assert sheet.rhythms["rhythm"].tolist() == ["sinus"]


def test_what_the_machine_could_not_read_stays_noise_until_beats_are_inserted():
    machine = found(lost=[(36, 42)])
    assert rhythm_at(corrected(machine, span("af")).rhythms, 39) == "noise"
    assert corrected(machine, span("af", 37, 41)).history["state"].item() == "unmatched"

    lost_s = TIME_S[(TIME_S >= 36) & (TIME_S < 42)]
    sheet = corrected(machine, Correction("insert", lost_s, "N"))
    assert sheet.analysable.all()
    assert sheet.beats["rr_ms"].iloc[1:].tolist() == pytest.approx([800] * 199)


def test_af_has_no_s_beats_and_keeps_single_v_beats():
    label = with_run("S", 60, 1)[:70] + with_run("V", 0, 1)[:130]
    sheet = corrected(found(label), span("af", 30, 90))
    assert text(sheet) == with_run("V", 70, 1)
    assert sheet.beats["in_af"].tolist() == ((TIME_S >= 30) & (TIME_S <= 90)).tolist()
    assert sheet.episodes["kind"].tolist() == ["af"]


@pytest.mark.parametrize(("rhythm", "label"), [("sinus", "N"), ("af", "N"), ("svt", "S")])
def test_a_false_vt_goes_when_its_span_is_named(rhythm, label):
    sheet = corrected(found(with_run("V")), span(rhythm, TIME_S[50], TIME_S[53]))
    assert text(sheet) == with_run(label)
    assert not sheet.episodes["kind"].str.startswith("v_").any()


@pytest.mark.parametrize("rhythm", ["af", "sinus"])
def test_naming_a_long_span_erases_neither_a_run_nor_an_asystole_within_it(rhythm):
    gap = np.r_[:100, 105:200]
    machine = found_of(TIME_S[gap], with_run("V")[:195])
    sheet = corrected(machine, span(rhythm, 10, 150))
    assert sheet.counts["V"] == 4
    assert rhythm_at(sheet.rhythms, TIME_S[51]) == "idioventricular"
    assert rhythm_at(sheet.rhythms, TIME_S[102]) == ("af" if rhythm == "af" else "asystole")


def test_a_later_label_overrules_a_named_run():
    named = span("vt", TIME_S[50], TIME_S[53])
    assert "v_tachycardia" in corrected(found(), named).episodes["kind"].tolist()
    sheet = corrected(found(), named, Correction("label", TIME_S[52], "N"))
    assert sheet.rhythms["rhythm"].tolist() == ["sinus"]
    assert sheet.episodes["kind"].tolist() == ["v_couplet"]


def test_a_normal_beat_ends_a_supraventricular_run():
    underlying = np.where(np.array(list(with_run("S"))) == "S", "junctional", "sinus")
    sheet = corrected(
        found(with_run("S"), underlying=underlying), Correction("label", TIME_S[51], "N")
    )
    assert set(sheet.beats["underlying"]) == {"sinus"}


def test_an_undo_can_be_undone():
    steps = [Correction("label", 0.5, "V"), Correction("undo", value="0")]
    undone = corrected(found(), *steps)
    assert (undone.counts["V"], undone.history["state"].iat[0]) == (0, "undone")
    assert (undone.last_step("AB"), undone.next_step("AB")) == (None, "label 1 beat V")
    redone = corrected(found(), *steps, Correction("undo", value="1"))
    assert (redone.counts["V"], redone.last_step("AB")) == (1, "label 1 beat V")
    assert corrected(found(), *steps, Correction("delete", 0.5)).next_step("AB") is None


def test_a_recording_without_beats_takes_corrections():
    machine = found(lost=[(0, 161)])
    sheet = corrected(machine, Correction("label", 5, "V"), span("af"), span("asystole", 60, 70))
    assert sheet.history["state"].tolist() == ["unmatched", "unmatched", "applied"]
    assert sheet.rhythms["rhythm"].tolist() == ["noise", "asystole", "noise"]
    assert sheet.queue.empty
    assert text(corrected(machine, Correction("insert", 5, "V"))) == "V"
