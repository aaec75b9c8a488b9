"""The learned model that marks the waves of an averaged cycle: a small U-Net over any leads.

`python -m training.waves` rebuilds its weights. Training runs this same forward pass under JAX.
"""

from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from scipy.special import softmax

from holtercloud.ecg.types import Float32, Float64

Weights = Mapping[str, Any]

WEIGHTS_FILE = Path(__file__).with_name("network.npz")
MARKS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
P_MARKS, QRS_MARKS, T_MARKS = slice(0, 3), slice(3, 5), slice(5, 8)
RATE_HZ = 250.0
INPUT_S = np.arange(-128, 192) / RATE_HZ  # from the main peak
OUTPUT_S = INPUT_S[::2]
CUTOFF_HZ = 45.0  # what every supported rate holds, so that the rate changes no mark
FILTER_REACH_S = 0.03
QRS_ZONE = np.abs(INPUT_S) < 0.1
LEVELS = 4  # halvings of the time axis, after which a unit sees the whole cycle
MARK_REACH_S = 0.08  # belief further than this from the median is for another wave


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
    cycles = resample(cycles_mv, rate_hz, centre, INPUT_S[0], len(INPUT_S))
    pooled = pool_leads(weights, *lead_inputs(cycles), np)
    logits, p_odds = locate(weights, pooled, rhythm_inputs(rr_s), np)
    belief = softmax(np.ascontiguousarray(logits.transpose(0, 2, 1)), axis=2)
    median = OUTPUT_S[(belief.cumsum(axis=2) > 0.5).argmax(axis=2)]
    distance = OUTPUT_S - median[..., None]
    near = belief * (np.abs(distance) <= MARK_REACH_S)
    doubt_s = (belief * np.abs(distance)).sum(axis=2)
    return near @ OUTPUT_S / near.sum(axis=2), doubt_s, p_odds.astype(np.float64)


def resample(cycles: Float32, rate_hz: float, centre: int, start_s: float, length: int) -> Float32:
    """Low-pass to the model's band and rate. Beyond its ends, a cycle keeps their values."""
    matrix = _resampler(rate_hz, centre, cycles.shape[-1], start_s, length)
    return (cycles.reshape(-1, len(matrix)) @ matrix).reshape(*cycles.shape[:-1], length)


@lru_cache(maxsize=16)
def _resampler(rate_hz: float, centre: int, samples: int, start_s: float, length: int) -> Float32:
    time_s = (np.arange(samples) - centre) / rate_hz
    wanted_s = np.clip(start_s + np.arange(length) / RATE_HZ, time_s[0], time_s[-1])
    lag_s = time_s[:, None] - wanted_s
    taper = np.cos(np.pi / 2 * np.minimum(np.abs(lag_s) / FILTER_REACH_S, 1)) ** 2
    taps = np.sinc(2 * CUTOFF_HZ * lag_s) * taper.round(9)
    return (taps / taps.sum(axis=0)).astype(np.float32)


def lead_inputs(cycles: Float32) -> tuple[Float32, Float32]:
    """Each lead's level and slope, free of the gain; and (cycle, lead) 1 where a lead is live.

    The compression lets a P wave show beside a QRS complex thirty times its size.
    """
    size = np.ptp(cycles[..., QRS_ZONE], axis=2, keepdims=True)
    # Halfway to equal sizes: a small lead counts, but its noise is not blown up.
    level = cycles / (np.sqrt(size * size.max(axis=1, keepdims=True)) + 1e-12)
    inputs = np.stack([15 * level, 100 * np.gradient(level, axis=2)], axis=3)
    paired = np.arcsinh(inputs).reshape(*cycles.shape[:2], len(OUTPUT_S), 4)
    return paired, (size[..., 0] > 0).astype(np.float32)


def rhythm_inputs(rr_s: Float64) -> Float32:
    """(cycle, time, 4): how far each moment lies from this beat, the last one and the next."""
    own = np.broadcast_to(OUTPUT_S, (len(rr_s), len(OUTPUT_S)))
    scaled = [3 * own, 12 * own, 3 * (own + rr_s[:, :1]), 5 * (own - rr_s[:, 1:])]
    return np.tanh(np.stack(scaled, axis=2, dtype=np.float32))


def pool_leads(weights: Weights, inputs: Any, live: Any, xp: ModuleType) -> Any:
    """Look at each lead alone, then take the mean and the maximum over the live ones."""
    cycles, leads, steps, _ = inputs.shape
    seen = inputs.reshape(cycles * leads, steps, -1)
    seen = _layer(weights, "lead1", _layer(weights, "lead0", seen, xp), xp)
    seen = seen.reshape(cycles, leads, steps, -1) * live[:, :, None, None]
    mean = seen.sum(axis=1) / xp.maximum(live.sum(axis=1), 1)[:, None, None]
    return xp.concatenate([mean, seen.max(axis=1)], axis=2)


def locate(weights: Weights, pooled: Any, rhythm: Any, xp: ModuleType) -> tuple[Any, Any]:
    """The logits of each mark over time, (cycle, time, mark), and the log odds of a P wave."""
    seen = _layer(weights, "down0", xp.concatenate([pooled, rhythm], axis=2), xp)
    cycles, finer = len(seen), []
    for level in range(1, LEVELS + 1):
        finer.append(seen)
        seen = _layer(weights, f"down{level}", seen.reshape(cycles, seen.shape[1] // 2, -1), xp)
    seen = seen + _layer(weights, "whole", seen, xp)
    for level in reversed(range(LEVELS)):
        skip = finer[level]
        seen = skip + _convolve(weights, f"widen{level}", seen, xp).reshape(skip.shape)
        seen = seen + _layer(weights, f"up{level}", seen, xp)
    logits = _convolve(weights, "marks", seen, xp)
    return logits[..., :-1], logits[..., -1].max(axis=1)


def _layer(weights: Weights, name: str, seen: Any, xp: ModuleType) -> Any:
    return xp.maximum(_convolve(weights, name, seen, xp), 0)


def _convolve(weights: Weights, name: str, seen: Any, xp: ModuleType) -> Any:
    """Along time, as one matrix product. The weights are (tap, input, output)."""
    taps, _, outputs = weights[name].shape
    cycles, steps, inputs = seen.shape
    if taps > 1:
        edge = xp.zeros((cycles, taps // 2, inputs), seen.dtype)
        padded = xp.concatenate([edge, seen, edge], axis=1)
        seen = xp.concatenate([padded[:, tap : tap + steps] for tap in range(taps)], axis=2)
    product = seen.reshape(cycles * steps, -1) @ weights[name].reshape(-1, outputs)
    return product.reshape(cycles, steps, outputs) + weights[f"{name}_bias"]
