"""Recognize ventricular pacing by its spike: a lone sharp edge that a wide complex follows."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import highest_between
from holtercloud.ecg.labels.series import family_groups, group_mean, running_percentile
from holtercloud.ecg.types import Columns, Conditioned, Float32, Float64, Int64

SEARCH_BEFORE_S = 0.16  # from the main peak, which may be the spike itself
SEARCH_AFTER_S = 0.03
EDGE_S = 0.004  # the scale on which sharpness is measured
SPIKE_S = 0.02  # a spike is over by then, even behind a Holter's low-pass
COMPLEX_S = 0.16  # the complex that it sets off
QUIET_S = 0.05  # the level before the spike is taken this far ahead of it
# The least contrast and sharpness, the most lead and the least QRS width in seconds. A spike that a
# recorder has blunted looks like a small r wave, and counts only before a very wide complex.
CLEAR_SPIKE = (4.0, 0.35, 0.3, 0.11)
BLUNTED_SPIKE = (1.6, 0.12, 0.15, 0.18)
ON_TIME = 0.9  # of the usual interval: a pacemaker waits, and an extrasystole does not
SHORTEST_RR_S = 0.46  # 130 a minute, the usual upper limit of a pacemaker
MAJORITY = 0.5
FEWEST_SPIKES = 4
LEAST_SHARE = 0.02  # of a recording's beats: fewer could be chance


def paced_beats(beats: Columns) -> Float32:
    """0 for a beat that is not paced. Otherwise the share of its family that shows a spike.

    One beat's spike can be noise or the notch of an extrasystole, so its family decides.
    """
    if not len(beats["time_s"]):
        return np.zeros(0, np.float32)
    spiked = np.zeros(len(beats["time_s"]), bool)
    for contrast, sharpness, lead, width_s in (CLEAR_SPIKE, BLUNTED_SPIKE):
        spiked |= (
            (beats["spike_contrast"] > contrast)
            & (beats["spike_sharpness"] > sharpness)
            & (beats["spike_lead"] < lead)
            & (beats["qrs_span_s"] > width_s)
        )
    rr_s = np.nan_to_num(beats["rr_s"], nan=1.0)
    spiked &= rr_s > np.maximum(ON_TIME * running_percentile(rr_s, 9), SHORTEST_RR_S)
    local, family = family_groups(beats)
    in_block, overall = group_mean(spiked, local), group_mean(spiked, family)
    paced = (in_block >= MAJORITY) | (overall >= MAJORITY) & (in_block >= MAJORITY / 3)
    paced &= np.bincount(family, spiked)[family] >= FEWEST_SPIKES
    if (paced & spiked).mean() < LEAST_SHARE:
        paced[:] = False
    return (paced * np.maximum(in_block, overall)).astype(np.float32)


def spike_evidence(conditioned: Conditioned, anchor: Float64, weight: Float32) -> Columns:
    """Of each beat's sharpest edge: its bend against any later bend (contrast) and against the
    wave that follows (sharpness), and what precedes it against that wave (lead).
    """
    rate_hz = conditioned.rate_hz
    spans_s = [SEARCH_BEFORE_S, SEARCH_AFTER_S, EDGE_S, SPIKE_S, COMPLEX_S, QUIET_S]
    spans = np.maximum(np.rint(np.array(spans_s) * rate_hz), 1).astype(np.int64)
    found = _measure_spikes(conditioned.wide_mv, anchor, weight, spans)
    # A smooth wave bends with the square of the step, and must not pass for a spike at a low rate.
    finer = EDGE_S * rate_hz / spans[2]
    found[1] *= min(finer, finer**2)
    return {"spike_contrast": found[0], "spike_sharpness": found[1], "spike_lead": found[2]}


@kernel
def _measure_spikes(signal: Float32, anchor: Float64, weight: Float32, spans: Int64) -> Float32:
    before, after, edge, spike = spans[0], spans[1], spans[2], spans[3]
    complex_, quiet = spans[4], spans[5]
    found = np.full((3, len(anchor)), np.nan, np.float32)
    bend = np.empty(quiet + before + after + complex_, np.float32)
    for beat in range(len(anchor)):
        start = int(anchor[beat] + 0.5) - before - quiet
        if start < edge or start + len(bend) + edge > signal.shape[1]:
            continue
        bend[:] = 0
        for lead in range(len(signal)):
            own, share = signal[lead, start:], weight[beat, lead]
            earlier, later = signal[lead, start - edge :], signal[lead, start + edge :]
            for i in range(len(bend)):
                bend[i] += share * (earlier[i] + later[i] - own[i] - own[i]) ** 2
        peak, sharpest = quiet, highest_between(bend, quiet, quiet + before + after)
        while bend[peak] < sharpest:
            peak += 1
        rest = max(highest_between(bend, peak + spike, peak + complex_), 1e-12)
        ahead = behind = 1e-12
        for lead in range(len(signal)):
            level, energy = signal[lead, start + peak - quiet], np.float32(0)
            ahead += weight[beat, lead] * (signal[lead, start + peak - spike] - level) ** 2
            for i in range(3 * spike, 6 * spike):
                energy += (signal[lead, np.uint64(start + peak + i)] - level) ** 2
            behind += weight[beat, lead] * energy / (3 * spike)
        found[0, beat] = np.sqrt(bend[peak] / rest)
        found[1, beat] = np.sqrt(bend[peak] / behind)
        found[2, beat] = np.sqrt(ahead / behind)
    return found
