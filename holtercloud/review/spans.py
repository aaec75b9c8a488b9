"""What stands of the spans that reviewers have named, once all corrections are laid."""

from collections.abc import Sequence

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.rhythm_names import NamedSpan
from holtercloud.measures.series import Floats, Ints, Mask, chains
from holtercloud.measures.standstills import ASYSTOLE_S
from holtercloud.review.corrections import MATCH_S

BY_CELLS = ("noise", "vf", "asystole")  # the rhythms that have no beats
ROUNDING_S = 0.002  # times are typed and shown in milliseconds


def cell_of(analysed: Analysed, time_s: Floats) -> Ints:
    return (time_s // analysed.cell_s).astype(np.intp).clip(0, len(analysed.analysable) - 1)


def standing_parts(
    spans: Sequence[NamedSpan], corrected: Analysed, exempt: Mask
) -> tuple[NamedSpan, ...]:
    """Without overlap, and without the time in which the beats or the cells say otherwise.

    The timeline then agrees with the counts. `exempt` marks the beats that a name is not about.
    """
    if not spans:
        return ()
    time_s, ends_s = corrected.time_s, np.array([(one.start_s, one.end_s) for one in spans])
    midway_s, silent = (time_s[1:] + time_s[:-1]) / 2, np.diff(time_s) >= ASYSTOLE_S
    turns = np.diff(corrected.analysable) | np.diff(corrected.fibrillation)
    inner_s = (corrected.cell_edges_s[1:-1][turns], midway_s[np.diff(exempt)])
    edges_s = np.unique(
        np.concatenate([ends_s.ravel(), *inner_s, time_s[:-1][silent], time_s[1:][silent]])
    )
    at_s = (edges_s[1:] + edges_s[:-1]) / 2  # nothing changes between two edges
    cell = cell_of(corrected, at_s)
    analysable, fibrillation = corrected.analysable[cell], corrected.fibrillation[cell]
    follows = analysable & ~np.append(exempt, True)[np.searchsorted(midway_s, at_s)]
    beating = follows & ~np.append(silent, [False, False])[np.searchsorted(time_s, at_s) - 1]
    holds = {"noise": ~analysable & ~fibrillation, "vf": fibrillation, "af": follows}

    owner = np.full(len(at_s), -1)
    for number, (span, (first, stop)) in enumerate(
        zip(spans, np.searchsorted(edges_s, ends_s), strict=True)
    ):
        stands = holds.get(span.rhythm, beating)[first:stop]
        if span.rhythm == "asystole":
            beats = np.searchsorted(time_s, [span.start_s + MATCH_S, span.end_s - MATCH_S])
            stands = analysable[first:stop] & (beats[1] <= beats[0])
        owner[first:stop] = np.where(stands, number, -1)
    return tuple(
        NamedSpan(float(edges_s[first]), float(edges_s[last + 1]), spans[owner[first]].rhythm)
        for first, last in zip(*chains(np.arange(len(owner)), np.diff(owner) == 0), strict=True)
        if owner[first] >= 0
    )
