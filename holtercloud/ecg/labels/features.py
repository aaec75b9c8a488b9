"""The inputs of the network that labels beats, for one stretch of a recording.

The network sees some sixty beats to each side. These add what lies beyond, or in the beat's family.
"""

import numpy as np

from holtercloud.ecg.atria.evidence import ATRIAL_EVIDENCE
from holtercloud.ecg.labels.evidence import SHAPE_EVIDENCE
from holtercloud.ecg.labels.series import (
    family_groups,
    group_mean,
    nearby_group_mean,
    running_mean,
    running_percentile,
    shifted,
)
from holtercloud.ecg.rhythm.atrial_fibrillation import RR_RANGE_S, odds_by_intervals
from holtercloud.ecg.types import Bool, Columns, Float32, Int64

# Evidence that also counts against that of the beats around, and as the mean of the family.
OF_SURROUNDINGS = (
    "qrs_distance",
    "own_distance",
    "p_likeness",
    "p_misfit",
    "pr_likeness",
    "pr_misfit",
)
OF_FAMILY = (
    *("pr_last_likeness", "pr_likeness", "t_distance", "own_distance", "sharpness_change"),
    *("beat_odds", "ventricular_odds", "noise_odds", "prematurity", "next_prematurity"),
    *("p_chance", "atrial_s_odds", "atrial_v_odds"),
)
# The atria change while a family of QRS shapes stays. An hour's P waves would hide minutes of AF.
OF_THE_ATRIA, NEARBY_BEATS = ("pr_last_likeness", "pr_likeness", "p_chance"), 151
ABRUPT = 0.16  # a step in the logarithm of RR that the sinus node rarely makes
SUDDEN = 0.22  # the same for a change of the median within three beats
RARE_SHARE = 0.002  # rarer families count as this rare, so that the length does not matter
PR_STEP_S = 0.02  # a change of the PR interval that is more than the error of measuring it
STEADY = 0.012  # the least variation of the logarithm of RR that is reckoned with


def with_context(beats: Columns) -> Columns:
    """Add the few inputs that need the whole recording."""
    # A block that is full of ventricular beats cannot know how narrow the others are.
    wider_s = beats["family_width_s"] - np.median(beats["dominant_width_s"])
    return beats | plateaus(beats["rr_s"]) | {"wider_than_usual_s": wider_s}


def beat_features(beats: Columns) -> Columns:
    """`beats` are a stretch of what `with_context` gives. NaN stands for an unknown value."""
    context = [name for name in beats if name.startswith("plateau")]
    evidence = *SHAPE_EVIDENCE, *ATRIAL_EVIDENCE, *context, "wider_than_usual_s"
    features = {name: beats[name] for name in evidence}
    features |= {
        f"{name}_around": beats[name] - running_mean(beats[name], 21) for name in OF_SURROUNDINGS
    }
    features["wider_s"] = beats["family_width_s"] - beats["dominant_width_s"]
    features["local_share"] = np.log(beats["local_share"] + RARE_SHARE)
    features["rr_unknown"] = np.isnan(beats["rr_s"]).astype(np.float32)
    features |= _rhythm(_log_rr(beats["rr_s"]))
    features |= _conduction(beats, features["rr"])
    conducted = (beats["ventricular_odds"] < 0) | (beats["is_dominant"] > 0)
    features["af_by_intervals"] = odds_by_intervals(beats["time_s"], beats["rr_s"], conducted)

    local, family = family_groups(beats)
    features["share"] = np.log(np.bincount(family)[family] / len(family) + RARE_SHARE)
    features["repeats"] = np.log(np.minimum(np.bincount(family)[family], 8))
    features["family_leads"] = group_mean(beats["is_dominant"], family)
    for name in OF_FAMILY:
        features[f"{name}_of_local"] = group_mean(features[name], local)
        features[f"{name}_of_family"] = (
            nearby_group_mean(features[name], family, NEARBY_BEATS)
            if name in OF_THE_ATRIA
            else group_mean(features[name], family)
        )
    return features


def _conduction(beats: Columns, log_rr: Float32) -> Columns:
    """How the PR interval changes, most of all across a P wave that is not conducted."""
    lead_s, chance = beats["p_lead_s"], beats["p_chance"]
    usual_s = running_mean(np.nan_to_num(lead_s), 31, ~np.isnan(lead_s) * chance)
    step = np.arcsinh((lead_s - shifted(lead_s, -1)) / PR_STEP_S)
    known, step_or_none = ~np.isnan(step) * chance, np.nan_to_num(step)
    dropped = known * np.minimum(beats["p_dropped"], np.log(np.float32(2)))
    drops = running_mean(dropped, 7) + np.float32(0.02)
    rr_step = np.abs(log_rr - shifted(log_rr, -1))
    return {
        "pr_step": step,
        "pr_next_step": shifted(step, 1),
        "pr_to_usual": np.arcsinh((lead_s - usual_s) / PR_STEP_S),
        "pr_sway": running_mean(np.abs(step_or_none), 7, known),
        "pr_recovers": running_mean(-step_or_none * dropped, 7) / drops,
        "pr_holds": running_mean(np.exp(-(step_or_none**2)) * dropped, 7) / drops,
        "pr_unknown": np.isnan(lead_s),
        "p_chance_around": running_mean(chance, 61),
        "p_to_beats": np.clip(log_rr - beats["p_pace"], -0.5, 1.5),
        "rr_sway": np.log(running_percentile(rr_step, 5) + STEADY / 2),
    }


def _log_rr(rr_s: Float32) -> Float32:
    """Unknown intervals are taken from their neighbours."""
    known = np.flatnonzero(~np.isnan(rr_s))
    filled = (
        np.interp(np.arange(len(rr_s)), known, rr_s[known]) if len(known) else np.ones(len(rr_s))
    )
    return np.log(np.clip(filled, RR_RANGE_S[0] / 2, RR_RANGE_S[1])).astype(np.float32)


def _soft(log_ratio: Float32) -> Float32:
    """Spread small ratios, where the decisions lie, and compress large ones."""
    return np.arcsinh(log_ratio * 8)


def _rhythm(log_rr: Float32) -> Columns:
    before, after = shifted(log_rr, -1), shifted(log_rr, 1)
    pair = np.logaddexp(log_rr, after) - np.float32(np.log(2))
    # The mean of two intervals holds through bigeminy, where the median of one flips.
    reference = running_percentile(pair, 21)
    step = log_rr - before
    features = {"rr": log_rr, "pair": _soft(pair - reference)}
    features |= {
        "prematurity": _soft(log_rr - reference),
        "next_prematurity": _soft(after - reference),
    }
    features |= {"step": _soft(step), "next_step": _soft(after - log_rr)}

    short = running_percentile(log_rr, 5)
    references = {
        "past": shifted(short, -3),
        "future": shifted(short, 4),
        "median": running_percentile(log_rr, 15),
        "long_median": running_percentile(log_rr, 301),
        "slow": running_percentile(log_rr, 21, 80),
        "long_slow": running_percentile(log_rr, 101, 85),
        "fast": running_percentile(log_rr, 41, 15),
    }
    features |= {f"to_{name}": _soft(log_rr - values) for name, values in references.items()}
    for name, percent in (("calm", 30), ("sway", 70)):
        sway = running_percentile(np.abs(step), 61, percent) + STEADY
        features[name] = np.log(sway)
        features[f"step_in_{name}"] = np.arcsinh(step / sway)
        features[f"next_step_in_{name}"] = np.arcsinh((after - log_rr) / sway)
        features[f"past_in_{name}"] = np.arcsinh((log_rr - references["past"]) / sway)

    # A run begins with an abrupt shortening and ends with an abrupt lengthening.
    index, abrupt = np.arange(len(log_rr)), np.abs(step) > ABRUPT
    began, ends = np.where(abrupt, index, _either_side(abrupt)[0]), _either_side(abrupt)[1]
    features |= {
        "run_began": _soft(step[began] * abrupt[began]),
        "run_ends": _soft(step[ends] * abrupt[ends]),
        "run_since": np.log1p(np.minimum(index - began, 100)),
        "run_until": np.log1p(np.minimum(ends - index, 100)),
        "to_before_run": _soft(log_rr - references["past"][began]),
        "to_after_run": _soft(log_rr - shifted(short, 3)[ends]),
    }
    return features


def plateaus(rr_s: Float32) -> Columns:
    """The last and the next sudden, lasting change of rate, however far away in the recording.

    A tachycardia that is switched on and off does not come from the sinus node.
    """
    level = running_percentile(_log_rr(rr_s), 7)
    jump = shifted(level, 1) - shifted(level, -2)
    sudden = (np.abs(jump) > SUDDEN) & (np.abs(shifted(level, 8) - shifted(level, -9)) > SUDDEN)
    last, following = _either_side(sudden)
    steady = running_percentile(level, 15)
    features = {}
    for side, index, away in (("last", last, -1), ("next", following, 1)):
        found = sudden[index]
        outside, inside = shifted(steady, 10 * away)[index], shifted(level, -3 * away)[index]
        features[f"plateau_{side}_depth"] = _soft(level - outside) * found
        features[f"plateau_{side}_drift"] = _soft(np.abs(level - inside)) * found
        features[f"plateau_{side}_jump"] = _soft(shifted(level, 2 * away)[index] - inside) * found
    features["plateau_depth"] = np.maximum(
        features["plateau_last_depth"], features["plateau_next_depth"]
    )
    return features


def _either_side(marked: Bool) -> tuple[Int64, Int64]:
    """The nearest marked beat before and after each beat, or else the stretch's end."""
    index, last = np.arange(len(marked)), len(marked) - 1
    before = np.maximum.accumulate(np.where(marked, index, 0))
    after = np.minimum.accumulate(np.where(marked, index, last)[::-1])[::-1]
    return np.append(0, before[:-1]), np.append(after[1:], last)
