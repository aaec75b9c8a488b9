"""Training windows for the QRS detector: real recordings, rearranged, distorted and made noisy."""

from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from holtercloud.ecg.types import Window
from training.detector.material import RATE_HZ, Strip, pick, qrs_size
from training.detector.noises import bursts, change_gain, draw_noise, spoil
from training.detector.rhythms import extra_waves, foreign_beats, rearrange, silence


def draw_example(material, rng):
    """A window, the times of its beats in seconds, and where (at `RATE_HZ`) those are complete."""
    kind = rng.choice(["long", "short", "rearranged", "noise"], p=[0.46, 0.17, 0.29, 0.08])
    seconds = rng.choice([2, 4, 10, 40, 120], p=[0.12, 0.08, 0.1, 0.38, 0.32])
    if kind == "short":
        strip = pick(material.short, rng)
    else:
        strip = _excerpt(pick(material.long, rng), seconds, rng)
    if kind == "rearranged" and rng.random() < 0.35:
        strip = pick(material.short, rng)
    strip = replace(strip, signal=_choose_leads(strip.signal, rng))
    if kind == "rearranged":
        strip = rearrange(strip, min(seconds, 60), material, rng)
    size = qrs_size(strip)
    if kind in ("long", "short") and rng.random() < 0.25:
        strip = silence(strip, size, rng)
    signal = strip.signal.copy()
    if kind == "long" and rng.random() < 0.3:
        signal += foreign_beats(strip, size, material, rng)
    if rng.random() < 0.2:
        signal += extra_waves(strip, size, rng)
    if rng.random() < 0.2:
        signal = change_gain(signal, rng)

    beats = strip.beats
    if kind == "noise":
        lost = (
            np.ones(signal.shape[1], bool)
            if rng.random() < 0.6
            else bursts(signal.shape[1], rng) > 0.5
        )
        signal = np.where(
            lost, draw_noise(signal.shape, material, rng) * size * 2 ** rng.uniform(-9, 1), signal
        )
        beats = beats[~lost[beats]]
    elif rng.random() < (0.6 if kind == "long" else 0.35):
        signal = spoil(signal, size, material, rng)

    if rng.random() < 0.05:
        off = bursts(signal.shape[1], rng) > 0.5
        signal, beats = np.where(off, 0, signal), beats[~off[beats]]

    stretch = np.exp(rng.normal(0.02, 0.14))
    rate_hz = rng.choice([RATE_HZ, 125, 110], p=[0.7, 0.2, 0.1])
    signal = resample_poly(signal, rate_hz, RATE_HZ, axis=1, padtype="edge")
    if rng.random() < 0.3:
        step = size * 2 ** rng.uniform(-9, -4.5)
        signal = np.rint(signal / step) * step
    signal = np.ascontiguousarray(signal, np.float32)
    limits = np.full((len(signal), 2), np.nan, np.float32)
    window = Window(signal, max(100, round(rate_hz / stretch)), ("",) * len(signal), limits)
    return (
        window,
        beats * rate_hz / RATE_HZ,
        strip.known[np.arange(signal.shape[1]) * RATE_HZ // rate_hz],
    )


def _excerpt(strip, seconds, rng):
    length = seconds * RATE_HZ
    start = rng.integers(strip.signal.shape[1] - length)
    if strip.ventricular.any() and rng.random() < 0.3:
        start = np.clip(
            pick(strip.beats[strip.ventricular], rng) - length // 2, 0, len(strip.known) - length
        )
    inside = (strip.beats >= start) & (strip.beats < start + length)
    span = slice(start, start + length)
    known = strip.known[span].copy()
    known[:10] = known[-10:] = False
    return Strip(
        strip.signal[:, span], strip.beats[inside] - start, strip.ventricular[inside], known
    )


def _choose_leads(signal, rng):
    count = rng.choice([1, 2, 3], p=[0.3, 0.5, 0.2])
    mixing = np.vstack([rng.permutation(np.eye(len(signal))), rng.normal(0, 0.7, (1, len(signal)))])
    mixing = mixing[:count]
    if rng.random() < 0.3:
        mixing = mixing + rng.normal(0, 0.7 / len(signal), mixing.shape)
    return mixing @ signal
