"""Each rhythm from the simulator's signal, through the whole product."""

import numpy as np
import pytest

import holtercloud
from holtercloud.validation import simulator as sim
from holtercloud.validation.ec57 import match

START_S, LENGTH_S = 40, 40
EVENTS = {
    "flutter 4:1": ("flutter", sim.AtrialFlutter(START_S, LENGTH_S)),
    "varying flutter": ("flutter", sim.AtrialFlutter(START_S, LENGTH_S, 270, (2, 3, 4))),
    "junctional": ("junctional", sim.JunctionalRhythm(START_S, LENGTH_S)),
    "ectopic atrial": ("ectopic_atrial", sim.EctopicAtrialRhythm(START_S, LENGTH_S, 85)),
    "wenckebach": ("av_block_2_type_1", sim.Wenckebach(START_S, LENGTH_S)),
    "3:2 block": ("av_block_2_type_2", sim.Type2Block(START_S, LENGTH_S)),
    "2:1 block": ("av_block_2_type_2", sim.Type2Block(START_S, LENGTH_S, p_waves=2)),
    "complete block": ("av_block_3", sim.CompleteBlock(START_S, LENGTH_S)),
    "wide escape": ("av_block_3", sim.CompleteBlock(START_S, LENGTH_S, wide=True)),
}
RECORDERS = {
    "one lead": {"leads": ("II",), "rate_hz": 128},
    "three leads": {},
    "twelve leads": {"leads": sim.STANDARD_LEADS, "rate_hz": 500},
}


def analysed(*events, duration_s=120, **scenario):
    made = sim.simulate(sim.Scenario(duration_s=duration_s, events=events, **scenario))
    return made, holtercloud.analyze_signal(made.signal_mv(), made.scenario.rate_hz)


def named(found, start_s, end_s):
    """The rhythm at each second."""
    rows = found.rhythms["end_s"].searchsorted(np.arange(start_s, end_s))
    return found.rhythms["rhythm"].to_numpy(str)[rows]


@pytest.mark.parametrize("recorder", RECORDERS)
@pytest.mark.parametrize("event", EVENTS)
def test_each_rhythm_is_named_where_it_is(event, recorder):
    rhythm, event = EVENTS[event]
    _, found = analysed(event, **RECORDERS[recorder])
    assert np.mean(named(found, START_S + 4, START_S + LENGTH_S - 4) == rhythm) > 0.85
    assert {*named(found, 1, START_S - 5), *named(found, START_S + LENGTH_S + 8, 119)} == {"sinus"}
    within = found.beats[found.beats["underlying"] == rhythm]
    assert ("S" in set(within["label"])) == (rhythm in ("junctional", "ectopic_atrial"))


@pytest.mark.parametrize("event", ["flutter 4:1", "wenckebach", "2:1 block", "complete block"])
def test_ten_seconds_are_enough(event):
    rhythm, event = EVENTS[event]
    made = sim.simulate(sim.Scenario(duration_s=120, events=(event,)))
    rate_hz = round(made.scenario.rate_hz)
    found = holtercloud.analyze_signal(made.signal_mv(55 * rate_hz, 65 * rate_hz), rate_hz)
    assert np.mean(named(found, 1, 9) == rhythm) > 0.7


@pytest.mark.parametrize("event", ["wenckebach", "2:1 block", "complete block"])
def test_p_waves_are_found_with_the_beats_that_they_conduct_to(event):
    made, found = analysed(EVENTS[event][1])
    partner = match(made.p_waves["time_s"], found.p_waves["time_s"], 0.05)
    assert (partner >= 0).mean() > 0.92
    assert len(found.p_waves) - (partner >= 0).sum() <= 3
    theirs, ours = made.p_waves[partner >= 0], found.p_waves.iloc[partner[partner >= 0]]
    assert np.mean(ours["beat"].to_numpy() == theirs["beat"].to_numpy()) > 0.95


def test_p_waves_are_grouped_by_shape():
    made, found = analysed(s_per_hour=500)
    partner = match(found.p_waves["time_s"], made.p_waves["time_s"], 0.06)
    is_sinus = made.p_waves["origin"].to_numpy()[partner] == "sinus"
    assert (found.p_waves["family"][is_sinus] == 0).all()
    assert (found.p_waves["family"][~is_sinus] == 1).mean() > 0.9
    assert found.p_waves["early"].tolist() == (~is_sinus).tolist()


def test_a_blocked_atrial_beat_is_no_av_block():
    _, found = analysed(*(sim.BlockedAtrialBeat(at_s) for at_s in (20, 45, 70, 95)))
    assert set(found.rhythms["rhythm"]) == {"sinus"}
    assert found.measures["blocked_early_p_waves"] in (
        3,
        4,
    )  # a faint one on a T wave is passed over
    assert found.measures["blocked_p_waves"] == 0


def test_an_early_p_wave_before_a_wide_beat_speaks_for_s():
    made, found = analysed(s_per_hour=300, v_per_hour=300, aberrant_share=0.6, duration_s=300)
    label, true = (one.beats["label"].to_numpy(str) for one in (found, made))
    assert (label == true)[true != "S"].all()
    is_aberrant = (true == "S") & (found.beats["qrs_ms"] > 1.15 * found.beats["qrs_ms"].median())
    assert is_aberrant.sum() >= 10
    assert (label[is_aberrant] == "S").mean() >= 1 / 3


@pytest.mark.parametrize("recorder", ["one lead", "three leads"])
def test_a_tachycardia_is_svt_only_if_it_is_switched_on_or_off(recorder):
    events = sim.RateChange(60, 120, rate_bpm=160), sim.Run(240, "S", 30, 160)
    _, found = analysed(*events, duration_s=300, **RECORDERS[recorder])
    (start_s,) = found.rhythms.query("rhythm != 'sinus'")["start_s"]
    assert start_s == pytest.approx(240, abs=2)
    assert set(named(found, 243, 249)) == {"svt"}


def test_minutes_of_fibrillation_do_not_drown_in_half_an_hour_of_sinus_rhythm():
    _, found = analysed(sim.AtrialFibrillation(520, 150), duration_s=1800)
    (af,) = found.rhythms.query("rhythm == 'af'").itertuples()
    assert (af.start_s, af.end_s) == pytest.approx((520, 670), abs=3)
    assert af.confidence > 0.8


def test_short_fibrillation_is_on_the_timeline_and_no_episode():
    _, found = analysed(sim.AtrialFibrillation(START_S, 12))
    assert set(named(found, START_S + 3, START_S + 10)) == {"af"}
    assert "S" not in set(found.beats["label"])
    assert found.measures["af_burden_pct"] == 0


@pytest.mark.parametrize(("rate_bpm", "ratios"), [(300, (4,)), (250, (2, 3, 4)), (280, (2, 4))])
def test_the_atrial_rate_in_flutter(rate_bpm, ratios):
    _, found = analysed(sim.AtrialFlutter(START_S, LENGTH_S, rate_bpm, ratios))
    assert found.measures["flutter_atrial_rate_bpm"] == pytest.approx(rate_bpm, abs=5)
    assert not found.p_waves["time_s"].between(START_S + 5, START_S + LENGTH_S - 5).any()


@pytest.mark.parametrize(("start_s", "length_s"), [(60, 8), (60, 25), (60, 90), (270, 70)])
def test_a_standstill_of_any_length_is_a_pause(start_s, length_s):
    made, found = analysed(sim.Standstill(start_s, length_s), duration_s=420)
    assert len(found.beats) == len(made.beats)
    assert found.measures["pause_longest_s"] == pytest.approx(
        np.diff(made.beats["time_s"]).max(), abs=0.05
    )
    assert set(named(found, start_s + 2, start_s + length_s - 2)) == {"asystole"}


def test_leads_that_come_off_are_no_standstill():
    _, found = analysed(sim.LeadOff(START_S, LENGTH_S))
    assert set(found.rhythms["rhythm"]) == {"sinus", "noise"}
