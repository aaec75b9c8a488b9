"""Judge a supraventricular run as a whole, and tell it from sinus tachycardia by its edges."""

import numpy as np

from holtercloud.ecg.labels.series import group_mean, running_percentile, runs, shifted
from holtercloud.ecg.types import Bool, Float32

SHORTEST_RUN = 5  # beats: a shorter run is judged beat by beat
BRIDGE_BEATS = 3  # this many doubtful beats do not end a run
RUN_SHARE = 0.7  # with fewer S beats among them, it is bigeminy or trigeminy
SWITCH = 1.18  # the least ratio of the intervals just outside and just inside a run
EDGE_BEATS = 3  # the networks may misplace a run's edge by this much
LONG_RUN = 40  # beats: a run this long must be a tachycardia, or it is simply the rhythm
TACHYCARDIA_RR_S = 0.6
STEADY_RUN = 12  # beats: enough for their mean odds to outweigh the rarity of S
LOGIT_LIMIT = 6.0  # so that a few very sure beats do not decide for a run


def weigh_runs(rr_s: Float32, conducted: Bool, log_odds: Float32, s_odds: float) -> Float32:
    """The log odds of S against N, from the networks' own.

    The pacemaker does not change while a tachycardia holds its rate, so all of its beats get their
    mean. The odds of any other beat are multiplied by `s_odds`.
    """
    fast = conducted & (rr_s < TACHYCARDIA_RR_S)
    longer, shorter = np.maximum(rr_s[1:], rr_s[:-1]), np.minimum(rr_s[1:], rr_s[:-1])
    begins = np.ones(len(rr_s), bool)
    begins[1:] = ~(fast[1:] & fast[:-1] & (longer < SWITCH * shorter))
    run = np.cumsum(begins)
    together = group_mean(np.clip(log_odds, -LOGIT_LIMIT, LOGIT_LIMIT), run)
    steady = np.bincount(run)[run] >= STEADY_RUN
    return np.where(steady, together, log_odds + np.log(s_odds)).astype(np.float32)


def sinus_runs(rr_s: Float32, conducted: Bool, premature: Bool) -> Bool:
    """The `premature` beats in runs that neither begin nor end abruptly, or are long and slow."""
    found = np.zeros(len(rr_s), bool)
    beats = np.flatnonzero(conducted & np.roll(conducted, 1) & ~np.isnan(rr_s))
    if not len(beats):
        return found
    rr_s, inside = rr_s[beats], premature[beats]
    level = running_percentile(rr_s, 3)
    # At an edge, one long interval is enough: the pause after a run.
    begins = np.maximum(shifted(rr_s, -1), shifted(level, -2)) > SWITCH * np.maximum(level, rr_s)
    ends = np.maximum(shifted(rr_s, 1), shifted(level, 2)) > SWITCH * np.maximum(level, rr_s)

    starts, stops = runs(inside)
    if not len(starts):
        return found
    apart = starts[1:] - stops[:-1] > BRIDGE_BEATS
    for start, stop in zip(
        starts[np.append(True, apart)], stops[np.append(apart, True)], strict=True
    ):
        run = inside[start:stop]
        if stop - start < SHORTEST_RUN or run.mean() < RUN_SHARE:
            continue
        abrupt = (
            begins[max(0, start - EDGE_BEATS) : start + EDGE_BEATS + 1].any()
            or ends[stop - 1 - EDGE_BEATS : stop + EDGE_BEATS].any()
        )
        # Abrupt changes within show many short runs, not one long one.
        unbroken = begins[start + EDGE_BEATS + 1 : stop].sum() <= (stop - start) / LONG_RUN
        slow = stop - start >= LONG_RUN and np.median(rr_s[start:stop]) > TACHYCARDIA_RR_S
        if unbroken and (slow or not abrupt):
            found[beats[start] : beats[stop - 1] + 1] = True
    return found & premature
