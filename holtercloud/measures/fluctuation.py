"""Detrended fluctuation analysis, and deceleration capacity."""

from typing import Annotated

import numpy as np
from pydantic import Field

from holtercloud.measures import hrv, spectrum
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import Measure, MeasureGroup
from holtercloud.measures.episodes import Findings
from holtercloud.measures.fields import ASCENDING, above, at_least, several
from holtercloud.measures.periods import Binned, Periods
from holtercloud.measures.series import (
    ROUNDING_MS,
    Floats,
    Values,
    after,
    before,
    ratio,
    slope,
    where,
)

BOX_SIZES = 13  # per exponent: every size from 4 to 16, and every fourth from 16 to 64

_Box = Annotated[int, Field(ge=4)]


class Settings(hrv.Settings, spectrum.Settings):
    dfa_beats: Annotated[tuple[_Box, _Box, _Box], ASCENDING] = several(
        (4, 16, 64), "box sizes: α1 spans the first two, and α2 the last two"
    )
    dfa_least_boxes: int = at_least(1, 10, "boxes of each size that an exponent needs")
    anchor_pct: float = above(0, 5.0, "largest lengthening that anchors deceleration capacity")


def fluctuation(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    time_s, nn_ms = analysed.time_s, analysed.nn_ms
    values = _exponents(time_s, nn_ms, periods, settings)
    return Findings(values | _deceleration(periods.over(time_s), nn_ms, settings))


def _exponents(time_s: Floats, nn_ms: Floats, periods: Periods, settings: Settings) -> Values:
    known, beats = np.isfinite(nn_ms), periods.over(time_s).size
    time_s, walk_ms = time_s[known], np.cumsum(nn_ms[known])
    shared = settings.dfa_beats[1]
    boxes = periods.over(_boxes(time_s, walk_ms, shared, settings)[1]).size
    # A box counts in the period where it starts, with the beats that lie beyond.
    values = {"dfa_used_pct": np.minimum(100 * ratio(shared * boxes, beats), 100)}
    for name, (smallest, largest) in (
        ("dfa_alpha1", settings.dfa_beats[:2]),
        ("dfa_alpha2", settings.dfa_beats[1:]),
    ):
        values[name] = np.full(len(periods), np.nan)
        if len(walk_ms) >= largest * settings.dfa_least_boxes:
            sizes = np.unique(np.linspace(smallest, largest, BOX_SIZES).round().astype(int))
            squares = np.transpose(
                [_residual(time_s, walk_ms, size, periods, settings) for size in sizes]
            )
            values[name] = slope(np.log(sizes), np.log(where(squares > ROUNDING_MS, squares)) / 2)
    return values


def _boxes(time_s: Floats, walk_ms: Floats, size: int, settings: Settings) -> tuple[Floats, Floats]:
    """The walk in each box, and the box's start. It may skip an ectopic beat, but not a gap."""
    used = len(walk_ms) // size * size
    boxes_ms = walk_ms[:used].reshape(-1, size)
    boxes_ms = boxes_ms - boxes_ms[:, :1]
    first_s, last_s = time_s[:used:size], time_s[size - 1 : used : size]
    whole = boxes_ms[:, -1] / 1000 >= (last_s - first_s) * settings.unbroken_pct / 100 - 1e-6
    return boxes_ms[whole], first_s[whole]


def _residual(
    time_s: Floats, walk_ms: Floats, size: int, periods: Periods, settings: Settings
) -> Floats:
    """The mean square about a line in each box."""
    boxes_ms, first_s = _boxes(time_s, walk_ms, size, settings)
    line = np.linalg.qr(np.vander(np.arange(size), 2))[0]
    residual_ms = boxes_ms - boxes_ms @ line @ line.T
    squares = np.einsum("ij,ij->i", residual_ms, residual_ms) / size
    return periods.over(first_s).mean(squares, settings.dfa_least_boxes)


def _deceleration(beats: Binned, nn_ms: Floats, settings: Settings) -> Values:
    last_ms = before(nn_ms, np.nan)
    step_ms = nn_ms - last_ms
    anchor = (step_ms > ROUNDING_MS) & (step_ms <= last_ms * settings.anchor_pct / 100)
    capacity_ms = (nn_ms + after(nn_ms, np.nan) - last_ms - before(last_ms, np.nan)) / 4
    least = settings.hrv_least_intervals
    return {"deceleration_capacity_ms": beats.mean(where(anchor, capacity_ms), least)}


GROUP = MeasureGroup(
    "Heart rate variability",
    fluctuation,
    (
        Measure(
            "dfa_alpha1",
            "1",
            "short-term exponent of detrended fluctuation",
            "DFA α1",
            by_clock=True,
        ),
        Measure("dfa_alpha2", "1", "long-term exponent of detrended fluctuation"),
        Measure(
            "dfa_used_pct", "%", "beats in the boxes of the size that both share", share_for="DFA"
        ),
        Measure(
            "deceleration_capacity_ms",
            "ms",
            "deceleration capacity",
            "Deceleration capacity",
            by_clock=True,
            headline=True,
            decimals=1,
        ),
    ),
    settings=Settings,
)
