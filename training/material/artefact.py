"""Recorded and drawn artefact, the faults of recorders, and how much they hide of an ECG."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import butter, lfilter, sosfilt

from training.datasets import DATA
from training.material.strips import (
    RATE_HZ,
    add_wave,
    around,
    pick,
    qrs_size,
    read_signal,
    stretched,
)

# The minutes of electrode motion that the Noise Stress Test records do not use.
UNTESTED_MINUTES = ((0, 5), *((start, start + 2) for start in range(7, 28, 4)))
LEVEL_S = 0.6  # over which the level of artefact is taken
_QUICK = butter(2, 1, "highpass", fs=RATE_HZ, output="sos")


@dataclass(frozen=True)
class Artefacts:
    motion: list[np.ndarray]  # minutes of two leads
    muscle: list[np.ndarray]
    handling: list[np.ndarray]  # seconds of one lead, in units of the QRS that they came with


def read_artefacts(handling=()):
    motion, muscle = (read_signal(DATA / "noise" / name) for name in ("em", "ma"))
    minute = 60 * RATE_HZ
    return Artefacts(
        [motion[:, start * minute : stop * minute] for start, stop in UNTESTED_MINUTES],
        np.array_split(muscle, 7, axis=1),
        list(handling),
    )


def _slope(signal):
    return gaussian_filter1d(np.asarray(signal, np.float32), 1.5, order=1)


def artefact_level(strip):
    """(lead, sample): the RMS slope of the known artefact, over a QRS complex's steepest slope."""
    if not strip.artefact.any():
        return np.zeros(strip.signal.shape, np.float32)
    if not len(strip.beats):
        return np.full(strip.signal.shape, 10, np.float32)
    complexes = around(strip.signal, strip.beats, 20, 21) - around(
        strip.artefact, strip.beats, 20, 21
    )
    steepest = np.median(np.abs(_slope(complexes)).max(axis=2), axis=1)[:, None]
    power = uniform_filter1d(_slope(strip.artefact) ** 2, round(LEVEL_S * RATE_HZ))
    return np.sqrt(np.maximum(power, 0)) / (steepest + 1e-9)


def overlaid(strip, noise):
    return replace(strip, signal=strip.signal + noise, artefact=strip.artefact + noise)


def with_handling(strip, pieces, rng, every_s=6.0):
    """Pops, jolts and settling of real electrodes, at about the size that they had."""
    size, noise = qrs_size(strip), np.zeros(strip.signal.shape, np.float32)
    leads = len(size)
    for _ in range(max(rng.poisson(len(strip) / RATE_HZ / every_s), 1)):
        piece = stretched(pick(pieces, rng)[None], np.exp(rng.normal(0, 0.15)))
        share = np.exp(rng.normal(0, 0.4, (leads, 1))) * rng.choice([-1, 1], (leads, 1))
        if leads > 1 and rng.random() < 0.6:  # an electrode that not all leads use
            share[rng.integers(leads)] *= rng.uniform(0, 0.2)
        add_wave(noise, piece * share * size, rng.integers(-piece.shape[1] // 2, len(strip)))
    return overlaid(strip, noise)


def with_noise(strip, artefacts, rng, loudest=0.5):
    """Noise in bursts or throughout, up to 2 ** `loudest` times the QRS complex."""
    size, (leads, samples) = qrs_size(strip), strip.signal.shape
    level = 2 ** (rng.uniform(-4.5, loudest) + rng.normal(0, 0.5, (leads, 1)))
    if leads > 1 and rng.random() < 0.35:
        level[rng.integers(leads)] *= 0.05
    noise = draw_noise(strip.signal.shape, artefacts, rng)
    # Fast noise buries a QRS complex much sooner than slow noise of the same RMS.
    level /= np.maximum(1, 3 * np.diff(gaussian_filter1d(noise, 1.2)).std() / 0.45)
    return overlaid(
        strip, noise * size * level * (bursts(samples, rng) if rng.random() < 0.65 else 1)
    )


def clipped(strip, rng):
    """By an amplifier whose range the taller complexes exceed, on one side or on both."""
    middle, size = np.median(strip.signal, axis=1, keepdims=True), qrs_size(strip)
    low, high = size * 2 ** rng.uniform(-2.2, 1.5, (2, 1, 1))
    if rng.random() < 0.5:
        low = high
    return replace(strip, signal=np.clip(strip.signal, middle - low, middle + high))


def as_by_a_patch(strip, rng):
    """Through the narrow, causal filters of a small recorder."""
    high = butter(
        rng.integers(1, 3), 2 ** rng.uniform(-1.5, 0.7), "highpass", fs=RATE_HZ, output="sos"
    )
    low = butter(2, rng.uniform(22, 60), fs=RATE_HZ, output="sos")
    return strip.through(lambda x: sosfilt(np.vstack([high, low]), x - x[:, :1]))


def draw_noise(shape, artefacts, rng):
    """Noise of about unit RMS above 1 Hz."""
    leads, samples = shape
    kind = rng.choice(
        ["motion", "muscle", "handling", "coloured", "pops", "spiky", "swing", "tremor"],
        p=[0.4, 0.14, 0.15, 0.09, 0.08, 0.04, 0.04, 0.06],
    )
    if kind == "handling" and artefacts.handling:
        noise = np.zeros(shape)
        for lead in noise:
            at = -rng.integers(RATE_HZ)
            while at < samples:
                piece = pick(artefacts.handling, rng)[None]
                add_wave(lead[None], piece / piece.std() * rng.normal(1, 0.3), at)
                at += piece.shape[1] * 2 // 3
    elif kind in ("coloured", "handling"):
        band = butter(2, 2 ** rng.uniform(2, 6.9), fs=RATE_HZ, output="sos")
        noise = sosfilt(band, rng.normal(size=shape))
    elif kind == "spiky":  # as when a converter's last bit flickers
        noise = rng.normal(size=shape)
        noise = np.rint(noise * rng.uniform(0.16, 0.5)) if rng.random() < 0.7 else noise**3
    elif kind == "swing":  # as from breathing, walking or a test tone
        phase = 2 * np.pi * 2 ** rng.uniform(-1.5, 1.7) * np.arange(samples) / RATE_HZ
        noise = np.sin(phase + rng.uniform(0, 7, (leads, 1)))
        noise += rng.normal(0, 2 ** rng.uniform(-14, -4), shape)
    elif kind == "tremor":  # or the flutter of a tape
        hz = rng.uniform(4.5, 13) * (
            1 + rng.uniform(0, 1) * gaussian_filter1d(rng.normal(size=samples), 30)
        )
        phase = 2 * np.pi * np.cumsum(hz) / RATE_HZ + rng.uniform(0, 7, (leads, 1))
        noise = np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 7))
        noise += rng.normal(0, 2 ** rng.uniform(-6, -1.5), shape)
    elif kind == "pops":
        kicks = rng.normal(size=shape) * (rng.random(shape) < rng.uniform(0.2, 2) / RATE_HZ)
        noise = lfilter([1], [1, 2 ** rng.uniform(-8, -1) - 1], kicks) + rng.normal(0, 0.003, shape)
        noise = gaussian_filter1d(noise, rng.uniform(0.3, 3))
    else:
        pieces, speed, rows = getattr(artefacts, kind), np.exp(rng.normal(0, 0.18)), []
        for lead in range(leads):
            if lead != 1 or rng.random() < 0.4:
                piece, start = pick(pieces, rng), rng.integers(1 << 20)
            last = piece.shape[1] - 1
            at = np.abs((start + speed * np.arange(samples)) % (2 * last) - last)
            if rng.random() < 0.7:  # mostly forwards
                at = at[::-1] if at[0] > at[min(9, samples - 1)] else at
            mix = rng.normal(size=2) / piece[:, ::50].std(axis=1)
            rows.append(np.interp(at, np.arange(last + 1), mix @ piece))
        noise = np.array(rows)
    noise = noise - noise[:, :1]
    return noise / (sosfilt(_QUICK, noise).std(axis=1, keepdims=True) + 1e-9)


def change_gain(strip, rng):
    """As when the posture changes or an electrode loosens."""
    gain = (2 ** rng.uniform(-3, 0, (len(strip.signal), 1))) ** bursts(len(strip), rng)
    return strip.through(lambda signal: signal * gain)


def bursts(samples, rng, longest_s=45):
    """A smooth switch between 0 and 1."""
    usual = RATE_HZ * longest_s ** rng.random()
    edges = np.cumsum(rng.exponential(usual, 2 + int(3 * samples / usual)))
    on = (np.searchsorted(edges, np.arange(samples)) + rng.integers(2)) % 2
    return uniform_filter1d(uniform_filter1d(on.astype(float), 29), 29).clip(0, 1)
