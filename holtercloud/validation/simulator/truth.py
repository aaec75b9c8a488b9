"""The tables of what truly happened in a simulated recording."""

import numpy as np
import pandas as pd

from holtercloud.validation.simulator import events
from holtercloud.validation.simulator.rhythm import Origin, Rhythm
from holtercloud.validation.simulator.scenario import Scenario

_LABEL_OF_ORIGIN = np.array(list("NNSVV"))
_KINDS = {
    events.AtrialFibrillation: "af",
    events.Pause: "pause",
    events.RateChange: "rate_change",
    events.STShift: "st_shift",
    events.LeadOff: "lead_off",
}


def beat_table(scenario: Scenario, rhythm: Rhythm, boundaries: pd.DataFrame) -> pd.DataFrame:
    """The beats whose QRS peak lies inside the recording."""
    off = np.zeros((len(scenario.leads), len(rhythm.time_s)), bool)
    for event in scenario.events_of(events.LeadOff):
        off[scenario.rows(event)] |= (rhythm.time_s >= event.start_s) & (
            rhythm.time_s < event.end_s
        )
    beats = pd.DataFrame(
        {
            "time_s": rhythm.time_s,
            "sample": np.rint(rhythm.time_s * scenario.rate_hz).astype(np.int64),
            "label": _LABEL_OF_ORIGIN[rhythm.origin],
            "origin": pd.Categorical.from_codes(rhythm.origin, [o.name.lower() for o in Origin]),
            "visible": ~off.all(axis=0),
        }
    ).join(boundaries)
    return beats[beats["sample"] < scenario.samples]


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
