"""The tables of what truly happened in a simulated recording."""

import re

import numpy as np
import pandas as pd

from holtercloud.ecg.types import Bool, Float64
from holtercloud.validation.simulator import events, shapes
from holtercloud.validation.simulator.rhythm import TACHYCARDIA_BPM
from holtercloud.validation.simulator.scenario import Scenario
from holtercloud.validation.simulator.sources import Origin, Rhythm

# Over the beats' labels. Where two meet, the later one holds.
_PATTERNS = {"v_trigeminy": "V(NNV){2,}", "v_bigeminy": "V(NV){2,}", "v_run": "V{3,}"}
_KINDS = {
    events.AtrialFibrillation: "af",
    events.AtrialFlutter: "flutter",
    events.EctopicAtrialRhythm: "ectopic_atrial",
    events.JunctionalRhythm: "junctional",
    events.Wenckebach: "av_block_2_type_1",
    events.Type2Block: "av_block_2_type_2",
    events.CompleteBlock: "av_block_3",
    events.Standstill: "standstill",
    events.BlockedAtrialBeat: "blocked_atrial_beat",
    events.Pause: "pause",
    events.RateChange: "rate_change",
    events.STShift: "st_shift",
    events.LeadOff: "lead_off",
}


def beat_table(scenario: Scenario, rhythm: Rhythm, boundaries: pd.DataFrame) -> pd.DataFrame:
    """The beats whose QRS peak lies inside the recording."""
    beats = pd.DataFrame(
        {
            "time_s": rhythm.time_s,
            "sample": np.rint(rhythm.time_s * scenario.rate_hz).astype(np.int64),
            "label": rhythm.label,
            "origin": pd.Categorical.from_codes(rhythm.origin, [o.name.lower() for o in Origin]),
            "underlying": rhythm.underlying,
            "visible": _visible(scenario, rhythm.time_s),
        }
    ).join(boundaries)
    return beats[beats["sample"] < scenario.samples]


def p_wave_table(scenario: Scenario, p_waves: pd.DataFrame, beats: int) -> pd.DataFrame:
    """The P waves whose peak lies inside the recording, of which `beats` lie inside too."""
    inside = p_waves[p_waves.time_s.between(0, scenario.duration_s)].sort_values("time_s")
    columns = {
        "time_s": inside.time_s,
        "beat": inside.beat.where(inside.beat < beats, -1),
        "origin": [shapes.SHAPES[shape].removesuffix("_p") for shape in inside["shape"]],
        "early": inside.early,
        "visible": _visible(scenario, inside.time_s.to_numpy()),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def timeline(scenario: Scenario, rhythm: Rhythm) -> pd.DataFrame:
    """A rhythm lasts from its first beat to the first of the next. No lead at all is noise."""
    offs = scenario.events_of(events.LeadOff)
    edges_s = [0, *(off.start_s for off in offs), *(off.end_s for off in offs)]
    start_s = np.union1d(edges_s, rhythm.time_s)
    start_s = start_s[start_s < scenario.duration_s]
    beat = np.maximum(np.searchsorted(rhythm.time_s, start_s, side="right") - 1, 0)
    name = np.where(_visible(scenario, start_s), _rhythm_after_each_beat(rhythm)[beat], "noise")
    is_new = np.append(True, name[1:] != name[:-1])
    end_s = np.append(start_s[is_new][1:], scenario.duration_s)
    return pd.DataFrame({"start_s": start_s[is_new], "end_s": end_s, "rhythm": name[is_new]})


def _rhythm_after_each_beat(rhythm: Rhythm) -> np.ndarray:
    name, time_s = rhythm.underlying.astype(object), rhythm.time_s
    labels = "".join(np.where(name == "sinus", rhythm.label, " "))
    for kind, pattern in _PATTERNS.items():
        for found in re.finditer(pattern, labels):
            beats = slice(*found.span())
            is_fast = round(60 / np.diff(time_s[beats]).mean(), 6) >= TACHYCARDIA_BPM
            name[beats] = kind if kind != "v_run" else "vt" if is_fast else "idioventricular"
    is_long = np.diff(time_s, append=time_s[-1]).round(6) >= events.ASYSTOLE_S
    name[is_long & (name != "af")] = "asystole"
    return name.astype(str)


def _visible(scenario: Scenario, time_s: Float64) -> Bool:
    off = np.zeros((len(scenario.leads), len(time_s)), bool)
    for event in scenario.events_of(events.LeadOff):
        off[scenario.rows(event)] |= (time_s >= event.start_s) & (time_s < event.end_s)
    return np.asarray(~off.all(axis=0))


def episode_table(scenario: Scenario, rhythm: Rhythm) -> pd.DataFrame:
    """An event of the rhythm lasts from its first beat to its last; any other, as it was set."""
    rows = []
    for event in scenario.events:
        if event in rhythm.spans:
            start_s, end_s = rhythm.time_s[list(rhythm.spans[event])]
        else:
            assert isinstance(event, events.Lasting)
            start_s, end_s = event.start_s, event.end_s
        end_s = min(end_s, scenario.duration_s)
        beats = np.count_nonzero((rhythm.time_s >= start_s) & (rhythm.time_s <= end_s))
        if start_s < scenario.duration_s:
            rows.append((_kind(event), float(start_s), float(end_s), beats, event))
    table = pd.DataFrame(rows, columns=["kind", "start_s", "end_s", "beats", "event"])
    return table.sort_values("start_s", kind="stable", ignore_index=True)


def _kind(event: events.Event) -> str:
    if isinstance(event, events.Run):
        name = {1: "single", 2: "couplet"}.get(event.beats, "run")
    elif isinstance(event, events.Bigeminy):
        name = {2: "bigeminy", 3: "trigeminy"}.get(event.every, "pattern")
    else:
        return event.source if isinstance(event, events.Noise) else _KINDS[type(event)]
    return f"{event.label.lower()}_{name}"
