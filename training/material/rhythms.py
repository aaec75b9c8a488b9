"""Complexes, waves and rhythms that the real recordings lack."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from training.material.artefact import bursts, draw_noise
from training.material.strips import (
    RATE_HZ,
    UNKNOWN,
    Strip,
    add_wave,
    around,
    cut_wave,
    levelled,
    pick,
    qrs_size,
    stretched,
)

ONSET, END = 28, 112  # samples around a beat's mark: from before its QRS to after its T wave
MOST_DONATED = 30  # complexes of one subject


def ventricular_complexes(strips):
    """For each subject that has any, its lone ventricular beats as (lead, sample)."""
    donors = []
    for strip in strips:
        beats = lone_beats(strip, "V")
        beats = beats[:: 1 + len(beats) // MOST_DONATED]
        if len(beats):
            donors.append([cut_wave(strip.signal, at - 35, at + 140) for at in beats])
    return donors


def rearrange(strip, seconds, material, rng):
    """Real waves in other rhythms: 20 to 340 bpm, pauses, block, VT and pacing that fails."""
    own, size = lone_beats(strip, "N"), qrs_size(strip)
    if not len(own):
        return strip
    usual, usual_label = (
        [cut_wave(strip.signal, at - ONSET, at + END) for at in rng.choice(own, 6)],
        "N",
    )
    paced = rng.random() < 0.12
    if paced or rng.random() < 0.35:
        usual, usual_label = [foreign_complex(size, material.donors, rng)], UNKNOWN
    spike, spike_lead = _pacing_spike(size, rng) * paced, rng.integers(10, 28)
    ectopics = [
        foreign_complex(size, material.donors, rng) * 2 ** rng.uniform(-1.5, 1.6)
        for _ in range(rng.integers(1, 5))
    ]
    p_wave = levelled(around(strip.signal, own, 72, -18).mean(axis=1))
    p_wave *= min(rng.uniform(1, 3), (0.45 * size[:, 0] / (np.ptp(p_wave, axis=1) + 1e-6)).min())

    signal = np.zeros((len(size), seconds * RATE_HZ))
    beats, label, now = [], [], rng.uniform(0.1, 1)
    sinus_rr = np.exp(rng.uniform(np.log(0.4), np.log(1.2 if paced else 2.8)))
    modes = ["sinus", "irregular", "fast", "vt", "ectopic", "pause", "block"]
    odds = rng.dirichlet(
        [2, 0.1, 0.1, 0.2, 0.5, 2, 0.1] if paced else [2, 0.5, 0.7, 0.7, 1.5, 0.6, 0.6]
    )
    throughout = (
        rng.choice(["fast", "vt"], p=[0.7, 0.3]) if not paced and rng.random() < 0.1 else None
    )
    while now < seconds:
        mode = throughout or (rng.choice(modes, p=odds) if beats or rng.random() < 0.3 else "sinus")
        if mode in ("pause", "block"):
            length = rng.uniform(1.5, rng.choice([4, 16]))
            for at in np.arange(0.6, length, rng.uniform(0.5, 1.2)) if mode == "block" else ():
                add_wave(signal, p_wave, round((now + at) * RATE_HZ))
            if paced:  # the pacemaker goes on, and the heart does not follow
                length = sinus_rr * (length // sinus_rr)
                for at in np.arange(sinus_rr, length + 0.01, sinus_rr):
                    add_wave(signal, spike, round((now + at) * RATE_HZ) - spike_lead)
            now += length
        rr = sinus_rr
        if mode in ("fast", "vt"):
            rr = np.exp(rng.uniform(np.log(0.175 if mode == "fast" else 0.22), np.log(0.55)))
        briefer = rng.uniform(0.65, 1) if mode == "fast" and rr < 0.3 else 1  # as in an infant
        for index in range(1000 if throughout else rng.integers(2, 40 if rr < 0.45 else 9)):
            is_ectopic = mode == "vt" or (mode == "ectopic" and index % 2 == 1)
            step = rng.uniform(0.3, 0.6) if is_ectopic and mode != "vt" else rr
            if mode != "vt" and label and label[-1] == "V":
                step = max(step, 0.45)
            shortest = 0.24 if mode == "irregular" else 0.17
            now += max(
                shortest, step * np.exp(rng.normal(0, 0.3 if mode == "irregular" else 0.025))
            )
            at = round(now * RATE_HZ)
            if at >= signal.shape[1] - 5:
                break
            wave = pick(ectopics[: 1 if mode == "vt" else None] if is_ectopic else usual, rng)
            repolarization = stretched(wave[:, 2 * ONSET :], np.clip(rr / 0.7, 0.3, 1.4))
            wave = stretched(np.hstack([wave[:, : 2 * ONSET], repolarization]), briefer)
            add_wave(signal, wave * rng.normal(1, 0.07), at - round(ONSET * briefer))
            if not is_ectopic and paced:
                add_wave(signal, spike * rng.uniform(0.6, 1.2), at - spike_lead)
            elif not is_ectopic and mode not in ("irregular", "fast"):
                add_wave(signal, p_wave, at - 76)
            beats.append(at)
            label.append("V" if is_ectopic else usual_label)
    signal += draw_noise(signal.shape, material.artefacts, rng) * size * 2 ** rng.uniform(-10, -5.5)
    signal += rng.normal(size=signal.shape) * size * 2 ** rng.uniform(-10, -6)
    return Strip.of(signal, beats, label)


def _pacing_spike(size, rng):
    """A pulse as a recorder draws it: blunted, and perhaps with the tail of its recharge."""
    time = np.arange(-6, 50)
    tail = (
        (time > 1) * np.exp(-np.maximum(time, 0) / rng.uniform(2, 14)) * rng.choice([0, 0.1, 0.3])
    )
    spike = gaussian_filter1d((time == 0) - tail / 2, rng.uniform(0.2, 1.3))
    heights = size * 2 ** rng.uniform(-1.5, 2) * rng.normal(1, 0.4, size.shape)
    return spike / spike.max() * heights * rng.choice([-1, 1], size.shape)


def with_extrasystoles(strip, donors, rng):
    """Some conducted beats give way to an earlier ventricular one, amid the strip's own noise."""
    rr, own = np.diff(strip.beats, prepend=-10 * RATE_HZ, append=0), lone_beats(strip, "N", 0.5)
    room = (rr[1:] > 0.5 * RATE_HZ) & (rr[:-1] > 0.5 * RATE_HZ) & (rr[:-1] < 2 * RATE_HZ)
    room &= (strip.label == "N") & (np.roll(strip.label, 1) == "N") & strip.known[strip.beats]
    if len(own) < 3 or not room.any():
        return strip
    chosen = room & (rng.random(len(room)) < rng.uniform(0, 0.7) ** 2)
    chosen[pick(np.flatnonzero(room), rng)] = True
    size, signal = qrs_size(strip), strip.signal.copy()
    beats, label = strip.beats.copy(), strip.label.copy()
    end = min(END, int(np.median(rr[1:-1])) - 60)
    usual = levelled(np.median(around(strip.signal, own[:40], ONSET, max(end, 40)), axis=1))
    foci = [
        (
            foreign_complex(size, donors, rng, 0.85) * 2 ** rng.triangular(-0.8, 0.4, 2.8),
            rng.uniform(0.5, 0.95),
        )
        for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    for index in np.flatnonzero(chosen & ~np.roll(chosen, 1)):
        at, (wave, coupling) = beats[index], pick(foci, rng)
        add_wave(signal, -usual, at - ONSET)
        signal[:, at - 14 : at + 14] = np.linspace(signal[:, at - 14], signal[:, at + 14], 28).T
        coupled = max(round(rr[index] * coupling * rng.normal(1, 0.03)), round(0.33 * RATE_HZ))
        beats[index], label[index] = beats[index - 1] + min(coupled, rr[index]), "V"
        add_wave(signal, wave * rng.normal(1, 0.07), beats[index] - ONSET)
    return replace(strip, signal=signal, beats=beats, label=label)


def silence(strip, rng):
    """Take out runs of complexes, sometimes nearly all, and leave their P waves or nothing."""
    gone = bursts(len(strip), rng, longest_s=12)[strip.beats] > 0.5
    if rng.random() < 0.15:
        gone = np.abs(np.arange(len(gone)) - rng.uniform(0, len(gone))) > 1
    signal, known = strip.signal.copy(), strip.known.copy()
    keep_p, hiss = rng.random() < 0.7, qrs_size(strip) * 2 ** rng.uniform(-9, -5.5)
    for index in np.flatnonzero(gone):
        at = strip.beats[index]
        following = strip.beats[index + 1] if index + 1 < len(gone) else len(known) + 75
        start, stop = max(at - 22, 0), min(max(following - 72, at + 40), len(known) - 1)
        if not keep_p and index and gone[index - 1]:
            start = max(at - 75, 0)
        line = np.linspace(signal[:, start], signal[:, stop], stop - start).T
        signal[:, start:stop] = line + rng.normal(size=line.shape) * hiss
        if strip.label[index] != "N":  # a wide complex may have begun earlier
            known[max(at - 40, 0) : at] = False
    return replace(strip, signal=signal, known=known).with_beats(~gone)


def with_extra_waves(strip, rng):
    """Tall T waves, atrial flutter, or pacing spikes with and without a beat."""
    samples, size = len(strip), qrs_size(strip)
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
    heights = size * rng.uniform(0.4, 1, size.shape) * rng.choice([-1, 1], size.shape)
    return replace(strip, signal=strip.signal + wave[:samples] * heights)


def foreign_complex(size, donors, rng, real_share=0.65):
    """(lead, ONSET + END): a QRS complex and its T wave, of another subject or drawn."""
    if rng.random() < real_share:
        factor = rng.uniform(0.85, 1.3)
        wave = stretched(pick(pick(donors, rng), rng), factor)[:, round(35 * factor) - ONSET :]
        mix = rng.normal(size=(len(size), len(wave))) * (rng.random(len(wave)) < 3 / len(wave))
        wave = levelled((mix + 0.01) @ wave[:, : ONSET + END])
    else:
        time_s, width_s = (np.arange(ONSET + END) - ONSET) / RATE_HZ, rng.uniform(0.09, 0.22)
        lobes = rng.integers(2, 6)
        centres = rng.uniform(-0.28, 0.28, (lobes, 1)) * width_s
        spreads = rng.uniform(0.06, 0.18, (lobes, 1)) * width_s
        wave = rng.normal(size=(len(size), lobes)) @ np.exp(
            -0.5 * ((time_s - centres) / spreads) ** 2
        )
        t_wave = np.exp(-0.5 * ((time_s - rng.uniform(0.2, 0.3)) / rng.uniform(0.04, 0.07)) ** 2)
        wave -= wave.sum(axis=1, keepdims=True) * rng.uniform(0.1, 1.5) * t_wave / t_wave.sum()
    return wave * size * rng.uniform(0.4, 1.2, size.shape) / np.ptp(wave, axis=1)[:, None]


def lone_beats(strip, label, room_s=0.62):
    """Beats of one kind with room for their P and T waves."""
    room = np.diff(strip.beats, prepend=0, append=len(strip)) / RATE_HZ
    fits = (room[:-1] > (0.42 if label == "V" else room_s)) & (room[1:] > room_s)
    return strip.beats[fits & (strip.label == label) & strip.known[strip.beats]]
