"""The default detector's looks at its candidates, each better informed than the last."""

from dataclasses import dataclass

import numpy as np

from holtercloud.ecg.detectors.appearance import SUMMARY, appearance
from holtercloud.ecg.detectors.candidates import Candidates, find_candidates
from holtercloud.ecg.detectors.context import (
    ODDS_SCALE,
    RHYTHM,
    TEMPLATE_FEATURES,
    fill_neighbour_features,
    fill_template_features,
)
from holtercloud.ecg.detectors.network import Network
from holtercloud.ecg.detectors.shapes import main_peaks
from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.types import Float32, Float64

HOPELESS = -5.5  # log odds by appearance that no template or rhythm will make up for
# The lead's own log odds, and its correlation and size against the commonest template.
BY_LEAD = slice(1, 4)
_SUMMARY_AT = 2 + TEMPLATE_FEATURES
_ODDS_AT = _SUMMARY_AT + len(SUMMARY)
_FEATURES = _ODDS_AT + 1 + 3 + RHYTHM


@dataclass(frozen=True)
class Review:
    """The candidates that their appearance does not rule out, with the templates' fit."""

    traces: Traces
    candidates: Candidates
    odds: Float32  # (candidate,): by appearance alone
    peak: Float64  # (candidate,): the main peak's tick
    evidence: Float32  # (candidate, slot, feature), with room for what each look adds

    def features(self, odds: Float32) -> Float32:
        """What the next look sees, given the log odds from the last. The next call changes it."""
        by_lead = np.ascontiguousarray(self.evidence[..., BY_LEAD])
        fill_neighbour_features(
            self.traces, self.candidates, self.peak, odds, by_lead, self.evidence
        )
        return self.evidence


def review(traces: Traces, network: Network) -> Review:
    candidates = find_candidates(traces)
    looks = appearance(traces, candidates)
    odds, lead_odds = network(looks)
    kept = np.flatnonzero(odds > HOPELESS)
    candidates, odds, looks = candidates[kept], odds[kept], looks.take(kept, axis=0)
    peak, shapes, fit = main_peaks(traces, candidates, odds)
    evidence = np.zeros((*looks.shape[:2], _FEATURES), np.float32)
    evidence[..., 0] = candidates.weight
    evidence[..., 1] = np.tanh(lead_odds.take(kept, axis=0) / ODDS_SCALE)
    fill_template_features(shapes, fit, evidence, 2)
    evidence[..., _SUMMARY_AT:_ODDS_AT] = looks.take(SUMMARY, axis=2)
    evidence[..., _ODDS_AT] = odds[:, None] / ODDS_SCALE
    return Review(traces, candidates, odds, peak, evidence)


def judge(traces: Traces, networks: list[Network]) -> tuple[Review, Float32]:
    """Take every look. Gives the candidates that are left, and their final log odds."""
    by_appearance, *in_context = networks
    seen = review(traces, by_appearance)
    odds = seen.odds
    for network in in_context:
        odds, _ = network(seen.features(odds))
    return seen, odds
