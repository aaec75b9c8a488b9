"""How much was recorded, and how much of that could be analysed."""

from functools import partial

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import Measure, MeasureGroup
from holtercloud.measures.episodes import Findings
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import ratio


def coverage(analysed: Analysed, periods: Periods, _: Section) -> Findings:
    duration_s = periods.gain(lambda time_s: time_s)
    analysable_s = periods.gain(analysed.analysable_until)
    artefact_s = periods.gain(partial(analysed.time_until, cells=analysed.artefact))
    live_s = periods.gain(partial(analysed.time_until, cells=analysed.weight.sum(axis=0) > 0))
    usable_s = [
        periods.gain(partial(analysed.time_until, cells=weight > 0)) for weight in analysed.weight
    ]
    values = {
        "duration_s": duration_s,
        "analysable_s": analysable_s,
        "analysable_pct": 100 * ratio(analysable_s, duration_s),
        "artefact_pct": 100 * ratio(artefact_s, live_s),
        "lead_usable_s": np.reshape(usable_s, (-1, len(periods))).T,
    }
    return Findings(values)


GROUP = MeasureGroup(
    "Recorded time",
    coverage,
    (
        Measure("duration_s", "s", "recorded time", "Duration", headline=True),
        Measure("analysable_s", "s", "time in which a beat would have been found", by_clock=True),
        Measure(
            "analysable_pct",
            "%",
            "analysable share of the recorded time",
            "Analysable",
            headline=True,
        ),
        Measure(
            "artefact_pct",
            "%",
            "share of the time with a live lead that artefact hides",
            "Artefact",
        ),
        Measure("lead_usable_s", "s", "time in which the lead is usable", per_lead=True),
    ),
    needs_beats=False,
)
