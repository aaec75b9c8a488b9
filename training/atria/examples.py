"""Training windows for the atria's network: collages, and real strips of a known rhythm."""

from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from holtercloud.ecg.atria.inputs import LIVE, POINT_HZ, POINTS, STEP_HZ, atrial_inputs
from holtercloud.ecg.atria.reading import (
    BLOCKED,
    ECTOPIC,
    FIRST_RHYTHM,
    OUTPUTS,
    P_SPREAD,
    S_BEAT,
    V_BEAT,
)
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.traces import trace
from holtercloud.ecg.families.finding import find_families
from holtercloud.ecg.isoelectric.curve import fit_isoelectric, subtract_isoelectric
from holtercloud.ecg.rhythm.kinds import FLUTTER, JUNCTIONAL, SINUS
from training.collage.drawing import FAINTEST_P, collage
from training.detector.examples import Example
from training.labels.variants import relabelled
from training.material import artefact
from training.material.strips import (
    CONDUCTED,
    RATE_HZ,
    around,
    lead_mixing,
    levelled,
    may_be_rhythm,
    one_of,
    pick,
    qrs_size,
    window_of,
)

# Shares of the examples, and of the collages' donors.
KINDS = {"collage": 0.67, "holter": 0.07, "resting": 0.045, "normal": 0.085, "af": 0.085}
KINDS |= {"other": 0.02, "resting af": 0.013, "resting flutter": 0.012}
FOLDED_KINDS = {"holter": 0.4, "resting": 0.2, "resting af": 0.22, "resting flutter": 0.18}
DONORS = {"holter": 0.2, "resting": 0.5, "normal": 0.3}
UNREADABLE = 0.3  # the level of artefact from which nothing is asked


class Drawer:
    def __init__(self, subjects, lenders, artefacts, rng):
        self.lenders, self.artefacts, self.rng = lenders, artefacts, rng
        self.subjects = {kind: [] for kind in KINDS}
        for one in subjects:
            kind = one.kind
            if kind == "resting" and one.findings & {"AFIB", "AFL", "AFLT"}:
                kind += " flutter" if one.rhythm == one_of(FLUTTER) else " af"
            if len(one.strip.beats) > 4 and kind in KINDS:
                self.subjects[kind].append(one)
        self.donors = {
            kind: [one.donors for one in self.subjects[kind] if one.donors] for kind in DONORS
        }

    def happens(self, chance):
        return self.rng.random() < chance

    def _kind(self, shares):
        return self.rng.choice(list(shares), p=list(shares.values()))

    def example(self, kinds=KINDS, episode=None):
        rng, kind = self.rng, self._kind(kinds)
        seconds = rng.choice([10, 30, 45], p=[0.14, 0.56, 0.3])
        if kind == "collage":
            donor = pick(pick(self.donors[self._kind(DONORS)], rng), rng)
            donor = donor.through(lead_mixing(len(donor.complex), rng))
            strip = collage(donor, self.lenders, seconds, rng, episode)
        else:
            strip = pick(self.subjects[kind], rng).strip
            strip = self._excerpt(strip, seconds) if kind == "holter" else strip
            mixing = lead_mixing(len(strip.signal), rng)
            strip = _as_far_as_shown(strip.through(lambda signal: mixing @ signal))
        if len(strip.beats) < 2:
            return self.example(kinds, episode)
        strip = self._spoilt(strip, kind not in ("normal", "af", "other"))
        speed = np.exp(rng.normal(0, 0.03 if kind == "collage" else 0.08))
        rate_hz = rng.choice([RATE_HZ, 125], p=[0.7, 0.3])
        signal = resample_poly(strip.signal, rate_hz, RATE_HZ, axis=1, padtype="edge")
        conditioned = condition(window_of(signal, round(rate_hz * speed)))
        per_second = RATE_HZ * conditioned.rate_hz / rate_hz
        position = self._as_detected(strip) * (rate_hz / RATE_HZ)
        position = position[(position >= 0) & (position <= signal.shape[1] - 1)]
        corrected = subtract_isoelectric(conditioned, fit_isoelectric(conditioned, position))
        inputs = atrial_inputs(trace(conditioned), find_families(conditioned, corrected, position))
        targets = _targets(strip, inputs.shape[2], per_second)
        targets[:, ~inputs[:, LIVE].any(axis=0)] = np.nan
        return Example(inputs.astype(np.float16), targets.astype(np.float16))

    def _excerpt(self, strip, seconds):
        length = seconds * RATE_HZ
        telling = strip.beats[(strip.label == "S") | (strip.rhythm != one_of(SINUS))]
        start = self.rng.integers(len(strip) - length)
        if len(telling) and self.happens(0.5):
            start = np.clip(pick(telling, self.rng) - length // 2, 0, len(strip) - length)
        return strip.cut(start, start + length)

    def _spoilt(self, strip, is_clean):
        rng = self.rng
        if is_clean and self.happens(0.3):
            strip = artefact.as_by_a_patch(strip, rng)
        if self.happens(0.3 if is_clean else 0.15):
            strip = artefact.with_noise(strip, self.artefacts, rng, -2.2)
        if self.happens(0.2):
            strip = artefact.with_handling(strip, self.artefacts.handling, rng, 15)
        if len(strip.signal) > 1 and self.happens(0.04):  # one lead has come off
            signal = strip.signal.copy()
            signal[0] = artefact.draw_noise((1, len(strip)), self.artefacts, rng) * signal[1].std()
            strip = replace(strip, signal=signal)
        return strip

    def _as_detected(self, strip):
        """A detector marks another peak of the complex, and now and then misses a beat."""
        beats = strip.beats + self.rng.normal(0, 2) + self.rng.normal(0, 0.3, len(strip.beats))
        return np.sort(beats[self.rng.random(len(beats)) > 0.04 * self.happens(0.1)])


def _as_far_as_shown(strip):
    """Where these leads show no P wave, nothing tells sinus rhythm from a junctional one."""
    in_sinus = strip.rhythm == one_of(SINUS)
    if not in_sinus.any():
        return strip
    if len(strip.p_waves):
        p_wave = levelled(around(strip.signal, strip.p_waves["sample"], 18, 18).mean(axis=1))
        if (np.ptp(p_wave, axis=1) > FAINTEST_P * qrs_size(strip)[:, 0]).any():
            return strip
    rhythm = np.where(in_sinus, one_of(SINUS, JUNCTIONAL), strip.rhythm)
    strip = replace(strip, rhythm=rhythm, p_known=np.zeros(len(strip), bool))
    return relabelled(strip, in_sinus & (strip.label == "N"), CONDUCTED)


def _targets(strip, steps, per_second):
    """(output, step), NaN where unknown. The rhythms' rows say what it may be."""
    targets = np.full((len(OUTPUTS), steps), np.nan, np.float32)
    sample = (np.arange(steps * POINTS) * (per_second / POINT_HZ)).astype(int)
    inside, sample = sample < len(strip), sample.clip(max=len(strip) - 1)
    readable = inside & (artefact.artefact_level(strip).min(axis=0)[sample] < UNREADABLE)
    bells = np.zeros(len(sample))
    point = strip.p_waves["sample"] * (POINT_HZ / per_second)
    near = (point.astype(int)[:, None] + np.arange(-4, 6)).clip(0, len(bells) - 1)
    np.maximum.at(bells, near, np.exp(-0.5 * ((near - point[:, None]) / P_SPREAD) ** 2))
    targets[:POINTS] = (
        np.where(strip.p_known[sample] & readable, bells, np.nan).reshape(-1, POINTS).T
    )
    for shift in (-1, 1):  # a mark near a step's edge is read from either side
        at = ((point + shift) / POINTS).astype(int).clip(0, steps - 1)
        targets[ECTOPIC, at], targets[BLOCKED, at] = (
            strip.p_waves["ectopic"],
            strip.p_waves["blocked"],
        )
        at = (strip.beats * (STEP_HZ / per_second) + shift / 3).astype(int).clip(0, steps - 1)
        for row, label, others in ((S_BEAT, "S", "NV"), (V_BEAT, "V", "NSc")):
            targets[row, at] = np.select(
                [strip.label == label, np.isin(strip.label, list(others))], [1, 0], np.nan
            )
    following = strip.beats.searchsorted(sample[::POINTS] - 12)
    is_known = readable[::POINTS] & (following < len(strip.beats)) & strip.known[sample[::POINTS]]
    may_be = may_be_rhythm(strip.rhythm.take(following, mode="clip"))
    targets[FIRST_RHYTHM:] = np.where(is_known, may_be, np.nan)
    return targets
