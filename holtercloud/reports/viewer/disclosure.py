"""A page of the full disclosure: many minutes of one lead."""

from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from holtercloud.ecg.types import Float32
from holtercloud.reports.viewer import rhythms
from holtercloud.reports.viewer.asking import records, series
from holtercloud.reports.viewer.strips import Strips

LONGEST_PAGE_S = 1800.0
MOST_POINTS = 60_000  # two to a pixel of each row
KNOT_S, WANDER_S = 0.04, 1.5  # slower changes than this would take a row into its neighbours
LEAST_REACH_MV = 0.25


def minutes(strips: Strips, lead: int, start_s: float, length_s: float) -> dict[str, Any]:
    recording, rate_hz = strips.recording, strips.recording.grid.rate_hz
    span, stop_s = recording.span(start_s, length_s), start_s + length_s
    page = {
        "end_s": span.stop / rate_hz,
        "beats": records(recording.beats_within(start_s, stop_s)[["time_s", "label"]]),
        "noise": recording.stretches(recording.noise, span),
        **rhythms.within(recording, start_s, stop_s),
    }
    if lead < len(recording.signal.leads) and span.start < span.stop:
        level_mv = _levelled(recording.millivolts(span)[lead], rate_hz)
        page["signal"] = series(level_mv[None], span.start / rate_hz, 1 / rate_hz, MOST_POINTS)
        page["reach_mv"] = [max(mv, LEAST_REACH_MV) for mv in strips.traces[lead]["reach_mv"]]
    return page


def _levelled(signal_mv: Float32, rate_hz: float) -> Float32:
    knots = np.arange(0, len(signal_mv), max(1, round(KNOT_S * rate_hz)))
    knots = knots[np.isfinite(signal_mv[knots])]
    if not knots.size:
        return signal_mv
    wander_mv = median_filter(signal_mv[knots], round(WANDER_S / KNOT_S) | 1, mode="reflect")
    return (signal_mv - np.interp(np.arange(len(signal_mv)), knots, wander_mv)).astype(np.float32)
