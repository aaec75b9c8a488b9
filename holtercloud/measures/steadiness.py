"""Where motion hides the slow waves of a lead, though its beats can still be found."""

from dataclasses import replace

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Amplitudes, Analysed
from holtercloud.measures.fields import above
from holtercloud.measures.series import running_median, where

JUDGED_BEATS = 31  # enough that a lull in the noise does not pass for calm


class SteadinessSettings(Section):
    st_scatter_mv: float = above(0, 0.1, "usual step in ST between beats that marks motion")


def without_unsteady_amplitudes(analysed: Analysed, settings: SteadinessSettings) -> Analysed:
    """Drop a lead's amplitudes where its ST level jumps about from beat to beat.

    The lead's quality weight would not do, since it also falls in a clean, fast rhythm.
    """
    level_mv = analysed.amplitudes["st_mv"]
    unsteady = np.zeros(level_mv.shape, bool)
    for lead in range(level_mv.shape[1]):
        known = np.flatnonzero(analysed.settled & np.isfinite(level_mv[:, lead]))
        steps_mv = np.abs(np.diff(level_mv[known, lead], prepend=np.nan))
        unsteady[known, lead] = running_median(steps_mv, JUDGED_BEATS) > settings.st_scatter_mv
    if not unsteady.any():
        return analysed
    kept = Amplitudes(lambda name: where(~unsteady, analysed.amplitudes[name]))
    return replace(analysed, amplitudes=kept)
