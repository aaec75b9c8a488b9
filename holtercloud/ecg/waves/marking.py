"""The learned model that marks the waves of an averaged cycle: a small U-Net over any leads.

`python -m training.waves` rebuilds its weights. Training runs this same forward pass under JAX,
where plain array expressions stand in for the kernels.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import multiply
from holtercloud._primitives.vectors import LANES, filled, larger, load, store
from holtercloud.ecg.types import Float32, Float64
from holtercloud.ecg.waves.beliefs import read_marks
from holtercloud.ecg.waves.resampling import RATE_HZ, resample

Weights = Mapping[str, Any]

WEIGHTS_FILE = Path(__file__).parents[1] / "models" / "waves.npz"
MARKS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
P_MARKS, QRS_MARKS = slice(0, 3), slice(3, 5)
INPUT_S = np.arange(-128, 192) / RATE_HZ  # from the main peak
OUTPUT_S = INPUT_S[::2]
QRS_ZONE = slice(104, 153)  # of the input: less than 0.1 s from the main peak
LEVELS = 4  # halvings of the time axis, after which a unit sees the whole cycle
BATCH = 16  # cycles at a time, so that their layers stay in the processor's cache
_NOTHING = np.empty((0, 0, 0), np.float32)


@cache
def load_weights(file: Path = WEIGHTS_FILE) -> Weights:
    with np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def mark_cycles(
    cycles_mv: Float32, rate_hz: float, centre: int, rr_s: Float64, weights: Weights
) -> tuple[Float64, Float64, Float64]:
    """Mark (cycle, lead, sample) averages, given the RR intervals before and after each.

    Gives each mark's time from `centre` and its uncertainty, both (cycle, mark) in seconds, and
    the log odds that the cycle has a P wave. A lead that is all zero is left out.
    """
    logits = np.empty((len(rr_s), len(OUTPUT_S), len(MARKS)), np.float32)
    p_odds = np.empty(len(rr_s))
    inputs, live = lead_inputs(resample(cycles_mv, rate_hz, centre, INPUT_S[0], len(INPUT_S)))
    rhythm = rhythm_inputs(rr_s)
    for first in range(0, len(rr_s), BATCH):
        rows = slice(first, first + BATCH)
        pooled = pool_leads(weights, inputs[rows], live[rows], np)
        logits[rows], p_odds[rows] = locate(weights, pooled, rhythm[rows], np)
    marks_s, doubt_s = read_marks(logits, OUTPUT_S)
    return marks_s, doubt_s, p_odds


def lead_inputs(cycles: Float32) -> tuple[Float32, Float32]:
    """Each lead's level and slope, free of the gain; and (cycle, lead) 1 where a lead is live.

    The compression lets a P wave show beside a QRS complex thirty times its size.
    """
    size = np.ptp(cycles[..., QRS_ZONE], axis=2)
    # Halfway to equal sizes: a small lead counts, but its noise is not blown up.
    scale = 1 / (np.sqrt(size * size.max(axis=1, keepdims=True)) + 1e-12)
    inputs = _levels_and_slopes(np.ascontiguousarray(cycles), scale)
    paired = np.arcsinh(inputs, out=inputs).reshape(*cycles.shape[:2], len(OUTPUT_S), 4)
    return paired, (size > 0).astype(np.float32)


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


def pool_leads(weights: Weights, inputs: Any, live: Any, xp: ModuleType) -> Any:
    """Look at each lead alone, then take the mean and the maximum over the live ones."""
    cycles, leads, steps, _ = inputs.shape
    seen = inputs.reshape(cycles * leads, steps, -1)
    seen = _layer(weights, "lead1", _layer(weights, "lead0", seen, xp), xp)
    seen = seen.reshape(cycles, leads, steps, -1)
    if xp is np:
        return _pool(seen, live)
    seen = seen * live[:, :, None, None]
    mean = seen.sum(axis=1) / xp.maximum(live.sum(axis=1), 1)[:, None, None]
    return xp.concatenate([mean, seen.max(axis=1)], axis=2)


def locate(weights: Weights, pooled: Any, rhythm: Any, xp: ModuleType) -> tuple[Any, Any]:
    """The logits of each mark over time, (cycle, time, mark), and the log odds of a P wave."""
    seen = _layer(weights, "down0", xp.concatenate([pooled, rhythm], axis=2), xp)
    cycles, finer = len(seen), []
    for level in range(1, LEVELS + 1):
        finer.append(seen)
        seen = _layer(weights, f"down{level}", seen.reshape(cycles, seen.shape[1] // 2, -1), xp)
    seen = _convolve(weights, "whole", seen, xp, rectified=True, plus=seen)
    for level in reversed(range(LEVELS)):
        skip = finer[level]
        paired = skip.reshape(cycles, seen.shape[1], -1)
        seen = _convolve(weights, f"widen{level}", seen, xp, plus=paired).reshape(skip.shape)
        seen = _convolve(weights, f"up{level}", seen, xp, rectified=True, plus=seen)
    logits = _convolve(weights, "marks", seen, xp)
    return logits[..., :-1], logits[..., -1].max(axis=1)


def _layer(weights: Weights, name: str, seen: Any, xp: ModuleType) -> Any:
    return _convolve(weights, name, seen, xp, rectified=True)


def _convolve(
    weights: Weights,
    name: str,
    seen: Any,
    xp: ModuleType,
    rectified: bool = False,
    plus: Any = None,
) -> Any:
    """Along time, as one matrix product. The weights are (tap, input, output).

    `plus` is added last.
    """
    if xp is np:
        plus = _NOTHING if plus is None else plus
        return _convolve_cycles(
            np.ascontiguousarray(seen), weights[name], weights[f"{name}_bias"], rectified, plus
        )
    taps, _, outputs = weights[name].shape
    cycles, steps, inputs = seen.shape
    if taps > 1:
        edge = xp.zeros((cycles, taps // 2, inputs), seen.dtype)
        padded = xp.concatenate([edge, seen, edge], axis=1)
        seen = xp.concatenate([padded[:, tap : tap + steps] for tap in range(taps)], axis=2)
    summed = seen.reshape(cycles * steps, -1) @ weights[name].reshape(-1, outputs)
    summed = summed.reshape(cycles, steps, outputs) + weights[f"{name}_bias"]
    summed = xp.maximum(summed, 0) if rectified else summed
    return summed if plus is None else summed + plus


@kernel
def _convolve_cycles(
    seen: Float32, weights: Float32, bias: Float32, rectified: bool, plus: Float32
) -> Float32:
    (cycles, steps, inputs), (taps, _, outputs) = seen.shape, weights.shape
    out, size = np.empty((cycles, steps, outputs), np.float32), steps * inputs
    padded, matrix = np.zeros((steps + taps) * inputs, np.float32), weights.reshape(-1, outputs)
    for cycle in range(cycles):
        values = seen[cycle].reshape(-1)
        if taps > 1:
            for i in range(0, size, LANES):
                store(padded, taps // 2 * inputs + i, size - i, load(values, i, size - i))
            values = padded
        multiply(values, inputs, matrix, bias, 0, rectified, out[cycle])
        stop = (cycle + 1) * steps * outputs
        for i in range(cycle * steps * outputs, stop if len(plus) else 0, LANES):
            store(out, i, stop - i, load(out, i, stop - i) + load(plus, i, stop - i))
    return out


@kernel
def _pool(seen: Float32, live: Float32) -> Float32:
    cycles, leads, steps, width = seen.shape
    pooled = np.empty((cycles, steps, 2 * width), np.float32)
    for cycle in range(cycles):
        count = np.float32(0)
        for lead in range(leads):
            count += live[cycle, lead]
        for step in range(steps):
            for unit in range(0, width, LANES):
                sums = most = filled(np.float32(0))
                for lead in range(leads):
                    values = load(seen, (cycle, lead, step, unit), width - unit) * live[cycle, lead]
                    sums, most = sums + values, larger(most, values)
                store(pooled, (cycle, step, unit), width - unit, sums / max(count, 1))
                store(pooled, (cycle, step, width + unit), width - unit, most)
    return pooled
