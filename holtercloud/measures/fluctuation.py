"""Detrended fluctuation analysis, deceleration capacity and heart rate turbulence."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.periods import Binned, Periods
from holtercloud.measures.rhythm import ROUNDING_MS
from holtercloud.measures.series import Floats, Values, after, before, running_total, slope, where
from holtercloud.measures.settings import MeasureSettings

BOX_SIZES = 13  # per exponent: every size from 4 to 16, and every fourth from 16 to 64
# Turbulence is defined on these numbers of intervals.
REFERENCE_INTERVALS, ONSET_INTERVALS, FOLLOWING_INTERVALS, SLOPE_INTERVALS = 5, 2, 15, 5


def exponents(time_s: Floats, nn_ms: Floats, periods: Periods, settings: MeasureSettings) -> Values:
    known = np.isfinite(nn_ms)
    time_s, nn_ms = time_s[known], nn_ms[known]
    values = {}
    for name, (smallest, largest) in (
        ("dfa_alpha1", settings.dfa_beats[:2]),
        ("dfa_alpha2", settings.dfa_beats[1:]),
    ):
        values[name] = np.full(len(periods), np.nan)
        if len(nn_ms) >= largest * settings.dfa_least_boxes:
            sizes = np.unique(np.linspace(smallest, largest, BOX_SIZES).round().astype(int))
            walk_ms = np.cumsum(nn_ms)
            squares = np.transpose(
                [_residual(time_s, walk_ms, size, periods, settings) for size in sizes]
            )
            values[name] = slope(np.log(sizes), np.log(where(squares > ROUNDING_MS, squares)) / 2)
    return values


def _residual(
    time_s: Floats, walk_ms: Floats, size: int, periods: Periods, settings: MeasureSettings
) -> Floats:
    """The mean square about a line in each box. A box may skip an ectopic beat, but not a gap."""
    used = len(walk_ms) // size * size
    boxes_ms = walk_ms[:used].reshape(-1, size)
    boxes_ms = boxes_ms - boxes_ms[:, :1]
    first_s, last_s = time_s[:used:size], time_s[size - 1 : used : size]
    whole = boxes_ms[:, -1] / 1000 >= (last_s - first_s) * settings.unbroken_pct / 100 - 1e-6
    line = np.linalg.qr(np.vander(np.arange(size), 2))[0]
    residual_ms = boxes_ms - boxes_ms @ line @ line.T
    squares = np.einsum("ij,ij->i", residual_ms, residual_ms) / size
    return periods.over(first_s[whole]).mean(squares[whole], settings.dfa_least_boxes)


def deceleration(beats: Binned, nn_ms: Floats, settings: MeasureSettings) -> Values:
    last_ms = before(nn_ms, np.nan)
    step_ms = nn_ms - last_ms
    anchor = (step_ms > ROUNDING_MS) & (step_ms <= last_ms * settings.anchor_pct / 100)
    capacity_ms = (nn_ms + after(nn_ms, np.nan) - last_ms - before(last_ms, np.nan)) / 4
    least = settings.hrv_least_intervals
    return {"deceleration_capacity_ms": beats.mean(where(anchor, capacity_ms), least)}


def turbulence(
    analysed: Analysed, nn_ms: Floats, periods: Periods, settings: MeasureSettings
) -> Values:
    # A V beat ends the coupling interval, and the beat after it ends the pause.
    beat = np.flatnonzero(analysed.label == "V")
    beat = beat[(beat >= REFERENCE_INTERVALS) & (beat + 1 + FOLLOWING_INTERVALS < len(nn_ms))]
    gaps = running_total(np.isnan(nn_ms))
    beat = beat[gaps[beat + 2] == gaps[beat + 2 + FOLLOWING_INTERVALS]]  # bigeminy has very many
    earlier_ms = nn_ms[beat[:, None] + np.arange(-REFERENCE_INTERVALS, 0)]
    later_ms = nn_ms[beat[:, None] + 2 + np.arange(FOLLOWING_INTERVALS)]
    reference_ms = earlier_ms.mean(axis=1)
    departure_pct = 100 * np.abs(np.hstack([earlier_ms, later_ms]) / reference_ms[:, None] - 1)
    usable = (
        (departure_pct <= settings.turbulence_steady_pct).all(axis=1)
        & (100 * (1 - analysed.rr_ms[beat] / reference_ms) >= settings.turbulence_pct)
        & (100 * (analysed.rr_ms[beat + 1] / reference_ms - 1) >= settings.turbulence_pct)
    )
    earlier_ms, later_ms = earlier_ms[usable], later_ms[usable]
    onset = later_ms[:, :ONSET_INTERVALS].sum(axis=1) / earlier_ms[:, -ONSET_INTERVALS:].sum(axis=1)
    beats, least = periods.over(analysed.time_s[beat[usable]]), settings.turbulence_least_beats
    tachogram_ms = np.transpose([beats.mean(column, least) for column in later_ms.T])
    windows_ms = sliding_window_view(tachogram_ms, SLOPE_INTERVALS, axis=1)
    return {
        "turbulence_beats": beats.size,
        "turbulence_onset_pct": beats.mean(100 * (onset - 1), least),
        "turbulence_slope_ms": slope(np.arange(float(SLOPE_INTERVALS)), windows_ms).max(axis=1),
    }
