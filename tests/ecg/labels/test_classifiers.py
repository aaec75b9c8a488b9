import numpy as np
import pytest
import wfdb

from holtercloud.ecg.labels import series
from holtercloud.ecg.labels.model import label_beats
from holtercloud.ecg.labels.rules import label_by_rules
from holtercloud.validation.ec57 import Confusion, score_beats
from holtercloud.validation.simulator import (
    STANDARD_LEADS,
    AtrialFibrillation,
    Bigeminy,
    LeadOff,
    Pause,
    RateChange,
    Run,
)
from tests.support.labels import analyzed
from training.analysing import analyze
from training.datasets import read_window

both = pytest.mark.parametrize("classify", [label_beats, label_by_rules])


def labelled(classify, change=None, **scenario):
    joined, truth = analyzed(change, **scenario)
    return classify(joined.beats, joined.families), truth


@both
@pytest.mark.parametrize(
    "recorder",
    [{}, {"leads": ("II",), "rate_hz": 128}, {"leads": STANDARD_LEADS, "rate_hz": 1000}],
    ids=["usual", "one lead", "twelve leads"],
)
def test_single_ectopic_beats(classify, recorder):
    labels, truth = labelled(classify, s_per_hour=200, v_per_hour=200, **recorder)
    assert {"S", "V"} <= set(truth)
    assert np.sum(labels.label != truth) <= (1 if classify is label_beats else 4)
    assert labels.confidence.dtype == np.float32
    assert 0.2 <= labels.confidence.min() <= labels.confidence.max() <= 1


@pytest.mark.parametrize(
    "scenario",
    [
        {"heart_rate_bpm": 55, "hf_ms": 120, "lf_ms": 60, "hf_hz": 0.2},
        {"qrs_ms": 150},
        {"events": (RateChange(60, 120, rate_bpm=160),)},
        {"events": (Pause(80, 3.5), LeadOff(150, 20), LeadOff(200, 40, leads=("II",)))},
    ],
    ids=["sinus arrhythmia", "bundle branch block", "exercise", "pause and gaps"],
)
def test_sinus_rhythm_has_no_ectopy(scenario):
    labels, truth = labelled(label_beats, **scenario)
    assert np.sum(labels.label[truth == "N"] != "N") <= 1
    assert not labels.in_af.any()


@pytest.mark.parametrize(
    "event",
    [
        Bigeminy(5, 290),
        Bigeminy(5, 290, label="S"),
        Run(100, "V", beats=30),
        Run(100, "V", beats=6, rate_bpm=160),
        Run(100, "S", beats=8),
        Run(60, "S", beats=400),
    ],
    ids=str,
)
def test_patterns_and_runs(event):
    labels, truth = labelled(label_beats, events=(event,))
    for label in ("N", event.label):
        assert np.mean(labels.label[truth == label] == label) > 0.97


@both
def test_a_narrow_beat_in_fibrillation_is_not_premature(classify):
    joined, _ = analyzed(events=(AtrialFibrillation(100, 120),))
    labels, time_s = classify(joined.beats, joined.families), joined.beats["time_s"]
    inside = (time_s > 110) & (time_s < 210)
    assert labels.in_af[inside].all()
    assert set(labels.label[inside]) == {"N"}
    assert not labels.in_af[(time_s < 85) | (time_s > 235)].any()


def test_a_wide_run_is_ventricular_in_a_recording_without_other_such_beats():
    events = (Run(60, "V", 2), Run(90, "V", 6, 160), Run(120, "S", 8, 150))
    labels, truth = labelled(label_beats, duration_s=900, events=events)
    assert np.array_equal(labels.label, truth)


def test_stretches_leave_no_seams(monkeypatch):
    joined, _ = analyzed(duration_s=1200, s_per_hour=200, v_per_hour=200)
    whole = label_beats(joined.beats, joined.families)
    monkeypatch.setattr(series, "STRETCH_BEATS", 300)
    assert np.array_equal(label_beats(joined.beats, joined.families).label, whole.label)


@both
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 1, 2, 3, 7])
def test_very_few_beats(classify, count):
    joined, _ = analyzed(duration_s=20)
    beats = {name: values[:count] for name, values in joined.beats.items()}
    labels = classify(beats, joined.families)
    assert list(labels.label) == ["N"] * count
    assert len(labels.confidence) == len(labels.in_af) == count


def classified(record):
    window = read_window(record)
    return wfdb.rdann(str(record), "atr"), analyze(window.signal_mv, window.rate_hz)


@pytest.mark.parametrize(("record", "least"), [("102", 0.8), ("107", 0.8), ("217", 0.5)])
def test_paced_records(data, record, least):
    _, joined = classified(data / "mitdb" / record)
    assert np.mean(label_beats(joined.beats, joined.families).label == "/") > least


def test_floors_on_recordings_that_were_trained_on(data):
    """These catch a model that no longer fits its inputs. They do not measure accuracy."""
    totals = {label_beats: Confusion(), label_by_rules: Confusion()}
    names = [
        "mitdb/106",
        "mitdb/109",
        "mitdb/116",
        "mitdb/118",
        "mitdb/209",
        "svdb/850",
        "svdb/869",
    ]
    for name in names:
        marks, joined = classified(data / name)
        position = joined.beats["time_s"] * marks.fs
        for classify in totals:
            label = classify(joined.beats, joined.families).label
            assert "/" not in label
            totals[classify] += score_beats(marks.sample, marks.symbol, position, label, marks.fs)
    model, rules = totals.values()
    assert min(model.v_sensitivity_pct, model.v_predictivity_pct) > 97
    assert min(model.s_sensitivity_pct, model.s_predictivity_pct) > 88
    assert min(rules.v_sensitivity_pct, rules.v_predictivity_pct) > 70
    assert min(rules.s_sensitivity_pct, rules.s_predictivity_pct) > 60
