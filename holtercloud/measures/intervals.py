"""PR, QRS and QT, and how QT follows the rate."""

from functools import partial

import numpy as np
from pydantic import Field

from holtercloud.measures.analysed import Analysed, WaveSettings
from holtercloud.measures.declarations import Measure, MeasureGroup
from holtercloud.measures.episodes import (
    Findings,
)
from holtercloud.measures.fields import above, at_least
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Floats,
    after,
    ratio,
    where,
)
from holtercloud.measures.standstills import ASYSTOLE_S

MEMORY_STEP_S = 1.0
LAGS_S = np.geomspace(2.5, 320, 15)
LAG_BIN_S = 10.0  # single beats' QT is too noisy to judge the fit by
LAG_BLOCK_BINS = 180  # QT drifts over the day for other reasons, so each half hour has its level


class Settings(WaveSettings):
    qtc_memory_s: float = at_least(1, 40.0, "time constant of the average RR that corrects QT")
    qt_rr_least_beats: int = at_least(3, 100, "beats that the QT/RR slope and the lag need")
    qt_rr_least_sd_ms: float = above(0, 15.0, "SD of the average RR that they need")
    qt_lag_least_r: float = Field(
        default=0.5, ge=0, le=1, description="correlation that the lag needs"
    )


class _Memory:
    """Exponential averages of the known RR intervals, weighted by time, up to some beats."""

    def __init__(self, analysed: Analysed, at_s: Floats) -> None:
        self._at_s = at_s
        self._grid_s = np.arange(0, analysed.duration_s + MEMORY_STEP_S, MEMORY_STEP_S)
        # Weighted by its own length, one standstill would rule the average for minutes.
        rr_ms = np.minimum(analysed.rr_ms, 1000 * ASYSTOLE_S)
        totals = np.nancumsum([rr_ms**2, rr_ms], axis=1)
        self._steps = np.diff(
            [np.interp(self._grid_s, analysed.time_s, total) for total in totals], prepend=0
        )

    def rr_ms(self, lag_s: float) -> Floats:
        from holtercloud.measures.fading import fading_sums  # reading an archive needs no numba

        kept = np.exp(-MEMORY_STEP_S / lag_s)
        weighted, weight = (
            np.interp(self._at_s, self._grid_s, row) for row in fading_sums(self._steps, kept)
        )
        return ratio(weighted, weight)


def intervals(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    beats, least = periods.over(analysed.time_s), settings.least_beats
    pr_ms, qrs_ms = where(analysed.has_pr, analysed.duration_ms("pr")), analysed.duration_ms("qrs")
    # An ectopic beat can hide the end of the T wave before it.
    qt_ms = where(after(analysed.label == "N", True), analysed.duration_ms("qt"))
    values = {"pr_ms": beats.mean(pr_ms, least), "qrs_ms": beats.mean(qrs_ms, least)}
    for name, each_ms in (("pr", pr_ms), ("qrs", qrs_ms), ("qt", qt_ms)):
        values[f"{name}_used_pct"] = beats.percent(np.isfinite(each_ms))
    known = np.isfinite(qt_ms)
    time_s, qt_ms, sinus = analysed.time_s[known], qt_ms[known], analysed.under("sinus")[known]
    usual_ms = lagged_ms = qt_ms
    lag_s = np.nan
    if len(qt_ms):
        memory = _Memory(analysed, time_s)
        usual_ms = lagged_ms = memory.rr_ms(settings.qtc_memory_s)
        if np.isfinite(lag_s := _lag_s(memory, time_s, where(sinus, qt_ms), settings)):
            lagged_ms = memory.rr_ms(lag_s)
    beats = periods.over(time_s)
    values |= {
        "qt_ms": beats.mean(qt_ms, least),
        "qtcf_ms": beats.mean(qt_ms / np.cbrt(usual_ms / 1000), least),
        "qtcb_ms": beats.mean(qt_ms / np.sqrt(usual_ms / 1000), least),
        "qt_rr_ms": beats.mean(lagged_ms, least),
        "qt_lag_s": np.full(len(periods), lag_s),
    }
    beats, qt_ms, rr_ms = periods.over(time_s[sinus]), qt_ms[sinus], lagged_ms[sinus]
    rr_sd_ms = beats.sd(rr_ms, settings.qt_rr_least_beats)
    rr_sd_ms = where(rr_sd_ms >= settings.qt_rr_least_sd_ms, rr_sd_ms)
    slope = beats.covariance(rr_ms, qt_ms) / rr_sd_ms**2
    values |= {
        "qt_rr_slope": slope,
        "qt_rr_intercept_ms": beats.mean(qt_ms) - slope * beats.mean(rr_ms),
        "qt_rr_correlation": ratio(slope * rr_sd_ms, beats.sd(qt_ms)),
    }
    return Findings(values)


def _lag_s(memory: _Memory, time_s: Floats, qt_ms: Floats, settings: Settings) -> float:
    """The time constant of the average RR that QT follows most closely."""
    known = np.isfinite(qt_ms)
    if known.sum() < settings.qt_rr_least_beats:
        return np.nan
    bins, first, beats = np.unique(time_s[known] // LAG_BIN_S, True, return_counts=True)
    block = np.unique(bins // LAG_BLOCK_BINS, return_inverse=True)[1]

    def swings(values: Floats) -> Floats:
        means = np.add.reduceat(values[known], first) / beats
        return means - (np.bincount(block, means) / np.bincount(block))[block]

    qt_swings_ms = swings(qt_ms)
    rr_swings_ms = np.array([swings(memory.rr_ms(lag_s)) for lag_s in LAGS_S])
    sd_ms = rr_swings_ms.std(axis=1)
    fit = ratio(rr_swings_ms @ qt_swings_ms / len(bins), sd_ms * qt_swings_ms.std())
    best = int(fit.argmax())
    if not (
        0 < best < len(LAGS_S) - 1
        and fit[best] >= settings.qt_lag_least_r
        and sd_ms[best] >= settings.qt_rr_least_sd_ms
    ):
        return np.nan
    near = slice(best - 1, best + 2)
    bend, rise, _ = np.polyfit(np.log(LAGS_S[near]), fit[near], 2)
    return float(np.exp(-rise / (2 * bend)))


_by_clock = partial(Measure, by_clock=True)

GROUP = MeasureGroup(
    "Intervals and ST",
    intervals,
    (
        _by_clock("pr_ms", "ms", "mean PR interval", "PR", headline=True),
        _by_clock("qrs_ms", "ms", "mean QRS duration", "QRS", headline=True),
        _by_clock("qt_ms", "ms", "mean QT interval", "QT"),
        _by_clock("qtcf_ms", "ms", "mean QT corrected after Fridericia", "QTcF", headline=True),
        _by_clock("qtcb_ms", "ms", "mean QT corrected after Bazett", "QTcB"),
        Measure("qt_rr_ms", "ms", "mean of the lagged RR that QT follows"),
        _by_clock("qt_rr_slope", "1", "slope of QT against that RR"),
        Measure("qt_rr_intercept_ms", "ms", "intercept of that line"),
        Measure("qt_rr_correlation", "1", "correlation of QT with that RR"),
        Measure("qt_lag_s", "s", "time constant with which QT follows RR, in the whole recording"),
        Measure("pr_used_pct", "%", "beats whose PR interval is used", share_for="PR"),
        Measure("qrs_used_pct", "%", "beats whose QRS duration is used", share_for="QRS"),
        Measure(
            "qt_used_pct",
            "%",
            "beats whose QT interval is used",
            "Used for QT",
            headline=True,
            share_for="QT",
        ),
    ),
    settings=Settings,
)
