"""What precedes each QRS, compared with the sinus P wave of the same window.

No P wave is located here. A whole zone is compared, which also works where the wave is small.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import median, middle, running_median
from holtercloud.ecg.labels.dominant import Dominance
from holtercloud.ecg.labels.zones import TINY, Comparison, Zone, group_means
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Int64, LocalFamilies

P_ZONE = Zone(-0.31, -0.01, 18.0, detrend=True)  # from the QRS onset
NEAR_ZONE = Zone(-0.17, -0.01, 20.0, detrend=True)  # clear of the last T wave at higher rates
T_END_S = 0.48  # from the main peak: the latest point of a template that is taken for its T wave
P_LEAD_S = 0.22  # and the next cycle's P wave may begin this long before that cycle's peak
RHYTHM_BEATS = 31  # the neighbours among which a beat is early or late
EXTREME_SHARE = 0.25  # of the beats, the latest stand for the sinus node and the earliest for foci
LEAST_SPREAD = (0.05, 1e-5)  # shares of the P zone's and of the QRS's energy
FLOOR = 0.01  # in units of the usual spread: smaller energies mean nothing
FAINT_FOCUS = 0.3  # in the same units: early beats that differ by less show no focus
FEW_BEATS = 40  # enough for a median shape


def p_evidence(
    corrected_mv: Float32,
    families: LocalFamilies,
    dominance: Dominance,
    weight: Float32,
    qrs_energy: Float32,
    rate_hz: float,
) -> Columns:
    """`qrs_energy` is the dominant complex's, per lead."""
    member, anchor = families.member, families.anchor
    onset = anchor + dominance.onset_s[member] * rate_hz
    rr = anchor + rate_hz
    if len(anchor) > 1:
        rr[0], rr[1:] = anchor[1] - anchor[0], anchor[1:] - anchor[:-1]
    conducted = dominance.kin[member]
    late, early, common = _reference_beats(rr, conducted, weight.T.copy().max(axis=0))

    strips = P_ZONE.strips(corrected_mv, onset, rate_hz)
    near = NEAR_ZONE.describe(
        np.ascontiguousarray(strips[:, :, round((NEAR_ZONE.start_s - P_ZONE.start_s) * rate_hz) :])
    )
    _remove_last_t_waves(strips, families, onset, float(median(rr)), rate_hz)
    whole = P_ZONE.describe(strips)

    columns: Columns = {}
    fits, largest = [], float(qrs_energy.max())
    for name, shapes in (("p", whole), ("pr", near)):
        sinus, trust = _median(shapes, weight, late), _trust(shapes, weight, common, largest)
        to_sinus = Comparison.of(shapes, sinus, trust)
        to_last = Comparison.with_earlier(shapes, trust, 1)
        fits.append((sinus, trust, to_sinus))
        columns |= {
            f"{name}_likeness": to_sinus.likeness,
            f"{name}_misfit": np.log(to_sinus.difference + FLOOR),
            f"{name}_last_likeness": to_last.likeness,
            f"{name}_last_misfit": np.log(to_last.difference + FLOOR),
        }

    sinus, trust, _ = fits[0]
    to_focus = Comparison.of(whole - sinus, _median(whole, weight, early) - sinus, trust)
    columns["p_focus_contrast"] = np.log(to_focus.reference + FLOOR)
    columns["p_focus_share"] = to_focus.cross / (to_focus.reference + FAINT_FOCUS)

    sinus, trust, to_sinus = fits[1]
    averaged = group_means(near, member, weight)[member]
    return columns | {
        "pr_second_likeness": Comparison.with_earlier(near, trust, 2).likeness,
        "pr_size": to_sinus.size,
        "pr_clarity": np.log(to_sinus.reference + FLOOR),
        "pr_to_qrs": np.log(to_sinus.own / (trust @ qrs_energy + TINY)) / 2,
        "pr_family_likeness": Comparison.of(averaged, sinus, trust).likeness,
    }


@kernel
def _trust(shapes: Float32, weight: Float32, beats: Int64, qrs_energy: float) -> Float32:
    """Weigh leads as a matched filter does, so that energies count in units of the usual spread."""
    usual, misses = _median(shapes, weight, beats), np.empty(len(beats), np.float32)
    trust, spread = np.empty_like(weight), np.empty(len(usual), np.float32)
    for lead in range(len(usual)):
        own = 0.0
        misses[:] = 0
        for term in range(usual.shape[1]):
            own += usual[lead, term] ** 2
            for row, beat in enumerate(beats):
                misses[row] += (shapes[beat, lead, term] - usual[lead, term]) ** 2
        least = LEAST_SPREAD[0] * own + LEAST_SPREAD[1] * qrs_energy + 1e-12
        spread[lead] = middle(misses, len(beats)) + least
    for beat in range(len(weight)):
        summed = np.float32(0)
        for lead in range(len(usual)):
            summed += weight[beat, lead]
        for lead in range(len(usual)):
            trust[beat, lead] = weight[beat, lead] / (spread[lead] * summed)
    return trust


def _reference_beats(rr: Float64, conducted: Bool, clean: Float32) -> tuple[Int64, Int64, Int64]:
    """A few of the late, of the early and of all conducted beats.

    A beat that ends a long interval comes from the sinus node even where most beats do not.
    """
    beats = np.flatnonzero(conducted & (clean >= 0.5 * median(clean[conducted])))
    lateness = rr[beats] / running_median(rr[beats], RHYTHM_BEATS)
    ranked = beats[np.argsort(lateness, kind="stable")]
    extreme = max(1, round(EXTREME_SHARE * len(beats)))
    late, early, common = (
        some[:: -(-len(some) // FEW_BEATS)].copy()
        for some in (ranked[-extreme:], ranked[:extreme], beats)
    )
    return late, early, common


@kernel
def _median(shapes: Float32, weight: Float32, beats: Int64) -> Float32:
    """(lead, coefficient): the median over those of the beats in which the lead is usable."""
    medians, values = np.empty(shapes.shape[1:], np.float32), np.empty(len(beats), np.float32)
    for lead in range(shapes.shape[1]):
        best = 0.0
        for beat in beats:
            best = max(best, weight[beat, lead])
        for term in range(shapes.shape[2]):
            count = 0
            for beat in beats:
                values[count] = shapes[beat, lead, term]
                count += weight[beat, lead] >= 0.2 * best
            medians[lead, term] = middle(values, count)
    return medians


def _remove_last_t_waves(
    strips: Float32, families: LocalFamilies, onset: Float64, usual_rr: float, rate_hz: float
) -> None:
    """Take from each P zone what the beat before puts into it, going by its family's template.

    A template of one or two beats holds the very P wave that is sought, and is not used.
    """
    end = families.centre + round(min(max(usual_rr / rate_hz - P_LEAD_S, 0.2), T_END_S) * rate_hz)
    held = families.templates_mv.take(np.minimum(np.arange(end + strips.shape[2]), end), axis=2)
    held[families.counts < 3] = 0
    start = onset[1:] + P_ZONE.start_s * rate_hz - families.anchor[:-1] + families.centre
    first = np.minimum(np.maximum(np.rint(start), 0), end).astype(np.int64)
    _subtract(strips[1:], held, families.member, first)


@kernel
def _subtract(strips: Float32, templates: Float32, member: Int64, first: Int64) -> None:
    beats, leads, length = strips.shape
    for beat in range(beats):
        for lead in range(leads):
            theirs = templates[member[beat], lead, first[beat] :]
            for i in range(length):
                strips[beat, lead, i] -= theirs[i]
