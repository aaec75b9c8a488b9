"""Play made-up rhythms with the P waves and QRS-T complexes of real subjects."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import wfdb
from scipy.ndimage import gaussian_filter1d

from holtercloud.validation.beat_classes import class_indices
from training.datasets import records
from training.labels.rhythms import FIBRILLATING, FOCI, SINUS, Rhythm
from training.material.strips import RATE_HZ, Strip, stretched
from training.rhythm.intervals import read_rhythm

P_START, QRS_START, QRS_END, T_END = -72, -18, 22, 140  # samples from the main peak
V_START = -30
ROOMY_RR_S = 0.66  # from here on, a T wave ends before the next P wave begins


@dataclass(frozen=True)
class Donor:
    """Waves as (lead, sample), each beginning and ending at zero."""

    p_waves: list
    complexes: list
    ventricular: list
    rr_s: float


def _piece(signal, start, stop):
    piece = signal[:, start:stop]
    first, last = piece[:, :3].sum(axis=1, keepdims=True), piece[:, -3:].sum(axis=1, keepdims=True)
    return piece - (first + (last - first) * (np.arange(stop - start) / (stop - start - 1))) / 3


def donor_of(strip, in_af=False):
    """The waves of a strip's steady sinus beats, or None if it has too few."""
    signal, peak, label = strip.signal, strip.beats, strip.label
    rr_s = np.diff(peak / RATE_HZ, prepend=np.nan)
    next_s = np.roll(rr_s, -1)
    steady = (label == "N") & (np.minimum(rr_s, next_s) > ROOMY_RR_S)
    steady &= (np.abs(rr_s / next_s - 1) < 0.1) & (rr_s < 1.6)
    steady &= ~np.asarray(in_af) & (peak + T_END < len(strip)) & (peak + P_START >= 0)
    if steady.any():
        qrs = np.array(
            [_piece(signal, at + QRS_START, at + QRS_END).ravel() for at in peak[steady]]
        )
        usual = np.median(qrs, axis=0)
        steady[steady.copy()] = np.linalg.norm(qrs - usual, axis=1) < 0.5 * np.linalg.norm(usual)
    if steady.sum() < max(4, 0.1 * len(peak)):
        return None
    end = peak + np.minimum(T_END, np.nan_to_num(next_s) * RATE_HZ + P_START).astype(int)
    lone = (label == "V") & (next_s > ROOMY_RR_S) & (rr_s > 0.42)
    return Donor(
        [_piece(signal, at + P_START, at + QRS_START) for at in peak[steady]],
        [_piece(signal, peak[i] + QRS_START, end[i]) for i in np.flatnonzero(steady)],
        [_piece(signal, peak[i] + V_START, end[i]) for i in np.flatnonzero(lone)],
        float(np.median(rr_s[steady])),
    )


def _focus(donor, random):
    """What an ectopic focus makes of a sinus P wave: a lead mix, a notch and an earlier end."""
    usual = gaussian_filter1d(np.median(donor.p_waves, axis=0), 1.5, axis=1)
    leads, change = len(usual), random.choice([0, 0.15, 0.4, 0.7, 1.0, 1.0])
    mix = np.eye(leads) * (1 - change * random.uniform(0, 1.6, leads))
    mix += change * random.normal(0, 0.5 / leads**0.5, (leads, leads))
    wave = mix @ usual + change * random.normal(0, 3, (leads, 1)) * np.gradient(usual, axis=1)
    delay = round(change * random.uniform(-7, 10))
    moved = wave.take(np.arange(wave.shape[1]) - delay, axis=1, mode="clip")
    return _piece(moved, 0, moved.shape[1]) - usual


def _fibrillation_waves(donor, samples, random):
    size = np.median(donor.p_waves, axis=0).std(axis=1, keepdims=True) * random.uniform(0.1, 0.9)
    hz = random.uniform(5, 8) + 12 * gaussian_filter1d(random.normal(size=samples), 25)
    phase = 2 * np.pi * np.cumsum(hz) / RATE_HZ + random.uniform(0, 6, size.shape)
    return size * (np.sin(phase) + 0.3 * np.sin(2 * phase))


@cache
def _healthy_intervals():
    days = []
    for record in records("nsrdb-beats"):
        marks = wfdb.rdann(str(record), "atr")
        kind = class_indices(marks.symbol)
        rr_s, normal = np.diff(marks.sample[kind >= 0]) / marks.fs, kind[kind >= 0] == 0
        days.append(rr_s[normal[1:] & normal[:-1] & (rr_s > 0.35) & (rr_s < 1.7)])
    return np.concatenate(days)


@cache
def _fibrillating_intervals():
    rhythms = (read_rhythm(record, "qrs") for record in records("afdb-beats"))
    rr_s = np.concatenate([np.diff(one.time_s)[one.in_af[1:] == 1] for one in rhythms])
    return rr_s[(rr_s > 0.28) & (rr_s < 2.2)]


def _real_cycles(random):
    """A healthy subject's sinus rhythm, with its variability raised or lowered."""
    rr_s = _healthy_intervals()[random.integers(len(_healthy_intervals()) - 2000) :][:2000]
    usual_s = np.median(rr_s)
    return np.maximum(
        usual_s * (rr_s / usual_s) ** random.uniform(0.7, 1.6) * random.uniform(0.9, 1.25), 0.36
    )


def collage(donor, wide_donor, seconds, random):
    """A strip, and whether each beat is in AF.

    `wide_donor` has a bundle branch block, and lends the complexes that `donor` lacks.
    """
    cycles_s = _real_cycles(random) if random.random() < 0.55 else None
    rhythm = Rhythm(random, seconds, cycles_s, _fibrillating_intervals())
    beats = rhythm.play()
    peak = np.rint((1 + np.cumsum([beat.rr_s for beat in beats])) * RATE_HZ).astype(int)
    leads, height = len(donor.complexes[0]), np.ptp(donor.complexes[0], axis=1).max()
    signal = np.zeros((leads, peak[-1] + 2 * RATE_HZ))
    borrowed = random.choice(len(wide_donor.complexes[0]), leads)
    wide = [wave[borrowed] for wave in wide_donor.complexes]
    wide = [wave * height / np.ptp(wide[0], axis=1).max() for wave in wide]
    broader, taller = random.uniform(1.05, 1.35), random.uniform(0.7, 1.8)
    ventricular = donor.ventricular or [
        np.pad(taller * stretched(wave, broader), ((0, 0), (QRS_START - V_START, 0)))
        for wave in wide
    ]
    foci = [0, *(_focus(donor, random) for _ in range(FOCI))]
    # Without P waves, nothing tells a bundle branch block from a ventricular rhythm.
    p_gain = 1 if rhythm.episode == "bundle" else random.choice([1, 1, 1, 0.5, 0.1])
    # The pacemaker wanders within the sinus node as the rate changes.
    wander = _focus(donor, random) * random.choice([0, 0, 0, 2, 4])
    longer_pr = random.choice([0, 0, 0, random.integers(30)])
    early_gain = 1 + random.normal(0, 0.08, (leads, 1))
    f_waves = _fibrillation_waves(donor, signal.shape[1], random)

    def add(wave, start):
        signal[:, start : start + wave.shape[1]] += wave

    first, recent_s = random.integers(len(donor.complexes)), beats[0].rr_s
    for turn, (beat, at) in enumerate(zip(beats, peak, strict=True), start=first):
        recent_s += 0.1 * (min(beat.rr_s, 1.3) - recent_s)
        if beat.atrium >= SINUS:
            wave = donor.p_waves[turn % len(donor.p_waves)] + foci[beat.atrium]
            wave += wander * np.clip(beat.rr_s / recent_s - 1, -0.1, 0.25) * (beat.atrium == SINUS)
            add(p_gain * wave, at + P_START - longer_pr)
        elif beat.atrium == FIBRILLATING:
            start = at - round(beat.rr_s * RATE_HZ)
            add(f_waves[:, start:at], start)
        share = random.uniform(0.3, 0.6) if beat.label == "F" else beat.label == "V"
        if share:
            add(share * ventricular[turn % len(ventricular)], at + V_START)
        if beat.label in "NSF":
            waves = wide if beat.wide else donor.complexes
            wave = waves[turn % len(waves)] * (early_gain if beat.label == "S" else 1 - share)
            add(wave[:, : QRS_END - QRS_START], at + QRS_START)
            add(
                stretched(wave[:, QRS_END - QRS_START :], (recent_s / donor.rr_s) ** 0.5),
                at + QRS_END,
            )

    if random.random() < 0.3:  # a change of posture
        turned = np.eye(leads) + random.normal(0, 0.3 / leads**0.5, (leads, leads))
        at = random.integers(signal.shape[1])
        signal[:, at:] = turned @ signal[:, at:]
    hiss = gaussian_filter1d(random.normal(size=signal.shape), 1, axis=1)
    signal += random.uniform(0.004, 0.025) * height * hiss
    real = np.array([beat.label != "x" for beat in beats])
    strip = Strip.of(signal, peak, [beat.label for beat in beats]).with_beats(real)
    return strip, np.array([beat.atrium == FIBRILLATING for beat in beats], float)[real]
