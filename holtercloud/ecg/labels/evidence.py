"""What the signal says about each beat's origin, boiled down to a few dozen numbers.

Labels are given later, when the signal is gone. No number depends on the gain, the sampling rate
or which leads there are: beats are compared with the dominant beat of their own window.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import median
from holtercloud.ecg.detectors.reading import odds_at
from holtercloud.ecg.labels.dominant import Dominance, find_dominant
from holtercloud.ecg.labels.p_evidence import p_evidence
from holtercloud.ecg.labels.pacing import spike_evidence
from holtercloud.ecg.labels.pattern_matrix import rate_patterns
from holtercloud.ecg.labels.zones import TINY, Comparison, Zone, group_means
from holtercloud.ecg.types import (
    Bool,
    Columns,
    Conditioned,
    Float32,
    Float64,
    LocalFamilies,
    Reading,
)

# docs/changing/training.md explains the names.
READ_EVIDENCE = ("beat_odds", "ventricular_odds", "noise_odds")
SHAPE_EVIDENCE = (
    *READ_EVIDENCE,
    *("signal_quality", "mean_quality", "is_dominant", "local_share", "pattern_rating"),
    *("family_width_s", "dominant_width_s", "qrs_span_s", "qrs_longer_s"),
    *("qrs_likeness", "qrs_size", "qrs_distance", "worst_lead_distance", "slope_likeness"),
    *("sharpness", "sharpness_change", "family_distance", "last_distance", "own_distance"),
    *("t_likeness", "t_size", "t_distance"),
    *("p_found", "pr_span_s", "pr_longer_s"),
    *("p_likeness", "p_misfit", "p_last_likeness", "p_last_misfit", "p_focus_contrast"),
    *("p_focus_share", "pr_likeness", "pr_misfit", "pr_last_likeness", "pr_last_misfit"),
    *("pr_second_likeness", "pr_size", "pr_clarity", "pr_to_qrs", "pr_family_likeness"),
)
EVIDENCE = (*SHAPE_EVIDENCE, "spike_contrast", "spike_sharpness", "spike_lead")

QRS_ZONE = Zone(-0.1, 0.14, 30.0)  # from the main peak
T_ZONE = Zone(0.06, 0.36, 10.0)
SMALL_LEAD = 0.2  # a lead with this share of the largest one's energy counts half
SUREST_ODDS = 7.0  # log odds beyond these tell the subjects apart, and not the beats
LEAST_WEIGHT = 1e-4  # where no lead is usable, all count alike


def gather_evidence(
    conditioned: Conditioned,
    corrected_mv: Float32,
    position: Float64,
    families: LocalFamilies,
    waves: Columns,
    reading: Reading | None,
) -> Columns:
    """Float32 columns with a row for each of the window's beats."""
    if not len(position):
        return {name: np.zeros(0, np.float32) for name in EVIDENCE}
    rate_hz, member = conditioned.rate_hz, families.member
    weight = families.weight
    by_lead = weight.T.copy()  # NumPy is slow along a short last axis
    columns: Columns = {"signal_quality": by_lead.max(axis=0), "mean_quality": by_lead.mean(axis=0)}
    columns["p_found"] = ~np.isnan(waves["p_peak"])
    weight = weight + np.float32(LEAST_WEIGHT) * (by_lead.max(axis=1) + np.float32(LEAST_WEIGHT))
    dominance = find_dominant(families, weight, columns["p_found"], rate_hz)
    sustained = member == dominance.dominant

    aligned = families.anchor + dominance.shift_s[member] * rate_hz
    strips = QRS_ZONE.strips(corrected_mv, aligned, rate_hz)
    qrs = QRS_ZONE.describe(strips)
    qrs_energy = np.square(group_means(qrs, member, weight)[dominance.dominant]).sum(axis=1)
    heard = weight.T.copy().sum(axis=1)
    largest = (qrs_energy * heard).max() / heard.max()
    trust = weight / (qrs_energy + SMALL_LEAD * largest + TINY)
    trust /= trust.T.copy().max(axis=0)[:, None]

    columns |= {
        "pattern_rating": rate_patterns(strips, sustained, trust * (qrs_energy + TINY)),
        "family_width_s": dominance.width_s[member],
        "dominant_width_s": np.full(len(member), dominance.width_s[dominance.dominant]),
        "is_dominant": sustained,
        "local_share": families.counts[member] / len(member),
    }
    columns |= _qrs_evidence(qrs, families, dominance, trust)
    t_waves = T_ZONE.read(corrected_mv, aligned, rate_hz)
    t = Comparison.of(t_waves, group_means(t_waves, member, trust)[dominance.dominant], trust)
    columns |= {"t_likeness": t.likeness, "t_size": t.size, "t_distance": t.distance}
    columns |= p_evidence(corrected_mv, families, dominance, weight, qrs_energy, rate_hz)
    columns |= _wave_evidence(waves, sustained, rate_hz)
    columns |= spike_evidence(conditioned, families.anchor, weight)
    odds = odds_at(reading, position / rate_hz) if reading else np.zeros((3, len(position)))
    columns |= dict(zip(READ_EVIDENCE, np.clip(odds, -SUREST_ODDS, SUREST_ODDS), strict=True))
    return {name: np.asarray(columns[name], np.float32) for name in EVIDENCE}


def _wave_evidence(waves: Columns, sustained: Bool, rate_hz: float) -> Columns:
    """Durations, and how they differ from the dominant beat's. NaN where a wave was not found."""
    columns = {}
    for name, start, stop in (("qrs", "qrs_onset", "qrs_offset"), ("pr", "p_peak", "qrs_onset")):
        span_s = (waves[stop] - waves[start]) / rate_hz
        known = span_s[sustained & ~np.isnan(span_s)]
        columns[f"{name}_span_s"] = span_s
        columns[f"{name}_longer_s"] = span_s - (median(known) if len(known) else np.nan)
    return columns


def _qrs_evidence(
    qrs: Float32, families: LocalFamilies, dominance: Dominance, trust: Float32
) -> Columns:
    member = families.member
    means = group_means(qrs, member, trust)
    usual = means[dominance.dominant]
    beat, family = Comparison.of(qrs, usual, trust), Comparison.of(means[member], usual, trust)
    order = np.arange(1, qrs.shape[2] + 1, dtype=np.float32)
    slope = Comparison.of(qrs * order, usual * order, trust)
    worst = _worst_lead(qrs, usual, trust, beat.reference)
    return {
        "qrs_likeness": beat.likeness,
        "qrs_size": beat.size,
        "qrs_distance": beat.distance,
        "worst_lead_distance": np.log(worst + 1e-3),
        "slope_likeness": slope.likeness,
        "sharpness": np.log(slope.own / beat.own) / 2,
        "sharpness_change": slope.size - beat.size,
        "family_distance": family.distance,
        "last_distance": Comparison.with_earlier(qrs, trust, 1).distance,
        "own_distance": Comparison.of(qrs, means, trust, member).distance,
    }


@kernel
def _worst_lead(qrs: Float32, usual: Float32, trust: Float32, reference: Float32) -> Float32:
    """The largest share that the difference has of a lead's energies. Faint leads count less."""
    worst = np.zeros(len(qrs), np.float32)
    for beat in range(len(qrs)):
        for lead in range(len(usual)):
            apart = both = np.float32(0)
            for term in range(qrs.shape[2]):
                ours, theirs = qrs[beat, lead, term], usual[lead, term]
                apart += (ours - theirs) ** 2
                both += ours**2 + theirs**2
            share = trust[beat, lead] * apart / (trust[beat, lead] * both + 0.1 * reference[beat])
            worst[beat] = max(worst[beat], share)
    return worst
