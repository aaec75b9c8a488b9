"""Analysed recordings made from known beats, for tests of the measures."""

import numpy as np
import pandas as pd

from holtercloud.measures.analysed import AMPLITUDES, Analysed
from holtercloud.measures.computing import measure
from holtercloud.measures.settings import MeasureSettings

_USUAL = {"p_peak_ms": -150.0, "pr_ms": 160.0, "qrs_ms": 90.0, "qt_ms": 400.0, "in_af": False}
_USUAL |= {"confidence": 0.9, "underlying": None, "underlying_confidence": np.nan}
_USUAL |= {"atrial_rate_bpm": np.nan, "begum_findings": None}
_USUAL |= dict.fromkeys(("pr_outlier", "qrs_outlier", "qt_outlier"), False)
_USUAL_MV = dict.fromkeys(AMPLITUDES, 0.0) | {"p_mv": 0.1, "r_mv": 1.0, "t_mv": 0.3}


def analysed_of(time_s, label="N", *, lost=(), leads=("II",), start=None, duration_s=None, **given):
    """Beats within the `lost` spans vanish. `given` are columns, amplitudes or other fields."""
    time_s = np.asarray(time_s, float)
    duration_s = duration_s or float(np.ceil(time_s[-1] + 0.5))
    analysable = np.ones(int(np.ceil(duration_s)), bool)
    for first, stop in lost:
        analysable[first:stop] = False
    columns = {name: given.get(name, usual) for name, usual in _USUAL.items()}
    labels = list(label) if len(label) > 1 else label
    kept = analysable[time_s.astype(int)]
    beats = pd.DataFrame({"time_s": time_s, "label": labels, **columns})[kept]
    unbroken = np.diff(np.cumsum(~analysable)[beats["time_s"].astype(int)], prepend=0) == 0
    beats["rr_ms"] = (beats["time_s"].diff() * 1000).where(unbroken).astype("float32")
    amplitudes = {
        name: np.broadcast_to(given.get(name, usual), (len(time_s), len(leads)))[kept]
        for name, usual in _USUAL_MV.items()
    }
    return Analysed(
        beats.reset_index(drop=True),
        amplitudes,
        leads,
        duration_s,
        cell_s=1.0,
        analysable=analysable,
        fibrillation=given.get("fibrillation", np.zeros_like(analysable)),
        weight=np.tile(analysable, (len(leads), 1)).astype(float),
        artefact=given.get("artefact", np.zeros(len(analysable))),
        start_date=start and start.date(),
        start_time=start and start.time(),
        p_waves=given.get("p_waves"),
        named=given.get("named", ()),
    )


def with_rhythms(*parts, **given):
    """Each part is its beats' labels, the interval before each, and their underlying rhythm."""
    label = "".join(labels for labels, _, _ in parts)
    sizes = [len(labels) for labels, _, _ in parts]
    rr_s, underlying = (np.repeat(column, sizes) for column in list(zip(*parts, strict=True))[1:])
    about = {"underlying": underlying, "in_af": underlying == "af", "p_waves": p_waves_at()}
    return analysed_of(times(rr_s[1:]), label, **about | given)


def p_waves_at(*time_s, early=False, beat=-1):
    return pd.DataFrame({"time_s": np.array(time_s, float), "beat": beat, "early": early})


def truth_of(simulation, **given):
    """What a faultless analysis of a simulation would give."""
    beats, scenario = simulation.beats, simulation.scenario
    qt_ms = (beats["t_offset"] - beats["qrs_onset"]).to_numpy() * 1000 / scenario.rate_hz
    about = {"start": scenario.start, "duration_s": scenario.duration_s, "qt_ms": qt_ms}
    return analysed_of(beats["time_s"], beats["label"].to_numpy(), **about | given)


def measured(analysed, events=(), **settings):
    return measure(analysed, MeasureSettings(**settings), events)


def episodes(result, kind):
    table = pd.DataFrame(result.episodes)
    return table[table["kind"] == kind]


def times(rr_s):
    return 0.5 + np.concatenate([[0], np.cumsum(rr_s)])
