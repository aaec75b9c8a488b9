"""Recordings under review, made from known beats."""

from dataclasses import replace

import numpy as np
import pandas as pd

from holtercloud.archive import tables
from holtercloud.archive.schema.analysis import BEATS
from holtercloud.archive.schema.review import CORRECTIONS
from holtercloud.measures.settings import MeasureSettings
from holtercloud.review.corrections import as_rows
from holtercloud.review.sheet import Found, Sheet
from tests.support.findings import analysed_of

RATE_HZ = 250


def found_of(time_s, label="N", *, family=0, **given):
    analysed = analysed_of(time_s, label, **{"underlying": "sinus"} | given)
    beats = analysed.beats.assign(
        sample=lambda beats: np.rint(beats["time_s"] * RATE_HZ).astype(int),
        label_auto=lambda beats: beats["label"],
        reviewed=False,
        family=family,
    )
    beats = beats.reindex(columns=[one.name for one in BEATS])
    return Found("a", replace(analysed, beats=beats), RATE_HZ, "signal", MeasureSettings())


def corrected(found, *corrections):
    """Each correction is a decision, named by its place from 0."""
    rows = as_rows(one.checked(found.analysed.duration_s) for one in corrections)
    rows = rows.assign(decision=rows.index.astype(str), reviewer="AB", signal="signal")
    return Sheet(found, pd.concat([tables.empty_frame(CORRECTIONS), rows], ignore_index=True))


def table_of(recording, *rows):
    """Each row is an action, a time, a value and perhaps an end."""
    table = pd.DataFrame(
        [(*row, None)[:4] for row in rows], columns=["action", "time_s", "value", "end_s"]
    )
    return table.assign(id=recording, reviewer="AB")


def rhythm_at(rhythms, time_s):
    return rhythms["rhythm"].iat[np.searchsorted(rhythms["end_s"], time_s)]
