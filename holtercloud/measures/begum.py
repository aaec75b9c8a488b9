"""The findings of Begum and Singh's rules, which only `--classifier begum` applies."""

import numpy as np
import pandas as pd

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import COUNT, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import where

_MEANINGS = {
    "pvc": "premature ventricular contractions",
    "apc": "atrial premature contractions",
    "ventricular_tachycardia": "runs of ventricular tachycardia",
    "supraventricular_tachyarrhythmia": "runs of supraventricular tachyarrhythmia",
    "bradycardia": "runs of bradycardia",
}


def begum(analysed: Analysed, periods: Periods, _: Section) -> Findings:
    beats = periods.over(analysed.time_s)
    code, texts = pd.factorize(analysed.beats["begum_findings"])  # −1 where it is missing
    judged, values = beats.count(code >= 0) > 0, {}
    for name in _MEANINGS:
        has_it = np.array([*(name in text.split() for text in texts), False])
        values[f"begum_{name}"] = where(judged, beats.count(has_it[code]))
    return Findings(values)


GROUP = MeasureGroup(
    "Begum's rules",
    begum,
    [
        Measure(f"begum_{name}", COUNT, f"{what} by Begum's rules; only with that classifier")
        for name, what in _MEANINGS.items()
    ],
    beat_columns=["begum_findings"],
)
