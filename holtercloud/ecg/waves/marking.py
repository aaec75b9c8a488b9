"""Marks the waves of averaged cycles with the network that `python -m training.waves` builds."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.models.running import Network
from holtercloud.ecg.types import Float32, Float64
from holtercloud.ecg.waves.beliefs import read_marks
from holtercloud.ecg.waves.resampling import RATE_HZ, resample

MARKS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
P_MARKS, QRS_MARKS = slice(0, 3), slice(3, 5)
INPUT_S = np.arange(-128, 192) / RATE_HZ  # from the main peak
OUTPUT_S = INPUT_S[::2]
QRS_ZONE = slice(104, 153)  # of the input: less than 0.1 s from the main peak
BATCH = 24  # cycles at a time, so that their layers stay in the processor's cache


def mark_cycles(
    cycles_mv: Float32, rate_hz: float, centre: int, rr_s: Float64, network: Network
) -> tuple[Float64, Float64, Float64]:
    """Mark (cycle, lead, sample) averages, given the RR intervals before and after each.

    Gives each mark's time from `centre` and its uncertainty, both (cycle, mark) in seconds, and
    the log odds that the cycle has a P wave. A lead that is all zero is left out.
    """
    cycles = resample(cycles_mv, rate_hz, centre, INPUT_S[0], len(INPUT_S))
    inputs, rhythm = lead_inputs(cycles), rhythm_inputs(rr_s)
    live = np.ptp(cycles[..., QRS_ZONE], axis=2) > 0
    live_first, counts = np.argsort(~live, axis=1, kind="stable"), live.sum(axis=1)
    logits = np.empty((len(rr_s), len(OUTPUT_S), len(MARKS) + 1), np.float32)
    for count in set(counts.tolist()):
        alike = np.flatnonzero(counts == count)
        for rows in np.array_split(alike, -(-len(alike) // BATCH)):
            leads = inputs[rows[:, None], live_first[rows, : max(count, 1)]]
            logits[rows] = network(leads.T, rhythm[rows].T)[0].swapaxes(0, 1)
    marks_s, doubt_s = read_marks(logits, len(MARKS), OUTPUT_S)
    return marks_s, doubt_s, logits[..., -1].max(axis=1).astype(np.float64)


def lead_inputs(cycles: Float32) -> Float32:
    """(cycle, lead, time, 4): the level and slope at two samples, free of the gain.

    The compression lets a P wave show beside a QRS complex thirty times its size.
    """
    size = np.ptp(cycles[..., QRS_ZONE], axis=2)
    # Halfway to equal sizes: a small lead counts, but its noise is not blown up.
    scale = 1 / (np.sqrt(size * size.max(axis=1, keepdims=True)) + 1e-12)
    inputs = _levels_and_slopes(np.ascontiguousarray(cycles), np.asarray(scale, np.float32))
    return np.arcsinh(inputs, out=inputs).reshape(*cycles.shape[:2], len(OUTPUT_S), 4)


@kernel
def _levels_and_slopes(cycles: Float32, scale: Float32) -> Float32:
    inputs, last = np.empty((*cycles.shape, 2), np.float32), cycles.shape[2] - 1
    for cycle in range(len(cycles)):
        for lead in range(cycles.shape[1]):
            x, out = cycles[cycle, lead], inputs[cycle, lead]
            level, slope = np.float32(15 * scale[cycle, lead]), np.float32(50 * scale[cycle, lead])
            for i in range(last - 1):
                out[i + 1, 0], out[i + 1, 1] = level * x[i + 1], slope * (x[i + 2] - x[i])
            out[0, 0], out[0, 1] = level * x[0], 2 * slope * (x[1] - x[0])
            out[last, 0], out[last, 1] = level * x[last], 2 * slope * (x[last] - x[last - 1])
    return inputs


def rhythm_inputs(rr_s: Float64) -> Float32:
    """(cycle, time, 4): how far each moment lies from this beat, the last one and the next."""
    scaled = np.empty((4, len(rr_s), len(OUTPUT_S)), np.float32)
    scaled[0], scaled[1] = 3 * OUTPUT_S, 12 * OUTPUT_S
    scaled[2], scaled[3] = 3 * (OUTPUT_S + rr_s[:, :1]), 5 * (OUTPUT_S - rr_s[:, 1:])
    return np.tanh(scaled).transpose(1, 2, 0)
