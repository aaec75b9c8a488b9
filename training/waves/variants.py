"""Vary the marked cycles into the rates, shapes, lead sets and noise of ambulatory recordings."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from holtercloud.ecg.types import Float32, Float64
from holtercloud.ecg.waves.marking import INPUT_S, P_MARKS
from holtercloud.ecg.waves.resampling import RATE_HZ
from training.waves.cycles import CYCLE_S, Cycle, mean_known

Rng = np.random.Generator

USUAL_MARKS_S = np.array([-0.21, -0.15, -0.1, -0.05, 0.05, 0.17, 0.27, 0.36])
ONSETS, OFFSETS = [0, 3, 5], [2, 4, 7]
LEAD_II = 1


def vary(cycle: Cycle, donor: Cycle, leads: int, rng: Rng) -> Cycle:
    """A new example of this many leads, on the model's own time axis.

    It may get the donor's P wave, so that no shape of QRS tells whether there is one.
    """
    cycle = _choose_leads(cycle, leads, rng)
    is_marked = np.isfinite(cycle.marks_s[[3, 4, 7]]).all()
    if is_marked and rng.random() < 0.5:
        beat, other = _isolate(cycle), _isolate(_choose_leads(donor, leads, rng))
        if rng.random() < (0.35 if beat.has_p > 0.5 else 0.7):
            beat = _graft_p(beat, other)
        cycle = _in_new_rhythm(_reshape(beat, rng), other, rng)
    else:
        cycle = _warp(cycle, np.exp(rng.normal(0, 0.09) + rng.normal(0, 0.07, 6)))
    shift_s = rng.normal(0, 0.015) + (rng.random() < 0.15) * rng.uniform(-0.04, 0.04)
    time_s = INPUT_S + shift_s
    if rng.random() < 0.1:  # as short as a family's template
        time_s = np.clip(INPUT_S, -0.4, 0.7) + shift_s
    signal = _disturb(_read(cycle.signal_mv, time_s), rng)
    return replace(cycle, signal_mv=signal, marks_s=cycle.marks_s - shift_s)


def _choose_leads(cycle: Cycle, leads: int, rng: Rng) -> Cycle:
    """A wave lasts from its first onset to its last offset in these leads, but for stray marks."""
    chosen = rng.permutation(len(cycle.signal_mv))[:leads]
    if len(cycle.marks_s) == 1:
        return Cycle(cycle.signal_mv[chosen], cycle.marks_s[0], cycle.has_p[0], cycle.rr_s)
    if leads == 1 and rng.random() < 0.3:
        chosen = np.array([LEAD_II])
    marks = cycle.marks_s[chosen]
    joint = mean_known(marks)
    ordered, known = np.sort(marks, axis=0), np.isfinite(marks).sum(axis=0)
    strays = known // 4
    joint[ONSETS] = ordered[strays[ONSETS], ONSETS]
    joint[OFFSETS] = ordered[(known - 1 - strays)[OFFSETS], OFFSETS]
    return Cycle(cycle.signal_mv[chosen], joint, np.fmax.reduce(cycle.has_p[chosen]), cycle.rr_s)


def _corners(cycle: Cycle) -> Float64:
    """The onset and offset of P and of QRS, and the offset of T; usual ones where unmarked."""
    corners = np.where(np.isnan(cycle.marks_s), USUAL_MARKS_S, cycle.marks_s)[[0, 2, 3, 4, 7]]
    return np.maximum.accumulate(corners) + 1e-3 * np.arange(5)


def _warp(cycle: Cycle, stretch: Float64) -> Cycle:
    """Stretch the rest before P, P, PQ, QRS, ST-T and the rest after T, each by its factor."""
    old = np.concatenate([[-3.0], _corners(cycle), [3.0]])
    new = np.append(0, np.cumsum(np.diff(old) * stretch))
    new -= np.interp(0, old, new)
    signal = _read(cycle.signal_mv, gaussian_filter1d(np.interp(CYCLE_S, new, old), 2))
    rr_s = np.abs(np.interp(cycle.rr_s * [-1, 1], old, new))
    return Cycle(signal, np.interp(cycle.marks_s, old, new), cycle.has_p, rr_s)


def _isolate(cycle: Cycle) -> Cycle:
    """Fade out the neighbouring beats, and all before the QRS complex if there is no P wave."""
    p_on, _, qrs_on, _, t_off = _corners(cycle)
    end = np.clip(cycle.rr_s[1] + p_on - 0.02, t_off + 0.06, t_off + 0.3)
    start = (p_on - 0.08, p_on - 0.02) if cycle.has_p > 0.5 else (qrs_on - 0.03, qrs_on)
    signal = cycle.signal_mv * _gate(*start, max(t_off + 0.02, end - 0.1), end)
    return replace(cycle, signal_mv=signal)


def _atrial(beat: Cycle) -> Float64:
    _, p_off, qrs_on, _, _ = _corners(beat)
    return _gate(-4, -3, min(p_off, qrs_on - 0.02), qrs_on)


def _graft_p(beat: Cycle, donor: Cycle) -> Cycle:
    """The donor's P wave and PR interval, in proportion to the size of the beat."""
    lag_s = _corners(beat)[2] - _corners(donor)[2]
    scale = np.ptp(beat.signal_mv) / (np.ptp(donor.signal_mv) + 1e-6)
    p_wave = scale * _read(donor.signal_mv * _atrial(donor), CYCLE_S - lag_s)
    marks = beat.marks_s.copy()
    marks[P_MARKS] = donor.marks_s[P_MARKS] + lag_s
    return Cycle(beat.signal_mv * (1 - _atrial(beat)) + p_wave, marks, donor.has_p, beat.rr_s)


def _reshape(beat: Cycle, rng: Rng) -> Cycle:
    """Scale, invert or remove the P wave, scale or invert the T wave, and shift the ST segment."""
    *_, qrs_off, t_off = _corners(beat)
    leads, marks, has_p = len(beat.signal_mv), beat.marks_s.copy(), beat.has_p
    p_gain, t_gain = np.exp(rng.normal(0, 0.35, (2, leads, 1)) + rng.normal(0, 0.25, (2, 1, 1)))
    p_gain *= 0.8 * rng.choice([1, -1], p=[0.85, 0.15])
    t_gain *= rng.choice([1, -1], p=[0.85, 0.15])
    if not has_p > 0.5 or rng.random() < 0.2:
        p_gain, has_p, marks[P_MARKS] = 0 * p_gain, np.float64(0), np.nan
    repolarizing = _gate(qrs_off, qrs_off + 0.08, 3, 4)
    signal = beat.signal_mv * (1 + (p_gain - 1) * _atrial(beat) + (t_gain - 1) * repolarizing)
    if rng.random() < 0.25:
        shifted = _gate(qrs_off - 0.04, qrs_off, (qrs_off + t_off) / 2, t_off - 0.02)
        signal += np.ptp(signal, axis=1, keepdims=True) * rng.normal(0, 0.07, (leads, 1)) * shifted
    return Cycle(signal, marks, has_p, beat.rr_s)


def _in_new_rhythm(beat: Cycle, other: Cycle, rng: Rng) -> Cycle:
    """Fit an isolated beat to another heart rate, and set it between copies of itself.

    Or it comes early after the other beat, whose T wave then lies where a P wave would.
    """
    _, p_off, qrs_on, qrs_off, t_off = _corners(beat)
    has_p, size = beat.has_p, np.ptp(beat.signal_mv, axis=1, keepdims=True)
    rr_s = np.exp(rng.uniform(np.log(0.33), np.log(1.4)))
    stretch = np.exp(rng.normal(0, [0, 0.1, 0.3, 0.13, 0.1, 0.1]))
    stretch[4] *= np.clip(rr_s / beat.rr_s.mean(), 0.3, 1.5) ** 0.5
    stretch[1:3] *= min(rr_s / 0.6, 1) ** 0.5
    if rng.random() < 0.12:  # a long QT, at a rate that has room for it
        rr_s = max(rr_s, rng.uniform(0.8, 1.9))
        stretch[4] = rng.uniform(0.48, 0.75) / (t_off - qrs_off + 0.05)
    if rng.random() < 0.12:  # a first-degree block
        stretch[2] += rng.uniform(0.03, 0.18) / max(qrs_on - p_off, 0.03)
    if rng.random() < 0.15:  # as wide as a bundle branch block or a ventricular beat
        stretch[3] = max(1, rng.uniform(0.12, 0.19) / (qrs_off - qrs_on))
    beat = _warp(beat, stretch)

    p_on, _, qrs_on, _, t_off = _corners(beat)
    shortest_s = t_off - (p_on + 0.06 if has_p else qrs_on)
    around_s = np.maximum(rr_s * np.exp(rng.normal(0, rng.choice([0.02, 0.25]), 2)), shortest_s)
    signal = beat.signal_mv.copy()
    blur = rng.choice([0.3, 2, 6] if has_p else [0.3, 4, 15])  # neighbours move within an average
    around = beat.signal_mv
    if np.isfinite(other.marks_s[-1]) and rng.random() < (0.15 if has_p else 0.35):
        scale = np.ptp(signal) / (np.ptp(other.signal_mv) + 1e-6) * np.exp(rng.normal(-0.2, 0.35))
        around, blur = scale * other.signal_mv, min(blur, 4)
        early_s = other.marks_s[-1] - (p_on + 0.03 if has_p else qrs_on) + rng.uniform(0, 0.2)
        around_s = np.array([early_s, max(early_s, shortest_s) * rng.uniform(1.2, 2.4)])
    neighbour = gaussian_filter1d(around, blur) * _gate(-0.8, -0.75, 1.05, 1.1)
    for lag_s in (-around_s[0], around_s[1], 2 * around_s[1]):
        signal += _read(neighbour, CYCLE_S - lag_s)
    if not has_p and rng.random() < 0.6:
        signal += size * _atrial_waves(len(signal), rng)
    signal -= _read(signal, np.array([qrs_on - 0.012]))
    return Cycle(signal, beat.marks_s, has_p, around_s)


def _atrial_waves(leads: int, rng: Rng) -> Float64:
    """Fibrillation or flutter, in QRS sizes."""
    flutter = rng.random() < 0.35
    pace = rng.uniform(4, 5.5) if flutter else rng.uniform(4.5, 9)
    drift = gaussian_filter1d(rng.normal(0, 0.1 if flutter else 1.8, (2, len(CYCLE_S))), 15)
    phase = 2 * np.pi * np.cumsum(pace * (1 + drift[0])) / RATE_HZ + rng.uniform(0, 7, (leads, 1))
    shape = np.sin(phase) + rng.normal(0, 0.3) * np.sin(2 * phase)
    size = np.exp(rng.normal(-2.9 if flutter else -4, 0.6, (leads, 1)))
    return size * shape * (1 + 2 * drift[1])


def _disturb(signal: Float64, rng: Rng) -> Float32:
    """Change each lead's gain and sign, and add noise, wander and a wrong level."""
    leads, samples = signal.shape
    size = np.ptp(signal, axis=1, keepdims=True)
    if rng.random() < 0.5:
        noise = gaussian_filter1d(rng.normal(0, 1, signal.shape), rng.uniform(0.8, 2.5))
        signal = signal + size * np.exp(rng.normal(-4.4, 0.9, (leads, 1))) * noise
    if rng.random() < 0.5:
        angle = rng.uniform(1, 12, (leads, 1)) * INPUT_S + rng.uniform(0, 7, (leads, 1))
        signal = signal + size * rng.normal(0, 0.02, (leads, 1)) * np.sin(angle)
    if leads > 1 and rng.random() < 0.06:  # a lead of noise alone
        noise = gaussian_filter1d(rng.normal(0, 1, samples), rng.uniform(1, 10))
        signal[0] = size[0] * rng.uniform(0.02, 0.7) * noise / np.ptp(noise)
    sign = rng.choice([1, -1], (leads, 1), p=[0.7, 0.3])
    return (signal * sign * np.exp(rng.normal(0, 0.35, (leads, 1)))).astype(np.float32)


def _gate(*corners_s: float) -> Float64:
    """Rises smoothly from 0 to 1 between the first two times, and falls between the last two."""
    return np.sin(np.pi / 2 * np.interp(CYCLE_S, corners_s, [0, 1, 1, 0])) ** 2


def _read(signal: Float32 | Float64, time_s: Float64) -> Float64:
    return np.array([np.interp(time_s, CYCLE_S, lead) for lead in signal])
