"""Tells a sinus tachycardia from an ectopic one, which is switched on or off.

At a high rate the P wave sits on the T wave, and a few seconds of signal look alike in both.
"""

import numpy as np

from holtercloud.ecg.labels.series import running_percentile, runs, shifted
from holtercloud.ecg.rhythm.underlying import FAST_S, RUN_BEATS
from holtercloud.ecg.types import Bool, Float32

SUDDEN = 1.12  # from the median of three intervals to that of the next three
SLOWER = 1.25  # than a run's end: what the heart reaches this way, it reaches gradually
REACH_BEATS = 4096


def gradual_runs(ectopic: Bool, rr_s: Float32) -> Bool:
    """The fast runs that the rate slides into or out of, with no sudden start or stop."""
    gradual, known = np.zeros(len(ectopic), np.bool_), np.flatnonzero(np.isfinite(rr_s))
    if len(known) < 2 * RUN_BEATS or not ectopic.any():
        return gradual
    filled_s = np.interp(np.arange(len(rr_s)), known, rr_s[known]).astype(np.float32)
    level = running_percentile(filled_s, RUN_BEATS)
    change = shifted(level, 1) / shifted(level, -2)
    for start, stop in zip(*runs(ectopic), strict=True):
        if stop - start >= RUN_BEATS and np.median(level[start:stop]) <= FAST_S:
            before = _slower(level[max(start - REACH_BEATS, 0) : start + 2][::-1])
            after = _slower(level[stop - 2 : stop + REACH_BEATS])
            first = max(start + 1 - (before or REACH_BEATS), 0)
            span = slice(first, stop - 1 + (after or REACH_BEATS))
            is_seen = bool(before or after) and np.isfinite(rr_s[span][1:]).all()
            is_sudden = (change[span] > SUDDEN).any() or (change[span] < 1 / SUDDEN).any()
            gradual[start:stop] = is_seen and not is_sudden
    return gradual


def _slower(level: Float32) -> int:
    """After how many beats the heart has slowed, or 0 if it does not."""
    return int(np.argmax(level > SLOWER * level[0]))
