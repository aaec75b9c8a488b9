"""Atrial fibrillation from beat times alone, and its episodes."""

import numpy as np
import numpy.typing as npt

from holtercloud.ecg.labels.series import running_mean, running_percentile, runs, shifted, stretches
from holtercloud.ecg.models.running import Network, stored_network
from holtercloud.ecg.types import Bool, Columns, Float32, Float64

SHORTEST_EPISODE_S = 30.0
RR_RANGE_S = (0.17, 3.0)  # anything else is a false beat, a pause or a gap
FEWEST_INTERVALS = 6
SPANS_BEATS = (11, 33, 99)
SMOOTHING_BEATS = 21
EVERY_BEATS = 3  # running measures change too slowly to be worth judging at every beat
BRIDGE_S = 10.0  # a lull this short does not end an episode, nor does this long without intervals
LOGIT_LIMIT = 5.0  # so that a few very sure beats do not outweigh their neighbours


def find_fibrillation(
    time_s: Float64,
    rr_s: npt.NDArray[np.floating] | None = None,
    label: npt.NDArray[np.str_] | None = None,
    network: Network | None = None,
) -> Bool:
    """Whether each beat lies in an episode of atrial fibrillation.

    `rr_s` is the interval before each beat, NaN where unknown. With `label`, the intervals around
    V, F, Q and paced beats are left out. `network` replaces the stored one, for cross-validation.
    """
    if rr_s is None:
        rr_s = np.diff(time_s, prepend=np.nan)
    conducted = np.ones(len(time_s), bool) if label is None else np.isin(label, ["N", "S"])
    odds = np.empty(len(time_s), np.float32)
    for seen, kept in stretches(len(time_s)):
        odds[seen][kept] = odds_by_intervals(time_s[seen], rr_s[seen], conducted[seen], network)[
            kept
        ]
    return in_episodes(time_s, odds)


def in_episodes(time_s: Float64, odds: Float32) -> Bool:
    """From each beat's log odds. A recording with no room for two episodes is judged as a whole."""
    if not len(time_s):
        return np.zeros(0, np.bool_)
    odds = np.clip(odds, -LOGIT_LIMIT, LOGIT_LIMIT)
    if time_s[-1] - time_s[0] < 2 * SHORTEST_EPISODE_S:
        return np.full(len(time_s), odds.mean() > 0)
    return episodes(time_s, running_mean(odds, SMOOTHING_BEATS) > 0)


def usable_intervals(rr_s: npt.NDArray[np.floating], conducted: Bool) -> Bool:
    return (rr_s > RR_RANGE_S[0]) & (rr_s < RR_RANGE_S[1]) & conducted & np.roll(conducted, 1)


def odds_by_intervals(
    time_s: Float64, rr_s: npt.NDArray[np.floating], conducted: Bool, network: Network | None = None
) -> Float32:
    """The log odds at each beat of one stretch."""
    usable = usable_intervals(rr_s, conducted)
    if usable.sum() < FEWEST_INTERVALS:
        return np.full(len(time_s), -LOGIT_LIMIT, np.float32)
    table = np.array([values[::EVERY_BEATS] for values in irregularity(rr_s[usable]).values()])
    (odds,) = (network or stored_network("af_from_intervals"))(table[None, :, None])
    known_s = time_s[usable]
    spread = np.interp(time_s, known_s[::EVERY_BEATS], odds[0, 0].clip(-LOGIT_LIMIT, LOGIT_LIMIT))
    nearest_s = known_s[np.rint(np.interp(time_s, known_s, np.arange(len(known_s)))).astype(int)]
    return np.where(np.abs(time_s - nearest_s) < BRIDGE_S, spread, -LOGIT_LIMIT).astype(np.float32)


def irregularity(rr_s: npt.NDArray[np.floating]) -> Columns:
    """Running measures that tell chance from the patterns of ectopy and of breathing."""
    log_rr = np.log(rr_s).astype(np.float32)
    step = log_rr - shifted(log_rr, -1)
    lagged = np.abs([log_rr - shifted(log_rr, -lag) for lag in range(1, 9)])
    steady = running_percentile(log_rr, 3)
    pair = np.log(rr_s + shifted(rr_s.astype(np.float32), -1)).astype(np.float32)
    next_step = shifted(step, 1)
    changes = {
        "lag1": (lagged[0], (0.03, 0.08, 0.2, 0.6)),
        "lag2": (lagged[1], (0.04, 0.15)),
        "lag3": (lagged[2], (0.04, 0.15)),
        "lag4": (lagged[3], (0.06,)),
        "nearest": (lagged.min(axis=0), (0.03,)),
        "median": (np.abs(steady - shifted(steady, -2)), (0.04, 0.15)),
        "pair": (np.abs(pair - shifted(pair, -2)), (0.06,)),
        "bend": (np.abs(next_step - step), (0.05, 0.2)),
    }
    measures = {
        f"{name}_{scale}": np.minimum(change / scale, 1)
        for name, (change, scales) in changes.items()
        for scale in scales
    }
    measures |= {
        "rr": log_rr,
        "alike": np.maximum(1 - lagged / 0.05, 0).mean(axis=0),
        "turn": step * next_step / (step**2 + next_step**2 + 1e-3),
        "skew": np.clip(log_rr - running_percentile(log_rr, 9), -0.3, 0.3),
        "jump": np.clip(step, -0.1, 0.1),
    }
    table = np.array(list(measures.values()), np.float32)
    known = {"intervals": np.full(len(rr_s), np.log(min(len(rr_s), SPANS_BEATS[-1])), np.float32)}
    return known | {
        f"{name}_over_{span}": row
        for span in SPANS_BEATS
        for name, row in zip(measures, running_mean(table, span), strict=True)
    }


def episodes(time_s: Float64, suspected: Bool) -> Bool:
    """Bridge short lulls, and drop what is then too short."""
    in_af = suspected.copy()
    starts, stops = runs(in_af)
    for stop, start in zip(stops[:-1], starts[1:], strict=True):
        if time_s[start] - time_s[stop - 1] < BRIDGE_S:
            in_af[stop:start] = True
    for start, stop in zip(*runs(in_af), strict=True):
        if time_s[stop - 1] - time_s[start] < SHORTEST_EPISODE_S:
            in_af[start:stop] = False
    return in_af
