"""What the signal says about each beat's origin, boiled down to a few dozen numbers.

Labels are given later, when the signal is gone. No number depends on the gain, the sampling rate
or which leads there are: beats are compared with the dominant beat of their own window.
"""

import numpy as np

from holtercloud.ecg.families import lead_weights
from holtercloud.ecg.labels.dominant import Dominance, find_dominant
from holtercloud.ecg.labels.p_evidence import p_evidence
from holtercloud.ecg.labels.pacing import spike_evidence
from holtercloud.ecg.labels.pattern_matrix import rate_patterns
from holtercloud.ecg.labels.zones import TINY, Comparison, Zone, energy, group_means
from holtercloud.ecg.types import Bool, Columns, Conditioned, Float32, Float64, LocalFamilies

QRS_ZONE = Zone(-0.1, 0.14, 30.0)  # from the main peak
START_ZONE = Zone(-0.03, 0.05, 30.0)  # from the onset: aberrant conduction starts normally
T_ZONE = Zone(0.06, 0.36, 10.0)
CYCLE_ZONE = Zone(-0.14, 0.34, 20.0)
SMALL_LEAD = 0.2  # a lead with this share of the largest one's energy counts half
LEAST_WEIGHT = 1e-4  # where no lead is usable, all count alike


def gather_evidence(
    conditioned: Conditioned,
    corrected_mv: Float32,
    position: Float64,
    families: LocalFamilies,
    waves: Columns,
) -> Columns:
    """Float32 columns with a row for each of the window's beats."""
    if not len(position):
        return _no_evidence(conditioned)
    rate_hz, member = conditioned.rate_hz, families.member
    weight = lead_weights(conditioned, corrected_mv, position)
    columns = {"signal_quality": weight.max(axis=1), "mean_quality": weight.mean(axis=1)}
    weight = weight + np.float32(LEAST_WEIGHT) * (weight.max(axis=0) + np.float32(LEAST_WEIGHT))
    dominance = find_dominant(families, weight, rate_hz)
    sustained = member == dominance.dominant

    aligned = families.anchor + dominance.shift_s[member] * rate_hz
    strips = QRS_ZONE.strips(corrected_mv, aligned, rate_hz)
    qrs = QRS_ZONE.describe(strips)
    qrs_energy = energy(group_means(qrs, member, weight)[dominance.dominant])
    largest = (qrs_energy * weight.mean(axis=0)).max() / weight.mean(axis=0).max()
    trust = weight / (qrs_energy + SMALL_LEAD * largest + TINY)
    trust /= trust.max(axis=1, keepdims=True)

    columns |= {
        "pattern_rating": rate_patterns(strips, sustained, trust * (qrs_energy + TINY)),
        "family_width_s": dominance.width_s[member],
        "dominant_width_s": np.full(len(member), dominance.width_s[dominance.dominant]),
        "is_dominant": sustained,
        "local_share": families.counts[member] / len(member),
    }
    columns |= _qrs_evidence(qrs, families, dominance, trust)
    columns |= _cycle_evidence(corrected_mv, families, dominance, trust, rate_hz)
    columns |= p_evidence(corrected_mv, families, dominance, weight, qrs_energy, rate_hz)
    columns |= _wave_evidence(waves, sustained, rate_hz)
    columns |= spike_evidence(conditioned, families.anchor, weight)
    return {name: values.astype(np.float32) for name, values in columns.items()}


def _no_evidence(conditioned: Conditioned) -> Columns:
    return {name: np.zeros(0, np.float32) for name in EVIDENCE}


def _wave_evidence(waves: Columns, sustained: Bool, rate_hz: float) -> Columns:
    """Durations, and how they differ from the dominant beat's. NaN where a wave was not found."""
    columns: Columns = {"p_found": ~np.isnan(waves["p_peak"])}
    for name, start, stop in (("qrs", "qrs_onset", "qrs_offset"), ("pr", "p_peak", "qrs_onset")):
        span_s = (waves[stop] - waves[start]) / rate_hz
        known = span_s[sustained & ~np.isnan(span_s)]
        columns[f"{name}_span_s"] = span_s
        columns[f"{name}_longer_s"] = span_s - (np.median(known) if len(known) else np.nan)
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
    by_lead = trust * energy(qrs - usual)
    by_lead /= trust * (energy(qrs) + energy(usual)) + 0.1 * beat.reference[:, None]
    return {
        "qrs_likeness": beat.likeness,
        "qrs_size": beat.size,
        "qrs_distance": beat.distance,
        "worst_lead_distance": np.log(by_lead.max(axis=1) + 1e-3),
        "slope_likeness": slope.likeness,
        "sharpness": np.log(slope.own / beat.own) / 2,
        "sharpness_change": slope.size - beat.size,
        "family_distance": family.distance,
        "last_distance": Comparison.with_earlier(qrs, trust, 1).distance,
        "second_distance": Comparison.with_earlier(qrs, trust, 2).distance,
        "own_distance": Comparison.of(qrs, means, trust, member).distance,
    }


def _cycle_evidence(
    corrected_mv: Float32,
    families: LocalFamilies,
    dominance: Dominance,
    trust: Float32,
    rate_hz: float,
) -> Columns:
    member, anchor = families.member, families.anchor
    aligned = anchor + dominance.shift_s[member] * rate_hz
    onset = anchor + dominance.onset_s[member] * rate_hz
    columns = {}
    for name, zone, point in (("t", T_ZONE, aligned), ("start", START_ZONE, onset)):
        shapes = zone.read(corrected_mv, point, rate_hz)
        usual = group_means(shapes, member, trust)[dominance.dominant]
        compared = Comparison.of(shapes, usual, trust)
        columns |= {f"{name}_likeness": compared.likeness, f"{name}_size": compared.size}
        columns[f"{name}_distance"] = compared.distance

    # A ventricular beat differs from the dominant one by a slow wave and its opposite T wave.
    strips = CYCLE_ZONE.strips(corrected_mv, anchor, rate_hz)
    ends = np.rint((np.array([-0.06, 0.08, 0.16]) - CYCLE_ZONE.start_s) * rate_hz).astype(int)
    parts = np.zeros((strips.shape[2], 2), np.float32)
    parts[ends[0] : ends[1], 0] = 1 / (ends[1] - ends[0])
    parts[ends[2] :, 1] = 1 / (len(parts) - ends[2])
    parts[: ends[0] // 2] = -1 / (ends[0] // 2)
    areas = strips @ parts
    cycle = CYCLE_ZONE.describe(strips)
    usual = group_means(cycle, member, trust)[dominance.dominant]
    scale = trust @ energy(usual) + TINY
    change = areas - group_means(areas, member, trust)[dominance.dominant]
    for name, pair in (("area", areas), ("change", change)):
        compared = Comparison.of(pair[:, :, :1], pair[:, :, 1:], trust, np.arange(len(pair)))
        columns[f"{name}_concordance"] = compared.cross / (
            compared.own + compared.reference + 0.1 * scale
        )
        columns[f"qrs_{name}"] = np.log(compared.own / scale + 0.01) / 2
        columns[f"t_{name}"] = np.log(compared.reference / scale + 0.01) / 2
    return columns


EVIDENCE = (
    "signal_quality",
    "mean_quality",
    "pattern_rating",
    "family_width_s",
    "dominant_width_s",
    "is_dominant",
    "local_share",
    "qrs_likeness",
    "qrs_size",
    "qrs_distance",
    "worst_lead_distance",
    "slope_likeness",
    "sharpness",
    "sharpness_change",
    "family_distance",
    "last_distance",
    "second_distance",
    "own_distance",
    "t_likeness",
    "t_size",
    "t_distance",
    "start_likeness",
    "start_size",
    "start_distance",
    "area_concordance",
    "qrs_area",
    "t_area",
    "change_concordance",
    "qrs_change",
    "t_change",
    "p_likeness",
    "p_size",
    "p_misfit",
    "p_usual_misfit",
    "p_last_likeness",
    "p_last_misfit",
    "p_second_likeness",
    "p_clarity",
    "p_focus_contrast",
    "p_focus_share",
    "p_family_likeness",
    "p_family_size",
    "p_to_qrs",
    "pr_likeness",
    "pr_size",
    "pr_misfit",
    "pr_usual_misfit",
    "pr_last_likeness",
    "pr_last_misfit",
    "pr_second_likeness",
    "pr_clarity",
    "pr_focus_contrast",
    "pr_focus_share",
    "pr_family_likeness",
    "pr_family_size",
    "pr_to_qrs",
    "p_found",
    "qrs_span_s",
    "qrs_longer_s",
    "pr_span_s",
    "pr_longer_s",
    "spike_contrast",
    "spike_sharpness",
    "spike_lead",
)
