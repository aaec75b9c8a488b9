"""Suspected ventricular fibrillation. Such time has no beats, so it is judged by the cells."""

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import EpisodeKind, MeasureGroup
from holtercloud.measures.episodes import Episodes, Findings
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import chains, where


def ventricular_fibrillation(analysed: Analysed, periods: Periods, _: Section) -> Findings:
    cells, edges_s = np.flatnonzero(analysed.fibrillation), analysed.cell_edges_s
    first, last = chains(cells, np.diff(cells) == 1)
    found = Episodes("suspected_vf", edges_s[first], edges_s[last + 1])
    within_s = periods.gain(lambda time_s: analysed.time_until(time_s, analysed.fibrillation))
    # Beat annotations without a signal can show it, but not rule it out.
    seen = (within_s > 0) | (bool(analysed.leads) & (periods.gain(analysed.analysable_until) > 0))
    values = {
        "suspected_vf_episodes": where(seen, periods.over(found.start_s).size),
        "suspected_vf_s": where(seen, within_s),
    }
    return Findings(values, [found])


_VF = EpisodeKind(
    "suspected_vf",
    "suspected ventricular flutter or fibrillation",
    "Suspected VF",
    gravity=100,
    lane=True,
)

GROUP = MeasureGroup(
    "Rate and rhythm", ventricular_fibrillation, _VF.tallies(), (_VF,), needs_beats=False
)
