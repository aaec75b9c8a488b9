"""Bring averaged cycles to the band and the rate of the model that marks them."""

from functools import lru_cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32, Int64

RATE_HZ = 250.0
CUTOFF_HZ = 45.0  # what every supported rate holds, so that the rate changes no mark
FILTER_REACH_S = 0.03


def resample(cycles: Float32, rate_hz: float, centre: int, start_s: float, length: int) -> Float32:
    """Low-pass to the model's band and rate. Beyond its ends, a cycle keeps their values."""
    rows = np.ascontiguousarray(cycles, np.float32).reshape(-1, cycles.shape[-1])
    bands = _resampler(rate_hz, centre, cycles.shape[-1], start_s, length)
    return _apply_bands(rows, *bands).reshape(*cycles.shape[:-1], length)


@lru_cache(maxsize=16)
def _resampler(
    rate_hz: float, centre: int, samples: int, start_s: float, length: int
) -> tuple[Int64, Float32]:
    """For each new sample: the first old one that it needs, and its taps from there on."""
    time_s = (np.arange(samples) - centre) / rate_hz
    wanted_s = np.clip(start_s + np.arange(length) / RATE_HZ, time_s[0], time_s[-1])
    lag_s = time_s[:, None] - wanted_s
    taper = np.cos(np.pi / 2 * np.minimum(np.abs(lag_s) / FILTER_REACH_S, 1)) ** 2
    taps = np.sinc(2 * CUTOFF_HZ * lag_s) * taper.round(9)
    bands = (taps / taps.sum(axis=0)).T
    needed = bands != 0
    width = (samples - needed[:, ::-1].argmax(axis=1) - needed.argmax(axis=1)).max()
    first = np.minimum(needed.argmax(axis=1), samples - width)
    kept = [band[start : start + width] for band, start in zip(bands, first, strict=True)]
    return first, np.array(kept, np.float32)


@kernel
def _apply_bands(rows: Float32, first: Int64, taps: Float32) -> Float32:
    out = np.empty((len(rows), len(first)), np.float32)
    for row in range(len(rows)):
        for i in range(len(first)):
            summed = np.float32(0)
            for k in range(taps.shape[1]):
                summed += taps[i, k] * rows[row, np.uint64(first[i] + k)]
            out[row, i] = summed
    return out
