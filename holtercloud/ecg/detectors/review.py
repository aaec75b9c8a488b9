"""The default detector's looks at its candidates, each better informed than the last."""

from dataclasses import dataclass

import numpy as np

from holtercloud.ecg.detectors.appearance import SUMMARY, appearance
from holtercloud.ecg.detectors.candidates import Candidates, find_candidates
from holtercloud.ecg.detectors.context import ODDS_SCALE, neighbour_features, template_features
from holtercloud.ecg.detectors.network import Network
from holtercloud.ecg.detectors.shapes import main_peaks
from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.types import Float32, Float64

HOPELESS = -5.5  # log odds by appearance that no template or rhythm will make up for


@dataclass(frozen=True)
class Review:
    """The candidates that their appearance does not rule out, with the templates' fit."""

    traces: Traces
    candidates: Candidates
    odds: Float32  # (candidate,): by appearance alone
    peak: Float64  # (candidate,): the main peak's tick
    evidence: Float32  # (candidate, slot, feature)

    def features(self, odds: Float32) -> Float32:
        """What the next look sees, given the log odds from the last."""
        # The lead's own log odds, and its correlation and size against the commonest template.
        by_lead = np.ascontiguousarray(self.evidence[..., 1:4])
        around = neighbour_features(self.traces, self.candidates, self.peak, odds, by_lead)
        return np.concatenate([self.evidence, around], axis=2)


def review(traces: Traces, network: Network) -> Review:
    candidates = find_candidates(traces)
    looks = appearance(traces, candidates)
    odds, lead_odds = network(looks)
    kept = np.flatnonzero(odds > HOPELESS)
    candidates, odds, looks = candidates[kept], odds[kept], looks[kept]
    peak, shapes, fit = main_peaks(traces, candidates, odds)
    evidence = np.concatenate(
        [
            looks[..., :1],
            np.tanh(lead_odds[kept, :, None] / ODDS_SCALE),
            template_features(shapes, fit),
            looks[..., SUMMARY],
            np.broadcast_to(odds[:, None, None] / ODDS_SCALE, (*looks.shape[:2], 1)),
        ],
        axis=2,
    )
    return Review(traces, candidates, odds, peak, evidence)


def judge(traces: Traces, networks: list[Network]) -> tuple[Review, Float32]:
    """Take every look. Gives the candidates that are left, and their final log odds."""
    by_appearance, *in_context = networks
    seen = review(traces, by_appearance)
    odds = seen.odds
    for network in in_context:
        odds, _ = network(seen.features(odds))
    return seen, odds
