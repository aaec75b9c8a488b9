"""Noise and faults to spoil the QRS detector's training windows with."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

from training.detector.material import (
    RATE_HZ,
    pick,
)


def spoil(signal, size, material, rng):
    leads, samples = signal.shape
    level = 2 ** (rng.uniform(-4.5, 0.5) + rng.normal(0, 0.5, (leads, 1)))
    if leads > 1 and rng.random() < 0.35:
        level[rng.integers(leads)] *= 0.05
    noise = draw_noise(signal.shape, material, rng)
    # Fast noise buries a QRS complex much sooner than slow noise of the same RMS.
    level /= np.maximum(1, 3 * np.diff(gaussian_filter1d(noise, 1.2)).std() / 0.45)
    signal = signal + noise * size * level * (bursts(samples, rng) if rng.random() < 0.65 else 1)
    fault = rng.random()
    if fault < 0.08:
        signal = np.clip(signal, *np.quantile(signal, [0.01, 0.985], axis=1, keepdims=True))
    elif fault < 0.2 and leads > 1:
        signal[0] = (
            draw_noise((1, samples), material, rng) * size[0] * rng.choice([0, 0.01, 0.2, 2])
        )
    return signal


def draw_noise(shape, material, rng):
    """Noise of about unit RMS above 1 Hz."""
    leads, samples = shape
    kind = rng.choice(
        ["motion", "muscle", "coloured", "pops", "spiky", "swing"],
        p=[0.52, 0.19, 0.11, 0.07, 0.06, 0.05],
    )
    if kind == "coloured":
        band = butter(2, 2 ** rng.uniform(2, 6.9), fs=RATE_HZ, output="sos")
        noise = sosfilt(band, rng.normal(size=shape))
    elif kind == "spiky":  # as when a converter's last bit flickers
        noise = rng.normal(size=shape)
        noise = np.rint(noise * rng.uniform(0.16, 0.5)) if rng.random() < 0.7 else noise**3
    elif kind == "swing":  # as from breathing, walking or a test tone
        phase = 2 * np.pi * 2 ** rng.uniform(-1.5, 1.7) * np.arange(samples) / RATE_HZ
        noise = np.sin(phase + rng.uniform(0, 7, (leads, 1)))
        noise += rng.normal(0, 2 ** rng.uniform(-14, -4), shape)
    elif kind == "pops":
        kicks = rng.normal(size=shape) * (rng.random(shape) < rng.uniform(0.2, 2) / RATE_HZ)
        decay = 1 - 2 ** rng.uniform(-8, -1)
        noise = sosfilt([[1, 0, 0, 1, -decay, 0]], kicks) + rng.normal(0, 0.003, shape)
        noise = gaussian_filter1d(noise, rng.uniform(0.3, 3))
    else:
        pieces, speed = material.noises[int(kind == "muscle")], np.exp(rng.normal(0, 0.18))
        rows = []
        for lead in range(leads):
            if lead != 1 or rng.random() < 0.4:
                piece, start = pick(pieces, rng), rng.integers(1 << 20)
            last = piece.shape[1] - 1
            at = np.abs((start + speed * np.arange(samples)) % (2 * last) - last)
            if rng.random() < 0.7:  # mostly forwards
                at = at[::-1] if at[0] > at[min(9, samples - 1)] else at
            rows.append(np.interp(at, np.arange(last + 1), rng.normal(size=2) @ piece))
        noise = np.array(rows)
    noise = noise - noise[:, :1]
    quick = sosfilt(butter(2, 1, "highpass", fs=RATE_HZ, output="sos"), noise)
    return noise / (quick.std(axis=1, keepdims=True) + 1e-9)


def change_gain(signal, rng):
    """As when the posture changes or an electrode loosens."""
    depth = 2 ** rng.uniform(-3, 0, (len(signal), 1))
    return signal * depth ** bursts(signal.shape[1], rng)


def bursts(samples, rng, longest_s=45):
    """A smooth switch between 0 and 1."""
    usual = RATE_HZ * longest_s ** rng.random()
    edges = np.cumsum(rng.exponential(usual, 2 + int(3 * samples / usual)))
    on = (np.searchsorted(edges, np.arange(samples)) + rng.integers(2)) % 2
    return gaussian_filter1d(on.astype(float), 12)
