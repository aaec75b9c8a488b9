"""Recognize ventricular pacing by its spike: a lone sharp edge that a wide complex follows."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Columns, Conditioned, Float32, Float64

SEARCH_BEFORE_S = 0.16  # from the main peak, which may be the spike itself
SEARCH_AFTER_S = 0.03
EDGE_S = 0.004  # the scale on which sharpness is measured
SPIKE_S = 0.02  # a spike is over by then, even behind a Holter's low-pass
COMPLEX_S = 0.16  # the complex that it sets off
QUIET_S = 0.05


def spike_evidence(conditioned: Conditioned, anchor: Float64, weight: Float32) -> Columns:
    """How far each beat's sharpest edge stands out, and what comes before and after it."""
    rate_hz = conditioned.rate_hz
    spans_s = [SEARCH_BEFORE_S, SEARCH_AFTER_S, EDGE_S, SPIKE_S, COMPLEX_S, QUIET_S]
    spans = np.maximum(np.rint(np.array(spans_s) * rate_hz), 1).astype(np.int64)
    found = _measure_spikes(conditioned.wide_mv, anchor, weight, spans)
    # A smooth wave bends with the square of the step, and must not pass for a spike at a low rate.
    finer = EDGE_S * rate_hz / spans[2]
    found[1] *= min(finer, finer**2)
    return {"spike_contrast": found[0], "spike_sharpness": found[1], "spike_lead": found[2]}


@kernel
def _measure_spikes(
    signal: Float32, anchor: Float64, weight: Float32, spans: np.ndarray
) -> Float32:
    before, after, edge, spike, complex_, quiet = spans
    found = np.zeros((3, len(anchor)), np.float32)
    bend = np.empty(quiet + before + after + complex_, np.float32)
    for beat in range(len(anchor)):
        start = int(anchor[beat] + 0.5) - before - quiet
        if start < edge or start + len(bend) + edge > signal.shape[1]:
            continue
        bend[:] = 0
        for lead in range(len(signal)):
            left, middle = signal[lead, start - edge :], signal[lead, start:]
            right, share = signal[lead, start + edge :], weight[beat, lead]
            for i in range(len(bend)):
                bend[i] += share * (left[i] + right[i] - middle[i] - middle[i]) ** 2
        peak = quiet
        for i in range(quiet, quiet + before + after):
            if bend[i] > bend[peak]:
                peak = i
        rest = ahead = behind = 1e-12
        for i in range(peak + spike, peak + complex_):
            rest = max(rest, bend[i])
        for lead in range(len(signal)):
            level = signal[lead, start + peak - quiet]
            ahead += weight[beat, lead] * (signal[lead, start + peak - spike] - level) ** 2
            for i in range(start + peak + 3 * spike, start + peak + 6 * spike):
                behind += weight[beat, lead] * (signal[lead, i] - level) ** 2 / (3 * spike)
        found[0, beat] = np.sqrt(bend[peak] / rest)
        found[1, beat] = np.sqrt(bend[peak] / behind)
        found[2, beat] = np.sqrt(ahead / behind)
    return found


def paced_beats(beats: Columns) -> np.ndarray:
    return np.zeros(len(beats["time_s"]), bool)
