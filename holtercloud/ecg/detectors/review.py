"""The default detector's looks at its candidates, each better informed than the last."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import item
from holtercloud.ecg.detectors.appearance import SUMMARY, appearance
from holtercloud.ecg.detectors.candidates import REFRACTORY, Candidates, find_candidates
from holtercloud.ecg.detectors.context import (
    ODDS_SCALE,
    RHYTHM,
    TEMPLATE_FEATURES,
    fill_neighbour_features,
    fill_template_features,
)
from holtercloud.ecg.detectors.main_peaks import main_peaks
from holtercloud.ecg.detectors.scorer import Network
from holtercloud.ecg.detectors.shapes import Fit, Shapes, fit_shapes, learn_shapes
from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.types import Float32, Float64, Int64

HOPELESS = -5.5  # log odds by appearance that no template or rhythm will make up for
SETTLED = 6.0  # log odds, either way, that a further look does not overturn
SAME_PEAK = 0.5  # ticks: it does not matter which of two such candidates wins
_ODDS_AT = 2 + TEMPLATE_FEATURES + len(SUMMARY)
_FEATURES = _ODDS_AT + 1 + 3 + RHYTHM


@dataclass(frozen=True)
class Review:
    """The candidates that their appearance does not rule out, with the templates' fit."""

    traces: Traces
    candidates: Candidates
    odds: Float32  # (candidate,): by appearance alone
    peak: Float64  # (candidate,): the main peak's tick
    summary: Float32  # (candidate, slot, feature): of the appearance
    # (candidate, slot, 3): the lead's own log odds, and its correlation and size against the
    # commonest template.
    by_lead: Float32
    shapes: Shapes
    fit: Fit

    def features(self, odds: Float32, rows: Int64) -> Float32:
        """What the next look sees of some candidates, given the log odds of all from the last."""
        out = _own_features(
            self.candidates.weight,
            self.by_lead,
            self.summary,
            self.odds / ODDS_SCALE,
            rows,
            _ODDS_AT,
            _FEATURES,
        )
        fill_template_features(self.shapes, self.fit, rows, out, 2)
        fill_neighbour_features(
            self.traces, self.candidates, self.peak, odds, self.by_lead, rows, out
        )
        return out


@kernel
def _own_features(
    weight: Float32,
    by_lead: Float32,
    summary: Float32,
    odds: Float32,
    rows: Int64,
    odds_at: int,
    width: int,
) -> Float32:
    """The lead's weight and log odds come first, and its summary ends with the pooled log odds."""
    out, first = (
        np.zeros((len(rows), weight.shape[1], width), np.float32),
        odds_at - summary.shape[2],
    )
    for row, n in enumerate(rows):
        for slot in range(weight.shape[1]):
            out[row, slot, 0], out[row, slot, 1] = weight[n, slot], by_lead[n, slot, 0]
            for k in range(summary.shape[2]):
                out[row, slot, first + k] = item(summary, (n, slot, k))
            out[row, slot, odds_at] = odds[n]
    return out


def review(traces: Traces, network: Network) -> Review:
    candidates = find_candidates(traces)
    looks = appearance(traces, candidates)
    odds, lead_odds = network(looks)
    (kept,) = (odds > HOPELESS).nonzero()
    candidates, odds = candidates[kept], odds[kept]
    shapes = learn_shapes(traces, candidates, odds)
    fit = fit_shapes(traces, candidates, shapes.slope)
    peak = main_peaks(traces, candidates, shapes, fit)
    lead_odds = np.tanh(lead_odds / ODDS_SCALE)
    summary, by_lead = _keep(
        looks, SUMMARY, lead_odds, kept, fit.correlation, fit.scale, len(shapes.members)
    )
    return Review(traces, candidates, odds, peak, summary, by_lead, shapes, fit)


@kernel
def _keep(
    looks: Float32,
    columns: Int64,
    lead_odds: Float32,
    kept: Int64,
    correlation: Float32,
    scale: Float32,
    shapes: int,
) -> tuple[Float32, Float32]:
    """A review's `summary` and `by_lead`."""
    summary = np.empty((len(kept), looks.shape[1], len(columns)), np.float32)
    by_lead = np.zeros((len(kept), looks.shape[1], 3), np.float32)
    for n, row in enumerate(kept):
        for slot in range(looks.shape[1]):
            for k, column in enumerate(columns):
                summary[n, slot, k] = item(looks, (row, slot, column))
            by_lead[n, slot, 0] = lead_odds[slot, row]
            if shapes:
                by_lead[n, slot, 1] = correlation[n, 0, slot] ** 3
                by_lead[n, slot, 2] = (scale[n, 0, slot] - 1) / (scale[n, 0, slot] + 1)
    return summary, by_lead


def judge(
    traces: Traces, networks: list[Network], settled: float = SETTLED
) -> tuple[Review, Float32]:
    """Look until the log odds are `settled`. Gives the candidates that are left, and those odds."""
    by_appearance, *in_context = networks
    seen = review(traces, by_appearance)
    odds = seen.odds.copy()
    for network in in_context:
        rows = _unsettled(odds, seen.peak, settled, REFRACTORY)
        if len(rows):
            odds[rows], _ = network(seen.features(odds, rows))
    return seen, odds


@kernel
def _unsettled(odds: Float32, peak: Float64, settled: float, refractory: int) -> Int64:
    """Those in doubt; and rivals for one beat, whose log odds must come from the same look."""
    is_open, last = np.empty(len(odds), np.bool_), -1
    for n in range(len(odds)):
        is_open[n] = abs(odds[n]) < settled
        if odds[n] > -settled:
            if last >= 0 and SAME_PEAK < abs(peak[n] - peak[last]) < refractory:
                is_open[n] = is_open[last] = True
            last = n
    rows, count = np.empty(len(odds), np.int64), 0
    for n in range(len(odds)):
        rows[count], count = n, count + is_open[n]
    return rows[:count]
