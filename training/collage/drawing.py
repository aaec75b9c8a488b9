"""Play a heart's activity with the P waves and QRS-T complexes of real subjects."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from holtercloud.ecg.rhythm.kinds import AF, ATRIAL, FLUTTER
from training.collage import playing
from training.collage.cycles import log_uniform
from training.collage.donors import P_REACH
from training.collage.heart import ABERRANT, ESCAPING, SINUS_NODE, USUAL, VENTRICULAR
from training.material.rhythms import ONSET, foreign_complex
from training.material.strips import (
    P_WAVE,
    RATE_HZ,
    Strip,
    add_wave,
    levelled,
    one_of,
    pick,
    stretched,
)

REAL_RHYTHM_SHARE = 0.14
FAINTEST_P = 0.035  # of the QRS complex, in the best lead


@dataclass(frozen=True)
class Lenders:
    """What other subjects have, where a donor lacks it."""

    p_waves: list
    wide: list  # complexes with a bundle branch block
    ventricular: list  # for each subject, its complexes
    fibrillation: list  # single leads
    backgrounds: list  # single leads without their sinus cycles, in units of the QRS complex


def collage(donor, lenders, seconds, random, episode=None):
    is_real = not episode and random.random() < REAL_RHYTHM_SHARE
    heart = random, seconds, max(donor.pr / RATE_HZ * random.uniform(0.9, 1.12), 0.11)
    activity = playing.as_it_was(*heart) if is_real else playing.made_up(*heart, episode)
    size = np.ptp(donor.complex[:, : donor.j_point], axis=1)[:, None] + 1e-3
    beats = np.rint([beat.time_s * RATE_HZ for beat in activity.beats]).astype(int)
    signal = np.zeros((len(size), beats[-1] + RATE_HZ), np.float32)
    p_wave = _sinus_p_wave(donor, lenders, size, random)
    p_waves = _draw_p_waves(signal, activity, p_wave, random)
    _draw_fibrillation(signal, activity, p_wave, lenders, random)
    _draw_flutter(signal, activity, p_wave, size, random)
    _draw_complexes(signal, activity.beats, beats, donor, size, lenders, random)

    time_s = np.arange(0, signal.shape[1] + 24, 25) / RATE_HZ
    breath = np.sin(time_s * random.uniform(1, 2.2) + random.uniform(0, 7, size.shape))
    signal *= np.repeat(1 + breath * random.uniform(0, 0.14), 25, axis=1)[:, : signal.shape[1]]
    if seconds > 100 and random.random() < 0.3:  # a change of posture
        turned = np.eye(len(size)) + random.normal(0, 0.3 / len(size) ** 0.5, (len(size),) * 2)
        at = random.integers(signal.shape[1])
        signal[:, at:] = turned @ signal[:, at:]
    for lead, height in zip(signal, size[:, 0], strict=True):
        background = _looped(pick(lenders.backgrounds, random), len(lead), random)
        lead += background * height * log_uniform(random, 0.2, 1.3)
    hiss = gaussian_filter1d(random.standard_normal(signal.shape, np.float32), 0.8)
    signal += log_uniform(random, 0.001, 0.012) * size * hiss

    rhythm = np.array([one_of(beat.rhythm) for beat in activity.beats])
    strip = Strip.of(signal, beats, [beat.label for beat in activity.beats])
    strip = replace(strip, rhythm=rhythm, p_waves=p_waves, p_known=strip.known)
    start = round(playing.LEAD_IN_S * RATE_HZ * random.uniform(0.8, 1))
    return strip.cut(start, min(start + round(seconds * RATE_HZ), len(strip)))


def _looped(wave, samples, random):
    last = len(wave) - 1
    return wave[np.abs((random.integers(2 * last) + np.arange(samples)) % (2 * last) - last)]


def _borrowed(wave, height, random):
    """In as many leads as `height` has, and about that tall."""
    wave = wave[random.choice(len(wave), len(height), replace=len(wave) < len(height))]
    return wave * height / (np.ptp(wave, axis=1)[:, None] + 1e-6)


def _sinus_p_wave(donor, lenders, size, random):
    if donor.p_wave is not None and random.random() < 0.8:
        wave = donor.p_wave * random.triangular(0.5, 1, 1.9)
    else:
        height = size * np.exp(random.normal(-2.5, 0.55, size.shape))
        wave = _borrowed(pick(lenders.p_waves, random), height, random)
    # Waves that cannot be seen would teach that there is one before every beat.
    return wave * max(FAINTEST_P / ((np.ptp(wave, axis=1) / size[:, 0]).max() + 1e-9), 1)


def _lobes(count, centre, spread, samples):
    time = (np.arange(samples) - np.reshape(centre, (count, 1))) / np.reshape(spread, (count, 1))
    return np.exp(-0.5 * time**2)


def _focus(p_wave, change, random):
    """What another focus makes of a sinus P wave. A `change` near 2 turns it over."""
    leads, height = len(p_wave), np.ptp(p_wave, axis=1)[:, None]
    lobes = _lobes(
        2,
        P_REACH + np.array([-5, 5]) + random.normal(0, 2, 2),
        random.uniform(3, 6, 2),
        p_wave.shape[1],
    )
    own = random.normal(0, 0.45, (leads, 2)) @ lobes * (height + height.mean()) / 2
    wave = p_wave * (1 - change * random.uniform(0.5, 1.15, (leads, 1))) + min(change, 1) * own
    least = 0.5 * height.sum() / (np.ptp(wave, axis=1).sum() + 1e-9)
    return wave * max(least, 1)


def _draw_p_waves(signal, activity, p_wave, random):
    changes = random.choice([0.15, 0.4, 0.7, 1.0, 1.5, 2.0], 3)
    beats = pairwise(activity.beats)
    if any(one.rhythm == ATRIAL and one.time_s - last.time_s > 0.65 for last, one in beats):
        changes = np.maximum(changes, 0.8)  # or nobody could tell a slow atrial rhythm from sinus
    shapes = [p_wave, *(_focus(p_wave, change, random) for change in (*changes, 2.0))]
    # The pacemaker wanders within the sinus node as the rate changes.
    wander = (_focus(p_wave, 0.7, random) - p_wave) * random.choice([0, 0, 0.5, 1, 2.5])
    p_waves, last_s, usual_s = np.zeros(len(activity.p_waves), P_WAVE), 0.0, 0.9
    gains = random.normal(1, random.uniform(0.02, 0.14), len(p_waves))
    for row, one in enumerate(activity.p_waves):
        pp_s, wave = min(one.time_s - last_s, 1.6), shapes[one.source]
        usual_s += (pp_s - usual_s) / min(row + 1, 10)
        if one.source == SINUS_NODE:
            wave = wave + wander * min(max(pp_s / usual_s - 1, -0.1), 0.2)
        at, last_s = round(one.time_s * RATE_HZ), one.time_s
        add_wave(signal, wave * gains[row], at - P_REACH)
        p_waves[row] = at, one.source != SINUS_NODE, not one.conducted
    return p_waves


def _faded(wave):
    ramp = np.minimum(np.arange(wave.shape[1]) / 12, 1)
    return wave * ramp * ramp[::-1]


def _draw_fibrillation(signal, activity, p_wave, lenders, random):
    if not activity.fibrillation_s:
        return
    during = np.zeros(signal.shape[1], np.float32)
    for start_s, end_s in activity.fibrillation_s:
        during[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)] = 1
    if random.random() < 0.65:
        waves = np.array(
            [_looped(pick(lenders.fibrillation, random), len(during), random) for _ in p_wave]
        )
    else:
        sway, swell = gaussian_filter1d(random.normal(size=(2, len(during))), 25)
        phase = 2 * np.pi * np.cumsum(random.uniform(4.8, 8) + 12 * sway) / RATE_HZ
        phase = phase + random.uniform(0, 6, (len(p_wave), 1))
        waves = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * (1.3 + 5 * swell)
    height = np.ptp(p_wave, axis=1)[:, None] * log_uniform(random, 0.05, 0.45)
    signal += waves * height * gaussian_filter1d(during, 6)


def _draw_flutter(signal, activity, p_wave, size, random):
    """A sawtooth, a smooth wave, or P waves with a line between them, as each lead sees it."""
    if not activity.flutter_s:
        return
    phase, cycle = np.arange(64) / 64, []
    for _ in p_wave:
        kind, knee = random.choice(3, p=[0.45, 0.3, 0.25]), random.uniform(0.55, 0.85)
        if kind == 0:
            wave = np.interp(phase, [0, knee * 0.6, knee, 1], [1, random.uniform(0.4, 0.9), 0, 1])
        elif kind == 1:
            order = np.arange(1, 4)[:, None]
            wave = random.normal(0, [1, 0.4, 0.15]) @ np.sin(
                2 * np.pi * (order * phase + random.random((3, 1)))
            )
        else:
            wave = random.normal([1, 0], 0.4) @ _lobes(2, [26, 38], random.uniform(4, 7, 2), 64)
        wave = np.roll(
            gaussian_filter1d(wave, random.uniform(1.5, 4), mode="wrap"), random.integers(64)
        )
        cycle.append((wave - wave.mean()) / np.ptp(wave) * random.choice([-1, 1]))
    height = np.ptp(p_wave, axis=1)[:, None] * np.exp(random.normal(0.3, 0.45, size.shape))
    cycle = np.array(cycle) * np.clip(height, 0.035 * size, 0.6 * size)
    for waves_s in activity.flutter_s:
        at = np.arange(round(waves_s[0] * RATE_HZ), round(waves_s[-1] * RATE_HZ))
        turns = np.interp(at / RATE_HZ, waves_s, np.arange(len(waves_s)))
        swell = np.interp(turns, np.arange(len(waves_s)), random.normal(1, 0.08, len(waves_s)))
        add_wave(signal, _faded(cycle[:, (turns * 64).astype(int) % 64] * swell), at[0])


def _aberrant(donor, size, lenders, random):
    """The complex begins as usual and ends late, or it is another subject's bundle branch block."""
    if random.random() < 0.45:
        return _borrowed(
            pick(lenders.wide, random), size * random.uniform(0.6, 1.4, size.shape), random
        )
    wave, centres = (
        donor.complex.copy(),
        ONSET + np.array([random.uniform(4, 9), random.uniform(11, 19), random.uniform(60, 75)]),
    )
    lobes = _lobes(3, centres, [random.uniform(2.5, 4), random.uniform(3.5, 6), 12], wave.shape[1])
    late = random.normal(0, 0.4, size.shape) * size
    early = random.normal(0, 0.3, size.shape) * size
    return levelled(
        wave * random.uniform(0.6, 1.1, size.shape) + np.hstack([early, late, -0.3 * late]) @ lobes
    )


def _draw_complexes(signal, beats, samples, donor, size, lenders, random):
    usual = donor.complex
    if random.random() < 0.2:  # a U wave, which is easily taken for a blocked P wave
        usual = np.pad(usual, ((0, 0), (0, max(ONSET + 175 - usual.shape[1], 0))))
        t_wave = usual[:, donor.j_point + 20 : ONSET + 100].mean(axis=1, keepdims=True)
        centre = ONSET + random.uniform(112, 135) * donor.rr_s**0.5
        u_wave = _lobes(1, min(centre, usual.shape[1] - 30), random.uniform(8, 14), usual.shape[1])
        usual = usual + t_wave * random.uniform(0.1, 0.7) * u_wave
    aberrant = _aberrant(donor, size, lenders, random)
    shapes = {USUAL: [usual], ABERRANT: [aberrant]}
    shapes[ESCAPING] = [_blend(usual, aberrant, random.uniform(0.1, 0.45))]
    for focus in range(2):
        foreign = foreign_complex(size, lenders.ventricular, random, 0.85)
        own = donor.ventricular if not focus and random.random() < 0.7 else None
        shapes[VENTRICULAR + focus] = own or [foreign * 2 ** random.triangular(-0.4, 0.5, 1.6)]
    # Filters and breathing leave a ripple before each complex, with or without a P wave.
    ripple = levelled(
        gaussian_filter1d(random.normal(size=(len(size), 110)), random.uniform(4, 14))
    )
    ripple *= size / np.ptp(ripple, axis=1)[:, None] * log_uniform(random, 0.002, 0.022)
    early_gain, j_point = 1 + random.normal(0, 0.08, size.shape), donor.j_point
    sway, adapting = random.uniform(0.005, 0.06), random.uniform(0.25, 0.5)
    t_by_rate, recent_s = random.normal(0, 0.35), None
    rr_s = np.diff(samples, prepend=2 * samples[0] - samples[1]) / RATE_HZ
    for beat, at, own_s, luck in zip(
        beats, samples, rr_s, random.normal(0, sway, (len(beats), 3)), strict=True
    ):
        own_s = min(own_s, 1.7)
        recent_s = own_s if recent_s is None else recent_s + 0.12 * (own_s - recent_s)
        wave = pick(shapes[beat.shape], random)
        if beat.label == "F":
            wave = _blend(usual, wave, random.uniform(0.3, 0.6))
        elif beat.label == "S" or (beat.rhythm in (AF, FLUTTER) and own_s < 0.8 * recent_s):
            wave = wave * early_gain
        pace_s = 0.72 * recent_s + 0.28 * own_s
        slower = (pace_s / (donor.rr_s if beat.shape < VENTRICULAR else 0.8)) ** adapting
        after = stretched(wave[:, j_point:], slower * (1 + luck[0] / 5))
        t_gain = (own_s / recent_s) ** t_by_rate * (1 + luck[1]) - 1
        after = after * (1 + t_gain * np.minimum(np.arange(after.shape[1]) / 25, 1))
        add_wave(signal, ripple, at - 100)
        add_wave(signal, np.hstack([wave[:, :j_point], after]) * (1 + luck[2] / 2), at - ONSET)


def _blend(first, second, share):
    blend = np.zeros((len(first), max(first.shape[1], second.shape[1])))
    add_wave(blend, first * (1 - share), 0)
    add_wave(blend, second * share, 0)
    return blend
