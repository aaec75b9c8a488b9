"""Stretches of real ECG at one rate, with what is known of their beats."""

import re
from dataclasses import dataclass, replace

import numpy as np
import wfdb
from scipy.signal import resample_poly

from holtercloud.ecg.rhythm.kinds import RHYTHMS
from holtercloud.ecg.types import Window
from holtercloud.validation.beat_classes import CLASSES, NOT_A_BEAT, class_indices
from training.datasets import read_window

RATE_HZ = 250
# Labels beside the EC57 classes: a beat of unknown origin, and one that is N or S.
UNKNOWN, CONDUCTED = "?", "c"
P_WAVE = np.dtype([("sample", int), ("ectopic", "f4"), ("blocked", "f4")])  # NaN where unknown


def one_of(*rhythms):
    """What a beat's rhythm may be, as a set of bits."""
    return np.uint8(sum(1 << rhythm for rhythm in set(rhythms)))


ANY_RHYTHM = one_of(*range(len(RHYTHMS)))


def may_be_rhythm(bits):
    """(rhythm, beat), from what `one_of` gives."""
    return np.unpackbits(bits[None], axis=0, count=len(RHYTHMS), bitorder="little") > 0


@dataclass(frozen=True)
class Strip:
    signal: np.ndarray  # (lead, sample)
    beats: np.ndarray  # samples
    label: np.ndarray  # (beat,)
    known: np.ndarray  # (sample,): where `beats` are all that there are
    without_v: np.ndarray  # (sample,): where there is no ventricular beat, whatever else there is
    artefact: np.ndarray  # (lead, sample): the part of the signal that is known not to be ECG
    rhythm: np.ndarray  # (beat,): what it may be, in the interval before the beat
    p_waves: np.ndarray  # of P_WAVE
    p_known: np.ndarray  # (sample,): where `p_waves` are all that there are

    @classmethod
    def of(cls, signal, beats, label, known=None):
        samples = signal.shape[1]
        return cls(
            signal.astype(np.float32),
            np.array(beats, int),
            np.array(label, "U1"),
            np.ones(samples, bool) if known is None else known,
            np.zeros(samples, bool),
            np.broadcast_to(np.float32(0), signal.shape),
            np.full(len(beats), ANY_RHYTHM),
            np.zeros(0, P_WAVE),
            np.zeros(samples, bool),
        )

    def __len__(self):
        return self.signal.shape[1]

    def cut(self, start, stop):
        inside, span = (self.beats >= start) & (self.beats < stop), slice(start, stop)
        p_waves = self.p_waves[(self.p_waves["sample"] >= start) & (self.p_waves["sample"] < stop)]
        p_waves["sample"] -= start
        return Strip(
            self.signal[:, span],
            self.beats[inside] - start,
            self.label[inside],
            self.known[span],
            self.without_v[span],
            self.artefact[:, span],
            self.rhythm[inside],
            p_waves,
            self.p_known[span],
        )

    def with_beats(self, kept):
        return replace(
            self, beats=self.beats[kept], label=self.label[kept], rhythm=self.rhythm[kept]
        )

    def through(self, change):
        """After a linear change, such as a filter or a mix of the leads."""
        artefact = change(self.artefact) if self.artefact.any() else None
        signal = change(self.signal)
        if artefact is None:
            artefact = np.broadcast_to(np.float32(0), signal.shape)
        return replace(self, signal=signal, artefact=artefact)


def read_signal(record):
    window = read_window(record)
    signal = np.nan_to_num(window.signal_mv - np.nanmedian(window.signal_mv, axis=1, keepdims=True))
    return resample_poly(signal, RATE_HZ, round(window.rate_hz), axis=1, padtype="edge")


def read_strip(record, extension="atr"):
    """A record with its annotators' beats."""
    signal, marks = read_signal(record), wfdb.rdann(str(record), extension)
    header = wfdb.rdheader(str(record))
    samples = marks.sample * RATE_HZ // round(header.fs)
    classes = class_indices(np.array(marks.symbol))
    is_beat = (classes != NOT_A_BEAT) & (samples < signal.shape[1])
    beats, label = samples[is_beat], np.array(CLASSES)[classes[is_beat]]
    label[label == "Q"] = UNKNOWN
    if (
        re.search("extrasystole|pac|aberrant", " ".join(header.comments).lower())
        and extension != "atr"
    ):
        label[:] = UNKNOWN  # wave marks call every complex N
    known = np.zeros(signal.shape[1], bool)
    known[max(beats[0] - RATE_HZ // 2, 0) + RATE_HZ // 4 : beats[-1] + RATE_HZ // 3] = True
    for sample, symbol in zip(samples, marks.symbol, strict=True):
        if symbol in "[]":
            known[sample:] = symbol == "]"
    return Strip.of(signal, beats, label, known)


def window_of(signal_mv, rate_hz=RATE_HZ, limits_mv=(np.nan, np.nan)):
    signal = np.ascontiguousarray(np.atleast_2d(signal_mv), np.float32)
    leads = tuple(f"lead{index}" for index in range(len(signal)))
    return Window(signal, float(rate_hz), leads, np.tile(np.float32(limits_mv), (len(signal), 1)))


def pick(items, rng):
    return items[rng.integers(len(items))]


def around(signal, beats, before, after):
    """(lead, beat, sample)."""
    return signal.take(np.asarray(beats)[:, None] + np.arange(-before, after), axis=1, mode="clip")


def qrs_size(strip):
    """(lead, 1): peak to peak."""
    beats = strip.beats if len(strip.beats) else np.array([0])
    return np.median(np.ptp(around(strip.signal, beats, 15, 16), axis=2), axis=1)[:, None] + 0.02


def levelled(wave):
    """A wave that begins and ends at zero."""
    samples = wave.shape[1]
    ends = np.linspace(wave[:, :3].mean(axis=1), wave[:, -3:].mean(axis=1), samples).T
    ramp = np.minimum(np.arange(samples) / 4, 1)
    return (wave - ends) * ramp * ramp[::-1]


def cut_wave(signal, start, stop):
    return levelled(signal.take(np.arange(start, stop), axis=1, mode="clip"))


def stretched(wave, factor):
    at = np.arange(0, wave.shape[1] - 1, 1 / factor)
    low = at.astype(int)
    before = wave.take(low, axis=1)
    return before + (at - low) * (wave.take(low + 1, axis=1) - before)


def add_wave(signal, wave, start):
    first, stop = max(start, 0), min(start + wave.shape[1], signal.shape[1])
    if first < stop:
        signal[:, first:stop] += wave[:, first - start : stop - start]


def lead_mixing(leads, rng):
    """A matrix that gives one to three leads: recorded ones, their differences and other mixes."""
    if leads == 1:
        return np.ones((1, 1))
    recorded = rng.permutation(np.eye(leads))
    mixing = np.vstack([recorded[:3], recorded[0] - recorded[1]])[:3]
    if rng.random() < 0.15:
        mixing[0] = recorded[0] - recorded[1]
    mixing = mixing[: rng.choice([1, 2, 3], p=[0.45, 0.42, 0.13])]
    if rng.random() < 0.3:
        mixing = mixing + rng.normal(0, 0.7 / leads, mixing.shape)
    return mixing
