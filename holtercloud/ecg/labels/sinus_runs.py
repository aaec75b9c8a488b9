"""Tell sinus tachycardia from a supraventricular one, whose edges the network may not see."""

import numpy as np

from holtercloud.ecg.labels.series import running_percentile, runs
from holtercloud.ecg.types import Bool, Float32

LONG_RUN = 20  # beats: of a shorter run, the network sees both edges well
EDGE_BEATS = 30  # the network may misplace a long run's edge by this much
SWITCH = 1.18  # the least change of the interval within three beats that is abrupt


def gradual_runs(rr_s: Float32, premature: Bool) -> Bool:
    """The long runs of `premature` beats that are nowhere switched on or off, as in exercise."""
    found = np.zeros(len(rr_s), np.bool_)
    starts, stops = runs(premature)
    long = stops - starts >= LONG_RUN
    for start, stop in zip(starts[long], stops[long], strict=True):
        around = rr_s[max(start - EDGE_BEATS, 0) : stop + EDGE_BEATS]
        level = np.log(running_percentile(around[~np.isnan(around)], 3))
        found[start:stop] = not (np.abs(level[3:] - level[:-3]) > np.log(SWITCH)).any()
    return found
