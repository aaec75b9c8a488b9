"""The pace of the sinus node and of fibrillation: drawn, or taken from real recordings."""

from functools import cache

import numpy as np

from training.datasets import records
from training.material.rhythm_marks import read_beats


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def sinus_cycles(random, seconds):
    """The length of each sinus cycle."""
    if random.random() < 0.45:
        return _real_cycles(random, round(3 * seconds) + 40)
    limits_s = [(0.55, 1.25), (1.1, 1.9), (0.36, 0.6)][random.choice(3, p=[0.68, 0.2, 0.12])]
    return _drawn_cycles(random, max(seconds, 120), random.uniform(*limits_s))


def _drawn_cycles(random, seconds, mean_s):
    """With breathing, drift, arousals and exercise."""
    time_s = np.arange(0, 2 * seconds, mean_s)
    breath_s = random.uniform(3.2, 9) * max(mean_s, 0.9)
    phase = np.cumsum(random.normal(1, 0.3, len(time_s))) * 2 * np.pi * mean_s / breath_s
    depth = log_uniform(random, 0.005, 0.18) * min(mean_s, 1) ** 2
    depth *= 1 + 0.5 * np.sin(time_s / random.uniform(4, 20))
    drift = np.convolve(random.normal(size=len(time_s)), np.hanning(random.integers(7, 50)), "same")
    level = depth * np.sin(phase) + random.uniform(0.005, 0.06) * drift / drift.std()
    for _ in range(random.poisson(0.6 + seconds / 400)):
        since_s = np.maximum(time_s - random.uniform(-20, seconds), 0)
        rise_s = log_uniform(random, 2, 40)
        hold_s = rise_s * random.uniform(2, 8)
        falling = np.exp(-np.maximum(since_s - hold_s, 0) / (rise_s * random.uniform(0.7, 2)))
        height = random.uniform(0.1, 0.25 + 0.12 * np.log(rise_s))
        level += height * np.expm1(-since_s / rise_s) * falling
    return np.maximum(mean_s * np.exp(level), 0.33)


@cache
def _healthy_intervals():
    days = []
    for beats in map(read_beats, records("nsrdb-beats")):
        rr_s, normal = np.diff(beats.time_s), beats.label == "N"
        days.append(rr_s[normal[1:] & normal[:-1] & (rr_s > 0.35) & (rr_s < 1.7)])
    return np.concatenate(days)


def _real_cycles(random, count):
    """A healthy subject's sinus rhythm, with its variability raised or lowered."""
    rr_s = _healthy_intervals()[random.integers(len(_healthy_intervals()) - count) :][:count]
    usual_s = np.median(rr_s)
    scaled_s = usual_s * (rr_s / usual_s) ** random.uniform(0.3, 1.6) * random.uniform(0.9, 1.3)
    return np.maximum(scaled_s, 0.34)


@cache
def _fibrillating_intervals():
    days = [read_beats(record, "qrs") for record in records("afdb-beats")]
    days = [np.diff(one.time_s)[one.in_af[1:] == 1][:5000] for one in days]
    for one in map(read_beats, records("vitaldb-beats")):
        conducted = np.isin(one.label, ["N", "S"]) & (one.in_af == 1)
        rr_s = np.diff(one.time_s)[conducted[1:] & conducted[:-1]].clip(0.1)
        if len(rr_s) > 100 and np.median(np.abs(np.diff(np.log(rr_s)))) > 0.07:  # not flutter
            days.append(rr_s)
    rr_s = np.concatenate(days)
    return rr_s[(rr_s > 0.27) & (rr_s < 2.4)]


def fibrillating_intervals(random, count):
    real_s = _fibrillating_intervals()
    return real_s[random.integers(len(real_s) - count) :][:count] * random.uniform(0.8, 1.3)
