"""The inputs of the two networks that label beats, for one stretch of a recording.

The first sees a beat's evidence, its neighbours and the rhythm. The second also sees what the first
made of the neighbours and of the family, and with that a sinus rhythm that is free of ectopy.
"""

import numpy as np

from holtercloud.ecg.labels.evidence import SHAPE_EVIDENCE
from holtercloud.ecg.labels.series import (
    family_groups,
    group_mean,
    running_mean,
    running_percentile,
    shifted,
)
from holtercloud.ecg.rhythm.atrial_fibrillation import RR_RANGE_S
from holtercloud.ecg.types import Bool, Columns, Float32, Int64

CLASSES = ("N", "S", "V", "F", "Q")
# Evidence that also counts for the beats before and after, and for the family.
OF_NEIGHBOURS = (
    "qrs_distance",
    "own_distance",
    "signal_quality",
    "sharpness_change",
    "p_likeness",
    "p_misfit",
    "p_last_misfit",
    "pr_likeness",
    "pr_misfit",
    "pr_last_misfit",
    "last_distance",
)
OF_FAMILY = ("pr_last_likeness", "pr_likeness", "t_distance", "own_distance", "sharpness_change")
ABRUPT = 0.16  # a step in the logarithm of RR that the sinus node rarely makes
SUDDEN = 0.22  # the same for a change of the median within three beats
UNLIKE = 0.08  # intervals whose logarithms differ by this much do not repeat each other
RARE_SHARE = 0.002  # rarer families count as this rare, so that the length does not matter
STEADY = 0.012  # the least variation of the logarithm of RR that is reckoned with


def with_context(beats: Columns) -> Columns:
    """Add the few inputs that need the whole recording."""
    # A block that is full of ventricular beats cannot know how narrow the others are.
    wider_s = beats["family_width_s"] - np.median(beats["dominant_width_s"])
    return beats | plateaus(beats["rr_s"]) | {"wider_than_usual_s": wider_s}


def first_features(beats: Columns) -> Columns:
    """`beats` are a stretch of what `with_context` gives."""
    context = [name for name in beats if name.startswith("plateau")]
    features = {name: beats[name] for name in (*SHAPE_EVIDENCE, *context, "wider_than_usual_s")}
    for name in OF_NEIGHBOURS:
        values = beats[name]
        features[f"{name}_before"] = shifted(values, -1)
        features[f"{name}_after"] = shifted(values, 1)
        features[f"{name}_around"] = values - running_mean(values, 21)
    features["wider_s"] = beats["family_width_s"] - beats["dominant_width_s"]
    features["local_share"] = np.log(beats["local_share"] + RARE_SHARE)
    features["p_repeats"] = running_mean(
        beats["pr_last_likeness"] + beats["pr_second_likeness"], 31
    )

    log_rr = _log_rr(beats["rr_s"])
    features |= _rhythm(log_rr)
    features["rr_unknown"] = np.isnan(beats["rr_s"]).astype(np.float32)
    features["next_rr_unknown"] = np.append(features["rr_unknown"][1:], np.float32(1))
    conducted = beats["family_distance"] < np.log(0.25)
    features |= _disorder(log_rr, conducted & np.roll(conducted, 1))

    local, family = family_groups(beats)
    features["share"] = np.log(np.bincount(family)[family] / len(family) + RARE_SHARE)
    features["family_leads"] = group_mean(beats["is_dominant"], family)
    for name in (*OF_FAMILY, "rr+0", "rr+1"):
        features[f"{name}_of_local"] = group_mean(features[name], local)
        features[f"{name}_of_family"] = group_mean(features[name], family)
    return features


def second_features(beats: Columns, first: Columns, chances: Float32) -> Columns:
    """`chances` are the first network's, as (beat, class)."""
    features = dict(first)
    local, family = family_groups(beats)
    chance = dict(zip(CLASSES, np.ascontiguousarray(chances.T), strict=True))
    for name in ("S", "V", "Q"):
        for by in (-2, -1, 1, 2):
            features[f"{name}{by:+}"] = shifted(chance[name], by)
        for span in (11, 101):
            features[f"{name}_over_{span}"] = np.sqrt(np.abs(running_mean(chance[name], span)))
    for name in CLASSES[1:]:
        features[f"{name}_of_local"] = group_mean(chance[name], local)
        features[f"{name}_of_family"] = group_mean(chance[name], family)

    log_rr, early = first["rr"], chance["S"] ** 2
    sinus = (chance["N"] * shifted(chance["N"], -1)) ** 2 * (1 - first["rr_unknown"])
    for span in (7, 31, 151):
        reference = _mean_of_others(log_rr, span, sinus)
        features[f"sinus_{span}"] = _soft(log_rr - reference)
        features[f"next_sinus_{span}"] = _soft(shifted(log_rr, 1) - reference)
    step = np.abs(log_rr - shifted(log_rr, -1))
    sway = running_mean(np.minimum(step, 0.3), 61, sinus * shifted(sinus, -1)) + STEADY
    features["sinus_sway"] = np.log(sway)
    for side, index in zip(("last", "next"), _either_side(sinus > 0.4), strict=True):
        features[f"{side}_sinus"] = _soft(log_rr - log_rr[index])
        features[f"{side}_sinus_sways"] = np.arcsinh((log_rr - log_rr[index]) / sway)
        features[f"{side}_sinus_beats"] = np.log1p(np.abs(index - np.arange(len(index))))

    # Is this beat more like the sinus beats around it, or like the supraventricular ones?
    for name in ("rr", "p_likeness", "p_focus_share", "pr_likeness", "pr_misfit", "qrs_size"):
        values = first[name]
        features[f"{name}_from_n"] = values - _mean_of_others(values, 41, chance["N"] ** 2)
        features[f"{name}_from_s"] = values - _mean_of_others(values, 201, early)
    return features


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
    features |= {f"rr{by:+}": _soft(shifted(log_rr, by) - reference) for by in range(-3, 4)}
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


def _disorder(log_rr: Float32, counted: Bool) -> Columns:
    """How far the nearby intervals are from repeating, as a pattern does and fibrillation never."""
    rows = np.flatnonzero(counted) if counted.any() else np.arange(len(counted))
    nearest = np.maximum(np.searchsorted(rows, np.arange(len(counted)), "right") - 1, 0)
    log_rr = log_rr[rows]
    lagged = np.abs([log_rr - shifted(log_rr, -lag) for lag in (1, 2, 3, 4)])
    unlike = np.minimum(np.array([*lagged[:3], 2 * lagged.min(axis=0)]) / UNLIKE, 1)
    return {
        f"unlike_{name}_over_{span}": means.take(nearest)
        for span in (15, 61)
        for name, means in zip(("1", "2", "3", "any"), running_mean(unlike, span), strict=True)
    }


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


def _mean_of_others(values: Float32, beats: int, weight: Float32) -> Float32:
    weight = weight + np.float32(1e-3)
    weighted = values * weight
    total = running_mean(weighted, beats) * beats - weighted
    return total / (running_mean(weight, beats) * beats - weight)
