"""Atrial fibrillation: intervals without any pattern, and no P wave that repeats."""

import numpy as np
import numpy.typing as npt
from scipy.ndimage import median_filter

from holtercloud.ecg.labels.network import Network, stored_network
from holtercloud.ecg.labels.series import running_mean, runs, shifted, stretches
from holtercloud.ecg.types import Bool, Columns, Float32, Float64

SHORTEST_EPISODE_S = 30.0
RR_RANGE_S = (0.2, 3.0)  # anything else is a false beat, a pause or a gap
FEWEST_INTERVALS = 8
SPANS_BEATS = (11, 33, 99)
SMOOTHING_BEATS = 21
BRIDGE_S = 10.0  # a lull this short does not end an episode, nor does this long without intervals
LOGIT_LIMIT = 5.0  # so that P waves can overrule the most irregular rhythm
P_BEATS = 31
P_UNDECIDED = 0.45  # a correlation between successive P zones that speaks neither way
P_LOGIT = 20.0  # per unit of that correlation
P_SUPPORT_LIMIT = 2.0  # noise hides P waves too, so their absence proves less than their presence


def find_fibrillation(
    time_s: Float64,
    rr_s: npt.NDArray[np.floating] | None = None,
    label: npt.NDArray[np.str_] | None = None,
    p_repeats: Float32 | None = None,
    network: Network | None = None,
) -> Bool:
    """Whether each beat lies in an episode of atrial fibrillation. Only the times are needed.

    `rr_s` is the interval before each beat, NaN where unknown. With `label`, the intervals around
    V, F, Q and paced beats are left out. `p_repeats` comes from `p_wave_repeats`.
    """
    if rr_s is None:
        rr_s = np.diff(time_s, prepend=np.nan)
    conducted = np.ones(len(time_s), bool) if label is None else np.isin(label, ["N", "S"])
    score = np.empty(len(time_s), np.float32)
    for seen, kept in stretches(len(time_s)):
        repeats = None if p_repeats is None else p_repeats[seen]
        part = fibrillation_score(time_s[seen], rr_s[seen], conducted[seen], repeats, network)
        score[seen][kept] = part[kept]
    return episodes(time_s, score > 0)


def p_wave_repeats(beats: Columns) -> Float32:
    """From the beats' evidence: how well each P zone repeats an earlier one, as a correlation."""
    return (beats["pr_last_likeness"] + beats["pr_second_likeness"] + beats["pr_likeness"]) / 3


def usable_intervals(rr_s: npt.NDArray[np.floating], conducted: Bool) -> Bool:
    return (rr_s > RR_RANGE_S[0]) & (rr_s < RR_RANGE_S[1]) & conducted & np.roll(conducted, 1)


def fibrillation_score(
    time_s: Float64,
    rr_s: npt.NDArray[np.floating],
    conducted: Bool,
    p_repeats: Float32 | None,
    network: Network | None = None,
) -> Float32:
    """The log odds at each beat of one stretch."""
    usable = usable_intervals(rr_s, conducted)
    if usable.sum() < FEWEST_INTERVALS:
        return np.full(len(time_s), -LOGIT_LIMIT, np.float32)
    logits = (network or stored_network("fibrillation")).logits(irregularity(rr_s[usable]))
    score = np.clip(logits[:, 1] - logits[:, 0], -LOGIT_LIMIT, LOGIT_LIMIT)
    if p_repeats is not None:
        # After a short interval the zone holds the last T wave, which repeats in any rhythm.
        clear = np.clip((rr_s[usable] - 0.45) / 0.2, 0, 1).astype(np.float32)
        against = P_LOGIT * (running_mean(p_repeats[usable], P_BEATS, clear) - P_UNDECIDED)
        trust = np.minimum(4 * running_mean(clear, P_BEATS), 1)
        score -= trust * np.maximum(against, -P_SUPPORT_LIMIT)
    known_s = time_s[usable]
    spread = np.interp(time_s, known_s, running_mean(score, SMOOTHING_BEATS))
    nearest_s = known_s[np.rint(np.interp(time_s, known_s, np.arange(len(known_s)))).astype(int)]
    return np.where(np.abs(time_s - nearest_s) < BRIDGE_S, spread, -LOGIT_LIMIT).astype(np.float32)


def irregularity(rr_s: npt.NDArray[np.floating]) -> Columns:
    """Running measures that tell chance from the patterns of ectopy and of breathing."""
    log_rr = np.log(rr_s).astype(np.float32)
    step = log_rr - shifted(log_rr, -1)
    lagged = np.abs([log_rr - shifted(log_rr, -lag) for lag in range(1, 9)])
    steady = median_filter(log_rr, 3, mode="mirror")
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
        "skew": np.clip(log_rr - median_filter(log_rr, 9, mode="mirror"), -0.3, 0.3),
        "jump": np.clip(step, -0.1, 0.1),
    }
    table = np.array(list(measures.values()), np.float32)
    return {
        f"{name}_over_{span}": row
        for span in SPANS_BEATS
        for name, row in zip(measures, running_mean(table, span), strict=True)
    }


def episodes(time_s: Float64, suspected: Bool) -> Bool:
    """Bridge short lulls, and drop what is then too short, unless it fills the whole recording."""
    in_af = suspected.copy()
    starts, stops = runs(in_af)
    for stop, start in zip(stops[:-1], starts[1:], strict=True):
        if time_s[start] - time_s[stop - 1] < BRIDGE_S:
            in_af[stop:start] = True
    for start, stop in zip(*runs(in_af), strict=True):
        if time_s[stop - 1] - time_s[start] < SHORTEST_EPISODE_S and stop - start < len(in_af):
            in_af[start:stop] = False
    return in_af
