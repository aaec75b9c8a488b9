"""The real recordings and noises that the QRS detector learns from."""

from dataclasses import dataclass

import numpy as np
import wfdb
from scipy.signal import resample_poly

from holtercloud.validation.beat_classes import CLASSES, NOT_A_BEAT, class_indices
from training.datasets import DATA, DS1, PACED, read_window, records

RATE_HZ = 250  # of everything here, until a window is finished
NOISE_MINUTES = [(start, min(start + 2, 30)) for start in range(5, 30, 4)]  # of a stress record


@dataclass(frozen=True)
class Strip:
    signal: np.ndarray  # (lead, sample)
    beats: np.ndarray  # samples
    ventricular: np.ndarray  # (beat,)
    known: np.ndarray  # (sample,): where the annotation is complete


@dataclass(frozen=True)
class Material:
    long: list[Strip]
    short: list[Strip]
    noises: list[list[np.ndarray]]  # electrode motion and muscle, each in pieces


def development_records():
    mitdb = [DATA / "mitdb" / name for name in f"{DS1} {PACED}".split()]
    return mitdb + records("svdb")


def read_material(fold=0, folds=1):
    """All of it, or all but one fold. The stress records' original is never among it."""

    def outside(items):
        return [item for i, item in enumerate(items) if folds == 1 or i % folds != fold]

    return Material(
        [read_strip(record) for record in outside(development_records()) if record.name != "118"],
        [read_strip(record, "ii") for record in outside(records("ludb"))],
        [outside(pieces) for pieces in read_noises()],
    )


def read_strip(record, extension="atr"):
    window, marks = read_window(record), wfdb.rdann(str(record), extension)
    samples = marks.sample * RATE_HZ // round(window.rate_hz)
    classes = class_indices(np.array(marks.symbol))
    is_beat = (classes != NOT_A_BEAT) & (marks.sample < window.signal_mv.shape[1])
    signal, beats = _at_rate(window.signal_mv, window.rate_hz), samples[is_beat]
    known = np.zeros(signal.shape[1], bool)
    known[max(beats[0] - RATE_HZ // 2, 0) + RATE_HZ // 4 : beats[-1] + RATE_HZ // 3] = True
    for sample, symbol in zip(samples, marks.symbol, strict=True):
        if symbol in "[]":
            known[sample:] = symbol == "]"
    return Strip(signal, beats, classes[is_beat] == CLASSES.index("V"), known)


def read_noises():
    """Electrode motion, which is a stress record less its clean original, and muscle noise."""
    clean = read_window(DATA / "mitdb" / "118").signal_mv
    motion = _at_rate(read_window(DATA / "nstdb" / "118e00").signal_mv - clean, 360)
    muscle = _at_rate(read_window(DATA / "noise" / "ma").signal_mv, 360)
    spans = [slice((60 * a + 1) * RATE_HZ, (60 * b - 1) * RATE_HZ) for a, b in NOISE_MINUTES]
    return [[motion[:, span] for span in spans], np.array_split(muscle, len(spans), axis=1)]


def pick(items, rng):
    return items[rng.integers(len(items))]


def qrs_size(strip):
    """(lead, 1): peak to peak."""
    beats = strip.beats if len(strip.beats) else np.array([0])
    around = strip.signal.take(beats[:, None] + np.arange(-15, 16), axis=1, mode="clip")
    return np.median(np.ptp(around, axis=2), axis=1)[:, None] + 0.02


def _at_rate(signal, rate_hz):
    signal = np.nan_to_num(signal - np.nanmedian(signal, axis=1, keepdims=True))
    return resample_poly(signal, RATE_HZ, round(rate_hz), axis=1, padtype="edge")
