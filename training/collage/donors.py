"""The waves that real subjects lend to collages, and where their own P waves lie."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from holtercloud.ecg.waves.delineation import (
    P_OFFSET,
    P_ONSET,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    mark_averages,
)
from training.material.rhythms import ONSET, lone_beats
from training.material.strips import P_WAVE, RATE_HZ, add_wave, around, cut_wave, levelled

BEFORE, AFTER = 100, 176  # samples around a beat
P_REACH = 30  # a donor's P wave begins this long before its middle
TA = 60  # and its repolarization ends this long after the QRS complex has begun
CLEAR_P_ODDS = 1.0
MOST_CYCLES = 60


@dataclass(frozen=True)
class Donor:
    """Waves are (lead, sample), and begin and end at zero."""

    p_wave: np.ndarray | None  # none if it is not clear
    pr: int  # samples from its middle to the beat
    complex: np.ndarray  # from ONSET before the beat to the end of the U wave, or the next P wave
    j_point: int  # in the complex
    whole: bool  # the T wave ends before the next P wave begins
    rr_s: float
    ventricular: list

    def through(self, mixing):
        return replace(
            self,
            p_wave=None if self.p_wave is None else mixing @ self.p_wave,
            complex=mixing @ self.complex,
            ventricular=[mixing @ wave for wave in self.ventricular],
        )


def steady_beats(strip, usable=True):
    """N beats that come on time after another, with nothing unknown between."""
    rr = np.diff(strip.beats, prepend=-(10**6), append=10**9)
    normal = (strip.label == "N") & usable
    on_time = (rr[:-1] > 0.85 * np.roll(rr[:-1], 1).clip(max=np.median(rr))) & (
        rr[:-1] < 2 * RATE_HZ
    )
    unknown = np.cumsum(~strip.known)[strip.beats]
    return normal & np.roll(normal, 1) & on_time & (unknown == np.roll(unknown, 1))


def donor_of(strip, usable=True):
    """From the median of a strip's steady beats, or None if it has too few."""
    if len(strip.beats) < 6:
        return None
    steady, rr = steady_beats(strip, usable), np.diff(strip.beats, append=0)
    steady &= np.roll(steady, -1) & (rr > 0) & (strip.beats > BEFORE)
    if steady.sum() < 4:
        return None
    chosen = np.flatnonzero(steady & (rr >= 0.92 * np.median(rr[steady])))[:MOST_CYCLES]
    cycles, rr = around(strip.signal, strip.beats[chosen], BEFORE, AFTER), np.median(rr[chosen])
    cycle = np.median(
        cycles - cycles[..., BEFORE - 50 : BEFORE - 12].mean(axis=2, keepdims=True), 1
    )
    marks_s, p_odds = mark_averages(
        cycle[None].astype(np.float32), RATE_HZ, BEFORE, np.full((1, 2), rr / RATE_HZ)
    )
    marks = np.rint(np.nan_to_num(marks_s[0], nan=1) * RATE_HZ).astype(int) + BEFORE
    qrs_onset = np.clip(marks[QRS_ONSET] - 2, BEFORE - ONSET, BEFORE - 4)
    has_p = p_odds[0] > CLEAR_P_ODDS and 3 < marks[P_ONSET] < marks[P_OFFSET] - 6 < qrs_onset
    start = marks[P_ONSET] - 3 if has_p else qrs_onset
    end = int(min(start + rr - 3 - 35 * (not has_p), BEFORE + AFTER))
    if end < BEFORE + 50:
        return None
    cycle = levelled(gaussian_filter1d(cycle, 0.5)[:, start:end])
    p_wave, pr, pq = None, 38, qrs_onset - start
    if has_p:
        # The PR segment lies below the line, and recovers under the QRS complex and ST segment.
        recovery = cycle[:, pq - 1 : pq] * np.cos(np.linspace(0, np.pi / 2, TA)) ** 2
        atrial = np.hstack([gaussian_filter1d(cycle[:, :pq], 1.2, mode="nearest"), recovery])
        add_wave(cycle, -recovery, pq)
        energy = (levelled(atrial[:, : marks[P_OFFSET] - start + 2]) ** 2).sum(axis=0) + 1e-12
        middle = round(energy @ np.arange(len(energy)) / energy.sum())
        pr = BEFORE - start - middle
        p_wave = np.pad(atrial, ((0, 0), (P_REACH, 0)))[:, middle:].astype(np.float32)
    lone = lone_beats(strip, "V")[:8]
    return Donor(
        p_wave,
        int(pr),
        np.pad(cycle[:, pq:], ((0, 0), (qrs_onset - BEFORE + ONSET, 0))).astype(np.float32),
        int(np.clip(marks[QRS_OFFSET] - BEFORE, 8, 32)) + ONSET,
        bool(marks[T_OFFSET] < end + 3),
        rr / RATE_HZ,
        [cut_wave(strip.signal, at - ONSET, at + 120) for at in lone],
    )


def with_p_waves(strip, donor, usable=True):
    """Model-labelled: a steady sinus beat has its P wave where the median cycle has it."""
    if donor is None or donor.p_wave is None:
        return strip
    (steady,) = steady_beats(strip, usable).nonzero()
    p_waves, known = np.zeros(len(steady), P_WAVE), np.zeros(len(strip), bool)
    p_waves["sample"] = strip.beats[steady] - donor.pr
    for beat in steady:
        known[strip.beats[beat - 1] + 10 : strip.beats[beat] + 10] = True
    return replace(strip, p_waves=p_waves, p_known=known)


def fibrillation_waves(strip):
    """What is left of a strip in AF without its complexes, in units of its own RMS."""
    beats = strip.beats[strip.label == "N"]
    if len(beats) < 8 or len(beats) < len(strip.beats) or strip.known.mean() < 0.85:
        return None
    room = np.diff(beats, append=len(strip))
    cycles = around(strip.signal, beats, ONSET, 120).astype(float)
    cycles -= cycles[..., :10].mean(axis=2, keepdims=True)
    cycles[
        :,
        np.arange(-ONSET, 120)
        > np.maximum(room - ONSET, np.sort(room)[-4] * (room >= np.sort(room)[-4]))[:, None],
    ] = np.nan
    usual = levelled(np.nan_to_num(np.ma.median(np.ma.masked_invalid(cycles), axis=1).filled(0)))
    left = strip.signal.astype(float)
    for beat in beats:
        add_wave(left, -usual, beat - ONSET)
    kept = np.ones(len(strip), bool)
    kept[(beats[:, None] + np.arange(-14, 16)).clip(0, len(strip) - 1)] = False
    slope = np.diff(left, prepend=left[:, :1])[:, kept]
    spread = np.median(np.abs(slope), axis=1, keepdims=True)
    left = np.cumsum(slope.clip(-5 * spread, 5 * spread), axis=1)
    left = gaussian_filter1d(left, 2) - gaussian_filter1d(left, 18)
    return list((left / (left.std(axis=1, keepdims=True) + 1e-9)).astype(np.float32))
