"""Training windows for the QRS detector: real recordings, rearranged, distorted and made noisy."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import resample_poly

from holtercloud.ecg.conditioning.multivectors import MULTIVECTORS
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.inputs import FRAME_HZ, LIVE, signal_inputs
from holtercloud.ecg.detectors.reading import prepared
from holtercloud.ecg.detectors.traces import trace
from training.material import artefact, rhythms
from training.material.strips import RATE_HZ, around, lead_mixing, pick, qrs_size, window_of

KINDS = {"holter": 0.31, "resting": 0.14, "hand-held": 0.31, "rearranged": 0.2, "noise": 0.04}
DIAGNOSES = {"normal": 0.62, "other": 0.22, "af": 0.08, "noisy": 0.08}
HALF_HIDDEN = 0.38  # the level of artefact at which a reader is as likely to fail as not
AT_BEAT, NEAR_BEAT = 1.0, 2.0  # frames: between these, a beat is neither right nor wrong


@dataclass(frozen=True)
class Example:
    inputs: np.ndarray  # (lead, input, frame)
    # (row, frame), NaN where unknown: each of the outputs; and whether the strip was called noisy.
    targets: np.ndarray


class Drawer:
    def __init__(self, material, rng):
        self.material, self.rng = material, rng
        self.resting = list(material.resting.values())
        self.hand_held = {name: [] for name in DIAGNOSES}
        for strip, diagnosis in material.hand_held.values():
            self.hand_held[diagnosis].append(strip)

    def happens(self, chance):
        return self.rng.random() < chance

    def example(self, network=None):
        """With the templates that `network` finds, or without any."""
        rng = self.rng
        strip, hidden, noisy = self._strip()
        speed = np.exp(rng.normal(-0.02, 0.14 if np.isnan(noisy) else 0.07))
        rate_hz = rng.choice([RATE_HZ, 125, 110], p=[0.7, 0.2, 0.1])
        signal = resample_poly(strip.signal, rate_hz, RATE_HZ, axis=1, padtype="edge")
        if self.happens(0.3):
            step = qrs_size(strip) * 2 ** rng.uniform(-9, -4.5)
            signal = np.rint(signal / step) * step
        window = window_of(signal, max(100, round(rate_hz * speed)))
        multivector = rng.choice(list(MULTIVECTORS), p=[0.04, 0.04, 0.88, 0.04])
        traces = trace(condition(window, multivector=multivector))
        inputs = prepared(traces, network)[0] if network else signal_inputs(traces)
        per_frame = RATE_HZ * window.rate_hz / rate_hz / FRAME_HZ
        targets = _targets(strip, hidden, noisy, inputs.shape[2], per_frame)
        targets[:, ~inputs[:, LIVE].any(axis=0)] = np.nan
        return Example(inputs.astype(np.float16), targets.astype(np.float16))

    def _strip(self):
        """A strip, where it holds no ECG, and, if it is unchanged, whether it was called noisy."""
        rng, material = self.rng, self.material
        kind = rng.choice(list(KINDS), p=list(KINDS.values()))
        seconds = rng.choice([2, 4, 10, 32, 64], p=[0.03, 0.03, 0.1, 0.54, 0.3])
        if kind == "hand-held" and material.hand_held:
            diagnosis = rng.choice(list(DIAGNOSES), p=list(DIAGNOSES.values()))
            strip = pick(self.hand_held[diagnosis], rng)
            if not len(strip.beats) or self.happens(0.45):
                return strip, np.zeros(len(strip), bool), float(diagnosis == "noisy")
        elif kind == "resting" or (kind == "rearranged" and self.happens(0.6)):
            strip = self._some_leads(pick(self.resting, rng))
        else:
            strip = self._some_leads(self._excerpt(pick(material.holters, rng), seconds))

        if kind == "rearranged":
            strip = rhythms.rearrange(strip, min(seconds, 32), material, rng)
        elif kind != "hand-held" and self.happens(0.15):
            strip = rhythms.silence(strip, rng)
        elif self.happens(0.6 if kind == "hand-held" else 0.3):
            strip = rhythms.with_extrasystoles(strip, material.donors, rng)
        if self.happens(0.15):
            strip = rhythms.with_extra_waves(strip, rng)
        if self.happens(0.15):
            strip = artefact.change_gain(strip, rng)
        if kind != "hand-held" and self.happens(0.3):
            strip = artefact.as_by_a_patch(strip, rng)
        return *self._spoilt(strip, kind), np.nan

    def _spoilt(self, strip, kind):
        rng, artefacts, size = self.rng, self.material.artefacts, qrs_size(strip)
        hidden = np.zeros(len(strip), bool)
        if kind == "noise":
            hidden = artefact.bursts(len(strip), rng) > (-1 if self.happens(0.5) else 0.5)
            loudness = rng.uniform(-9 if hidden.all() else -3, 1)  # a faint stretch is a pause
            noise = artefact.draw_noise(strip.signal.shape, artefacts, rng) * size * 2**loudness
            strip = replace(strip, signal=np.where(hidden, noise, strip.signal))
        else:
            if self.happens({"holter": 0.5, "hand-held": 0.15}.get(kind, 0.3)):
                strip = artefact.with_noise(strip, artefacts, rng)
            if artefacts.handling and self.happens(0.4):
                strip = artefact.with_handling(strip, artefacts.handling, rng)
        if self.happens(0.09):
            strip = artefact.clipped(strip, rng)
        elif len(size) > 1 and self.happens(0.08):  # one lead has come off
            signal, left = strip.signal.copy(), strip.artefact.copy()
            loudness = size[0] * rng.choice([0, 0.01, 0.2, 2])
            signal[0] = artefact.draw_noise((1, len(strip)), artefacts, rng) * loudness
            left[0] = np.nan
            strip = replace(strip, signal=signal, artefact=left)
        if self.happens(0.05):
            off = artefact.bursts(len(strip), rng) > 0.5
            strip, hidden = replace(strip, signal=np.where(off, 0, strip.signal)), hidden | off
        return strip.with_beats(~hidden[strip.beats]), hidden

    def _excerpt(self, strip, seconds):
        length, ectopic = seconds * RATE_HZ, strip.beats[np.isin(strip.label, ["V", "F"])]
        start = self.rng.integers(len(strip) - length)
        if len(ectopic) and self.happens(0.3):
            start = np.clip(pick(ectopic, self.rng) - length // 2, 0, len(strip) - length)
        return strip.cut(start, start + length)

    def _some_leads(self, strip):
        mixing = lead_mixing(len(strip.signal), self.rng)
        return strip.through(lambda signal: mixing @ signal)


def _targets(strip, hidden, noisy, frames, per_frame):
    targets = np.zeros((4, frames), np.float32)
    beat, ventricular, noise, called_noisy = targets
    sample = np.minimum((np.arange(frames) + 0.5) * per_frame, len(strip) - 1).astype(int)
    known = (strip.known | hidden)[sample] & (sample > 8) & (sample < len(strip) - 8)
    ventricular[~(known | strip.without_v[sample])] = np.nan
    if len(strip.beats):
        middle = _middles(strip) / per_frame - 0.5
        nearest = np.rint(np.interp(np.arange(frames), middle, np.arange(len(middle)))).astype(int)
        distance, label = np.abs(np.arange(frames) - middle[nearest]), strip.label[nearest]
        beat[distance <= NEAR_BEAT] = np.nan
        beat[distance <= AT_BEAT] = 1
        near = distance <= NEAR_BEAT + 1
        ventricular[near] = np.select([label == "V", np.isin(label, ["N", "S"])], [1, 0], np.nan)[
            near
        ]
    beat[~known] = np.nan

    # What one lead hides, another may show.
    level = 1 / (np.nansum(1 / (artefact.artefact_level(strip)[:, sample] + 1e-3), axis=0) + 1e-3)
    odds = (level / HALF_HIDDEN) ** 3
    noise[:] = np.where(hidden[sample], 1, odds / (1 + odds))
    # Where beats are unknown, so is the artefact, unless what is known of it is enough.
    noise[~known & (noise < 0.5)] = np.nan
    if not len(strip.beats) and not hidden.any():
        noise[:] = np.nan
    called_noisy[:] = noisy
    return targets


def _middles(strip):
    """Annotators mark a peak or an edge. The middle of a complex's slopes is the same for all."""
    near = np.nan_to_num(around(strip.signal - strip.artefact, strip.beats, 22, 23))
    energy = ((near[..., 4:] - near[..., :-4]) ** 2).sum(axis=0) * np.hanning(41) ** 0.5 + 1e-12
    return np.maximum.accumulate(strip.beats + energy @ np.arange(-20, 21) / energy.sum(axis=1))
