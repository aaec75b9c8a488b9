"""Heart rate turbulence: how the sinus rate answers a ventricular beat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import COUNT, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings
from holtercloud.measures.fields import above, at_least, percent
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import ROUNDING_MS, ratio, running_total, slope

# Turbulence is defined on these numbers of intervals.
REFERENCE_INTERVALS, ONSET_INTERVALS, FOLLOWING_INTERVALS, SLOPE_INTERVALS = 5, 2, 15, 5


class Settings(Section):
    turbulence_pct: float = percent(20.0, "least prematurity and pause of a V beat for turbulence")
    turbulence_steady_pct: float = percent(20.0, "largest departure of the intervals around it")
    turbulence_step_ms: float = above(0, 200.0, "largest step from one of those to the next")
    turbulence_least_beats: int = at_least(1, 5, "such V beats that turbulence needs")


def turbulence(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    nn_ms = analysed.nn_ms
    # A V beat ends the coupling interval, and the beat after it ends the pause.
    beat = np.flatnonzero(analysed.label == "V")
    every = periods.over(analysed.time_s[beat]).size
    beat = beat[(beat >= REFERENCE_INTERVALS) & (beat + 1 + FOLLOWING_INTERVALS < len(nn_ms))]
    gaps = running_total(np.isnan(nn_ms))
    beat = beat[gaps[beat + 2] == gaps[beat + 2 + FOLLOWING_INTERVALS]]  # bigeminy has very many
    earlier_ms = nn_ms[beat[:, None] + np.arange(-REFERENCE_INTERVALS, 0)]
    later_ms = nn_ms[beat[:, None] + 2 + np.arange(FOLLOWING_INTERVALS)]
    reference_ms = earlier_ms.mean(axis=1)
    sinus_ms = np.hstack([earlier_ms, later_ms])
    departure_pct = 100 * np.abs(sinus_ms / reference_ms[:, None] - 1)
    usable = (
        (departure_pct <= settings.turbulence_steady_pct).all(axis=1)
        & (np.abs(np.diff(sinus_ms)) <= settings.turbulence_step_ms + ROUNDING_MS).all(axis=1)
        & (100 * (1 - analysed.rr_ms[beat] / reference_ms) >= settings.turbulence_pct)
        & (100 * (analysed.rr_ms[beat + 1] / reference_ms - 1) >= settings.turbulence_pct)
    )
    earlier_ms, later_ms = earlier_ms[usable], later_ms[usable]
    onset = later_ms[:, :ONSET_INTERVALS].sum(axis=1) / earlier_ms[:, -ONSET_INTERVALS:].sum(axis=1)
    beats, least = periods.over(analysed.time_s[beat[usable]]), settings.turbulence_least_beats
    tachogram_ms = np.transpose([beats.mean(column, least) for column in later_ms.T])
    windows_ms = sliding_window_view(tachogram_ms, SLOPE_INTERVALS, axis=1)
    values = {
        "turbulence_beats": beats.size,
        "turbulence_used_pct": 100 * ratio(beats.size, every),
        "turbulence_onset_pct": beats.mean(100 * (onset - 1), least),
        "turbulence_slope_ms": slope(np.arange(float(SLOPE_INTERVALS)), windows_ms).max(axis=1),
    }
    return Findings(values)


GROUP = MeasureGroup(
    "Heart rate variability",
    turbulence,
    (
        Measure("turbulence_beats", COUNT, "V beats that turbulence is measured after"),
        Measure(
            "turbulence_used_pct", "%", "their share of the V beats", "V beats used for turbulence"
        ),
        Measure("turbulence_onset_pct", "%", "turbulence onset", "Turbulence onset"),
        Measure(
            "turbulence_slope_ms",
            "ms",
            "turbulence slope, per RR interval",
            "Turbulence slope",
            decimals=1,
            shown_units="ms/RR",
        ),
    ),
    settings=Settings,
)
