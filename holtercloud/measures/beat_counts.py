"""The beats of each label."""

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import COUNT, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings
from holtercloud.measures.periods import Periods

_LABELS = {"n": "N", "s": "S", "v": "V", "f": "F", "paced": "/", "q": "Q"}


def beat_counts(analysed: Analysed, periods: Periods, _: Section) -> Findings:
    values = {"beats": periods.over(analysed.time_s).size}
    for name, label in _LABELS.items():
        values[f"beats_{name}"] = periods.over(analysed.time_s[analysed.label == label]).size
    return Findings(values)


GROUP = MeasureGroup(
    "Other beats",
    beat_counts,
    (
        Measure("beats", COUNT, "beats of all labels", "Beats", by_clock=True, headline=True),
        Measure("beats_n", COUNT, "normal beats", "Normal"),
        Measure("beats_s", COUNT, "supraventricular ectopic beats", by_clock=True),
        Measure("beats_v", COUNT, "ventricular ectopic beats", by_clock=True),
        Measure("beats_f", COUNT, "fusion beats", "Fusion"),
        Measure("beats_paced", COUNT, "paced beats", "Paced"),
        Measure("beats_q", COUNT, "unclassified beats", "Unclassified"),
    ),
)
