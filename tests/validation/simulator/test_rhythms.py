"""The rhythms in which the atria and the ventricles part ways."""

import numpy as np
import pytest
import wfdb

from holtercloud.errors import SettingsError
from holtercloud.validation import simulator as sim

STEADY = {"circadian": 0, "vlf_ms": 0, "lf_ms": 0, "hf_ms": 0, "heart_rate_bpm": 75}
SINUS_S = 0.8
RHYTHMS = [
    (sim.AtrialFlutter(10, 20), "flutter", "N", "(AFL"),
    (sim.AtrialFibrillation(10, 6), "af", "N", "(AFIB"),
    (sim.EctopicAtrialRhythm(10, 20), "ectopic_atrial", "S", "(EAR"),
    (sim.Run(10, "S", 9, 140, early=False), "svt", "S", "(SVTA"),
    (sim.Run(10, "S", 9, 140, aberrant=True), "svt", "S", "(SVTA"),
    (sim.Run(10, "V", 9, 70, early=False), "idioventricular", "V", "(IVR"),
    (sim.Run(10, "V", 3, 100), "vt", "V", "(VT"),
    (sim.Bigeminy(10, 20), "v_bigeminy", "NV", "(B"),
    (sim.JunctionalRhythm(10, 20), "junctional", "S", "(NOD"),
    (sim.Wenckebach(10, 20), "av_block_2_type_1", "N", "(WENCK"),
    (sim.Type2Block(10, 20), "av_block_2_type_2", "N", "(BII"),
    (sim.CompleteBlock(10, 20), "av_block_3", "N", "(B3"),
    (sim.CompleteBlock(10, 20, wide=True), "av_block_3", "V", "(B3"),
    (sim.Standstill(10, 20), "asystole", "N", "(ASYS"),
]


def played(event=None, **more):
    events = (event,) if event else ()
    return sim.simulate(sim.Scenario(duration_s=45, events=events, **STEADY | more))


def within(simulation, table):
    _, start_s, end_s = simulation.rhythms.start_s
    return table[table.time_s.between(start_s, end_s, "left")]


def pr_ms(beats):
    return ((beats.qrs_onset - beats.p_onset) * 4).to_numpy()


@pytest.mark.parametrize(("event", "rhythm", "labels", "note"), RHYTHMS)
def test_the_timeline_the_labels_and_the_marks_agree(event, rhythm, labels, note, tmp_path):
    simulation = played(event)
    timeline = simulation.rhythms
    assert timeline.rhythm.tolist() == ["sinus", rhythm, "sinus"]
    assert [*timeline.start_s, 45] == [0, *timeline.end_s]
    assert set(within(simulation, simulation.beats).label) == set(labels)
    marks = wfdb.rdann(str(sim.write_wfdb(simulation, tmp_path)), "atr")
    assert [one for one in marks.aux_note if one] == ["(N", note, "(N"]
    changes_s = marks.sample[np.array(marks.symbol) == "+"] / 250
    np.testing.assert_allclose(changes_s, timeline.start_s, atol=0.01)


@pytest.mark.parametrize(
    "event",
    [
        sim.Wenckebach(10, 20),
        sim.Type2Block(10, 20, 3, 2),
        sim.CompleteBlock(10, 20),
        sim.Standstill(10, 20),
    ],
)
def test_in_block_the_sinus_node_keeps_its_pace_and_every_p_wave_is_drawn(event):
    simulation = played(event)
    p_waves, beats = simulation.p_waves, simulation.beats
    np.testing.assert_allclose(np.diff(p_waves.time_s), SINUS_S)
    assert (p_waves.beat < 0).sum() > 5
    assert not p_waves.early.any()
    conducted = p_waves.query("beat >= 0")
    np.testing.assert_allclose(conducted.time_s * 250, beats.p_peak[conducted.beat])
    peak = np.rint(p_waves.time_s.to_numpy() * 250).astype(int)
    before = np.maximum(beats.qrs_onset.searchsorted(peak) - 1, 0)
    free = peak[peak > beats.t_offset.to_numpy()[before]]
    assert simulation.clean_mv()[0, free] == pytest.approx(0.135, abs=0.035)


def test_pr_grows_in_wenckebach_periods_alone():
    periods = played(sim.Wenckebach(10, 20, p_waves=4, growth_ms=120))
    assert pr_ms(within(periods, periods.beats))[:6] == pytest.approx([160, 240, 280] * 2)
    assert pr_ms(played(sim.Type2Block(10, 20)).beats) == pytest.approx(160)


def test_flutter_has_its_rate_and_conducts_as_asked():
    simulation = played(sim.AtrialFlutter(5, 35, 270, ratios=(3, 6)))
    beats = within(simulation, simulation.beats)
    waves = np.diff(beats.time_s) * 270 / 60
    assert set(waves.round()) == {3, 6}
    assert waves == pytest.approx(waves.round(), abs=0.1)
    assert within(simulation, simulation.p_waves)[:-1].empty
    rests = np.ceil(beats.t_offset[:-1][waves > 5]).astype(int)
    spectrum = sum(np.abs(np.fft.rfft(simulation.clean_mv(at, at + 167)[0])) for at in rests)
    assert (1 + spectrum[1:].argmax()) * 250 / 167 == pytest.approx(270 / 60, abs=0.1)


def test_a_blocked_atrial_beat_is_an_early_p_on_the_t_wave_and_no_av_block():
    simulation = played(sim.BlockedAtrialBeat(10))
    (blocked,) = simulation.p_waves.query("beat < 0 and time_s < 44").itertuples()
    before = simulation.beats[simulation.beats.time_s < blocked.time_s].iloc[-1]
    assert (blocked.early, blocked.origin) == (True, "atrial")
    assert before.t_onset < blocked.time_s * 250 < before.t_offset
    assert simulation.rhythms.rhythm.tolist() == ["sinus"]
    assert played(blocked_per_hour=1000).p_waves.early.sum() > 5


def test_aberrant_beats_are_wide_s_beats_after_an_early_p():
    simulation = played(s_per_hour=2000, aberrant_share=0.5)
    beats = simulation.beats.query("label == 'S'")
    assert set(((beats.qrs_offset - beats.qrs_onset) * 4).round()) == {92, 135}
    assert simulation.p_waves.query("early and beat >= 0").beat.tolist() == beats.index.tolist()


def test_a_run_need_not_start_early():
    simulation = played(sim.Run(10, "S", 5, 120, early=False))
    first = within(simulation, simulation.beats).index[0]
    assert np.diff(simulation.beats.time_s)[first - 1 : first + 1] == pytest.approx([SINUS_S, 0.5])


@pytest.mark.parametrize(("p_wave", "lag_s"), [("before", -0.09), ("after", 0.11)])
def test_a_retrograde_p_wave_is_inverted_and_conducts_to_no_beat(p_wave, lag_s):
    simulation = played(sim.JunctionalRhythm(10, 20, p_wave=p_wave))
    p_waves = simulation.p_waves.query("origin == 'retrograde'")
    beats = within(simulation, simulation.beats)
    assert p_waves.time_s.to_numpy() - beats.time_s.to_numpy() == pytest.approx(lag_s, abs=0.005)
    assert (p_waves.beat == -1).all()
    added = simulation.clean_mv() - played(sim.JunctionalRhythm(10, 20)).clean_mv()
    assert (added[0, np.rint(p_waves.time_s * 250).astype(int)] < -0.1).all()


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: sim.AtrialFlutter(0, 9, ratios=4), "ratios"),
        (lambda: sim.AtrialFlutter(0, 9, ratios=(1,)), "ratios"),
        (lambda: sim.Wenckebach(0, 9, p_waves=2), "3 or more"),
        (lambda: sim.Type2Block(0, 9, 2, 2), "conducts no"),
        (lambda: sim.Standstill(0, 2), "Type2Block"),
        (lambda: sim.Run(0, "V", aberrant=True), "only S"),
    ],
)
def test_an_impossible_event_is_refused(make, reason):
    with pytest.raises(SettingsError, match=reason):
        make()
