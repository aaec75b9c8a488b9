"""Complexes, waves and rhythms that the QRS detector's training recordings lack."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from training.detector.material import (
    RATE_HZ,
    Strip,
    pick,
    qrs_size,
)
from training.detector.noises import bursts, draw_noise


def rearrange(strip, seconds, material, rng):
    """Real waves in rhythms that the recordings lack: 20 to 280 bpm, pauses, block and VT."""
    own, size = _lone_beats(strip, False), qrs_size(strip)
    if not len(own):
        return strip
    onset, end = 28, 112  # samples around the annotation: from before QRS to after T
    usual = [_cut_wave(strip.signal, at - onset, at + end) for at in rng.choice(own, 6)]
    if rng.random() < 0.45:
        usual = [_foreign_complex(size, material, rng)]
    ectopics = [
        _foreign_complex(size, material, rng) * 2 ** rng.uniform(-1.5, 1.6)
        for _ in range(rng.integers(1, 5))
    ]
    p_wave = np.mean([_cut_wave(strip.signal, at - 72, at - 18) for at in own], axis=0)
    p_wave *= min(rng.uniform(1, 3), (0.45 * size[:, 0] / (np.ptp(p_wave, axis=1) + 1e-6)).min())

    signal = np.zeros((len(size), seconds * RATE_HZ))
    beats, ventricular, now = [], [], rng.uniform(0.1, 1)
    sinus_rr = np.exp(rng.uniform(np.log(0.4), np.log(2.8)))
    modes = ["sinus", "irregular", "fast", "vt", "ectopic", "pause", "block"]
    odds = rng.dirichlet([2, 0.5, 0.5, 0.7, 1.5, 0.6, 0.6])
    while now < seconds:
        mode = rng.choice(modes, p=odds) if beats or rng.random() < 0.3 else "sinus"
        if mode in ("pause", "block"):
            length = rng.uniform(1.5, rng.choice([4, 16]))
            for at in np.arange(0.6, length, rng.uniform(0.5, 1.2)) if mode == "block" else ():
                _add(signal, p_wave, round((now + at) * RATE_HZ))
            now += length
        rr = rng.uniform(0.215, 0.55) if mode in ("fast", "vt") else sinus_rr
        for index in range(rng.integers(2, 40 if rr < 0.45 else 9)):
            is_ectopic = mode == "vt" or (mode == "ectopic" and index % 2 == 1)
            step = rng.uniform(0.3, 0.6) if is_ectopic and mode != "vt" else rr
            if mode != "vt" and ventricular and ventricular[-1]:
                step = max(step, 0.45)
            now += max(0.21, step * np.exp(rng.normal(0, 0.3 if mode == "irregular" else 0.025)))
            at = round(now * RATE_HZ)
            if at >= signal.shape[1] - 5:
                break
            wave = pick(ectopics[: 1 if mode == "vt" else None] if is_ectopic else usual, rng)
            repolarization = _stretched(wave[:, 2 * onset :], np.clip(rr / 0.7, 0.3, 1.4))
            _add(
                signal,
                np.hstack([wave[:, : 2 * onset], repolarization]) * rng.normal(1, 0.07),
                at - onset,
            )
            if mode not in ("irregular", "fast") and not is_ectopic:
                _add(signal, p_wave, at - 76)
            beats.append(at)
            ventricular.append(is_ectopic)
    signal += draw_noise(signal.shape, material, rng) * size * 2 ** rng.uniform(-10, -5.5)
    signal += rng.normal(size=signal.shape) * size * 2 ** rng.uniform(-10, -6)
    return Strip(
        signal, np.array(beats, int), np.array(ventricular, bool), np.ones(signal.shape[1], bool)
    )


def foreign_beats(strip, size, material, rng):
    """What turns some beats of a real rhythm into complexes of another shape."""
    change = np.zeros_like(strip.signal)
    wave = _foreign_complex(size, material, rng) * 2 ** rng.uniform(-1, 1.3)
    room = np.diff(strip.beats, append=len(strip.known)) > 0.5 * RATE_HZ
    for at in strip.beats[
        room & ~strip.ventricular & (rng.random(len(room)) < rng.uniform(0, 0.6) ** 2)
    ]:
        _add(change, wave - _cut_wave(strip.signal, at - 28, at + 112), at - 28)
    return change


def silence(strip, size, rng):
    """Take out runs of complexes, sometimes nearly all, and leave their P waves or nothing."""
    gone = bursts(len(strip.known), rng, longest_s=12)[strip.beats] > 0.5
    if rng.random() < 0.15:
        gone = np.abs(np.arange(len(gone)) - rng.uniform(0, len(gone))) > 1
    signal, known = strip.signal.copy(), strip.known.copy()
    keep_p, hiss = rng.random() < 0.7, size * 2 ** rng.uniform(-9, -5.5)
    for index in np.flatnonzero(gone):
        at = strip.beats[index]
        following = strip.beats[index + 1] if index + 1 < len(gone) else len(known) + 75
        start, stop = max(at - 22, 0), min(max(following - 72, at + 40), len(known) - 1)
        if not keep_p and index and gone[index - 1]:
            start = max(at - 75, 0)
        line = np.linspace(signal[:, start], signal[:, stop], stop - start).T
        signal[:, start:stop] = line + rng.normal(size=line.shape) * hiss
        if strip.ventricular[index]:  # a wide complex may have begun earlier
            known[max(at - 40, 0) : at] = False
    return Strip(signal, strip.beats[~gone], strip.ventricular[~gone], known)


def extra_waves(strip, size, rng):
    """Tall T waves, atrial flutter, or pacing spikes with and without a beat."""
    samples = strip.signal.shape[1]
    pulses, kind = np.zeros(samples + RATE_HZ), rng.random()
    if kind < 0.6:
        following = np.diff(strip.beats, append=samples + RATE_HZ)
        delay = np.minimum(rng.uniform(0.2, 0.36) * RATE_HZ, 0.6 * following).astype(int)
        pulses[(strip.beats + delay)[following > 0.36 * RATE_HZ]] = 1
        width = rng.uniform(0.028, 0.065) * RATE_HZ
        wave = gaussian_filter1d(pulses, width) * width * 2.5 * rng.uniform(0.4, 2.2)
    elif kind < 0.8:
        phase = np.arange(samples) * rng.uniform(3.5, 6) / RATE_HZ % 1
        wave = gaussian_filter1d(phase, rng.uniform(2.5, 6)) * rng.uniform(0.1, 0.45)
    else:
        pulses[strip.beats - rng.integers(8, 20)] = 1
        pulses[strip.beats - rng.integers(40, 60)] = rng.integers(2)
        pulses[rng.integers(samples, size=samples // 2000)] = 1
        wave = pulses * rng.uniform(0.5, 4)
    return wave[:samples] * size * rng.uniform(0.4, 1, size.shape) * rng.choice([-1, 1], size.shape)


def _foreign_complex(size, material, rng):
    """(lead, 140 samples): a QRS complex around sample 28 and its T wave, real or drawn."""
    donor = pick([strip for strip in material.long if strip.ventricular.sum() > 3], rng)
    ectopics = _lone_beats(donor, True)
    if len(ectopics) and rng.random() < 0.6:
        at, factor = pick(ectopics, rng), rng.uniform(0.85, 1.4)
        wave = _cut_wave(donor.signal, at - round(28 / factor), at + round(116 / factor))
        wave = rng.normal(size=(len(size), 2)) @ _stretched(wave, factor)[:, :140]
    else:
        time_s, width_s = (np.arange(140) - 28) / RATE_HZ, rng.uniform(0.05, 0.22)
        lobes = rng.integers(2, 6)
        centres = rng.uniform(-0.28, 0.28, (lobes, 1)) * width_s
        spreads = rng.uniform(0.06, 0.18, (lobes, 1)) * width_s
        wave = rng.normal(size=(len(size), lobes)) @ np.exp(
            -0.5 * ((time_s - centres) / spreads) ** 2
        )
        t_wave = np.exp(-0.5 * ((time_s - rng.uniform(0.2, 0.3)) / rng.uniform(0.04, 0.07)) ** 2)
        wave -= wave.sum(axis=1, keepdims=True) * rng.uniform(-0.3, 1.5) * t_wave / t_wave.sum()
        if rng.random() < 0.15:  # paced
            wave[:, 28 - round(0.4 * width_s * RATE_HZ)] += np.ptp(wave, axis=1) * rng.normal(
                0, 1.5, len(size)
            )
    return wave * size * rng.uniform(0.4, 1.2, size.shape) / np.ptp(wave, axis=1)[:, None]


def _lone_beats(strip, ventricular):
    """Beats of one kind with room for their P and T waves."""
    room = np.diff(strip.beats, prepend=0, append=len(strip.known)) / RATE_HZ
    fits = (room[:-1] > (0.42 if ventricular else 0.62)) & (room[1:] > 0.62)
    return strip.beats[fits & (strip.ventricular == ventricular) & strip.known[strip.beats]]


def _cut_wave(signal, start, stop):
    """A stretch that begins and ends at zero."""
    wave = signal.take(np.arange(start, stop), axis=1, mode="clip")
    ends = np.linspace(wave[:, :3].mean(axis=1), wave[:, -3:].mean(axis=1), stop - start).T
    ramp = np.minimum(np.arange(stop - start) / 4, 1)
    return (wave - ends) * ramp * ramp[::-1]


def _stretched(wave, factor):
    at = np.arange(0, wave.shape[1] - 1, 1 / factor)
    return np.array([np.interp(at, np.arange(wave.shape[1]), lead) for lead in wave])


def _add(signal, wave, start):
    first, stop = max(start, 0), min(start + wave.shape[1], signal.shape[1])
    if first < stop:
        signal[:, first:stop] += wave[:, first - start : stop - start]
