"""The default detector: the detection function proposes, and three learned looks decide."""

from holtercloud.ecg.detectors.analysable import believe, is_too_short, nothing
from holtercloud.ecg.detectors.candidates import winners
from holtercloud.ecg.detectors.review import judge
from holtercloud.ecg.detectors.scorer import Network, load_networks
from holtercloud.ecg.detectors.traces import trace
from holtercloud.ecg.types import Conditioned, Detections

LOWEST_ODDS = -0.4  # log odds, a little under even: a missed beat also spoils the intervals


def detect_fused(conditioned: Conditioned, networks: list[Network] | None = None) -> Detections:
    """Find the QRS complexes of a window. `networks` replace the packaged ones, to test others."""
    if is_too_short(conditioned):
        return nothing(conditioned)
    traces = trace(conditioned)
    seen, odds = judge(traces, networks or load_networks())
    beats = winners(seen.peak, odds, LOWEST_ODDS)
    strength = traces.activity[seen.candidates.tick[beats]]
    return believe(traces, seen.peak[beats], strength, odds[beats])
