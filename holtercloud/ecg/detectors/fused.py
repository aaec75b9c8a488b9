"""The default detector: a network reads all leads together, and templates place its beats."""

import numpy as np

from holtercloud.ecg.detectors.analysable import LOWEST_ODDS, believe, is_too_short, nothing
from holtercloud.ecg.detectors.candidates import winners
from holtercloud.ecg.detectors.main_peaks import main_peaks
from holtercloud.ecg.detectors.reading import FAINTEST_ODDS, Read, peaks, read
from holtercloud.ecg.detectors.shapes import fit_shapes
from holtercloud.ecg.detectors.traces import MARGIN, RATE_HZ, Traces, trace
from holtercloud.ecg.models.running import Network
from holtercloud.ecg.types import Conditioned, Detections, Float32, Float64, Int64

SAME_COMPLEX_S = 0.13  # from another detector's mark to the main peak of its complex


def detect_fused(conditioned: Conditioned, network: Network | None = None) -> Detections:
    """Find the QRS complexes of a window. `network` replaces the stored one, to test another."""
    if is_too_short(conditioned):
        return nothing(conditioned)
    traces = trace(conditioned)
    seen = read(traces, network)
    return believe(traces, seen.reading, *placed_beats(traces, seen, LOWEST_ODDS))


def placed_beats(traces: Traces, seen: Read, lowest_odds: float) -> tuple[Float64, Float32]:
    """The ascending ticks of the main peaks, and the log odds that each is a beat."""
    candidates, odds = peaks(traces, seen.reading.beat)
    fit = fit_shapes(traces, candidates, seen.templates)
    peak = main_peaks(traces, candidates, seen.templates, fit)
    odds[(peak < MARGIN + 1) | (peak > len(traces.activity) - MARGIN - 2)] = -np.inf  # cut off
    beats = winners(peak, odds, lowest_odds)
    return peak[beats], odds[beats]


def conclude(conditioned: Conditioned, rough: Int64) -> Detections:
    """Place and judge the beats that another detector found at the ascending samples `rough`."""
    if is_too_short(conditioned):
        return nothing(conditioned)
    traces = trace(conditioned)
    seen = read(traces)
    own, own_odds = placed_beats(traces, seen, FAINTEST_ODDS)
    peak = traces.ticks(rough).astype(np.float64)
    odds = np.full(len(peak), FAINTEST_ODDS, np.float32)
    if len(own):
        nearest = np.rint(np.interp(peak, own, np.arange(len(own)))).astype(np.int64)
        same = np.abs(own[nearest] - peak) <= SAME_COMPLEX_S * RATE_HZ
        peak[same], odds[same] = own[nearest[same]], own_odds[nearest[same]]
    distinct = winners(peak, odds, -np.inf)
    return believe(traces, seen.reading, peak[distinct], odds[distinct])
