"""Annotated signals to train the beat classifier on, and altered copies of them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import wfdb
from scipy.ndimage import median_filter
from scipy.signal import resample_poly

from holtercloud.ecg.rhythm.atrial_fibrillation import find_fibrillation
from holtercloud.validation import simulator
from holtercloud.validation.beat_classes import CLASSES, class_indices
from training.datasets import DATA, read_window

OTHER, FIBRILLATION, UNSCORED = range(3)  # rhythms
DOUBTFUL = "B"  # a symbol that is scored as N, and that is not trained on


@dataclass(frozen=True)
class Annotated:
    signal_mv: np.ndarray
    rate_hz: float
    sample: np.ndarray
    symbol: np.ndarray
    rhythm: np.ndarray  # at each mark


def rhythm_at(record, marks, sample):
    """The rhythm at each sample, by a record's marks. Flutter is UNSCORED."""
    if record.parent.name == "svdb":
        # Its rhythms are not marked, and some look like fibrillation. S beats rule that out.
        ectopic = marks.sample[np.array(marks.symbol) == "S"]
        reach = 25 * marks.fs
        near = np.searchsorted(ectopic, sample + reach) - np.searchsorted(ectopic, sample - reach)
        return np.where(near >= 2, OTHER, UNSCORED)
    notes = np.array([note.rstrip("\0") for note in marks.aux_note])
    changes = np.char.startswith(notes, "(")
    kinds = (notes == "(AFIB") * FIBRILLATION + (notes == "(AFL") * UNSCORED
    return np.append(OTHER, kinds[changes])[np.searchsorted(marks.sample[changes], sample, "right")]


def read_annotated(record, marks="atr"):
    window, marks = read_window(record), wfdb.rdann(str(record), marks)
    rhythm = rhythm_at(record, marks, marks.sample)
    return Annotated(window.signal_mv, window.rate_hz, marks.sample, np.array(marks.symbol), rhythm)


def one_lead(source, lead):
    return replace(source, signal_mv=source.signal_mv[[lead]])


def other_speed(source, random):
    """Played faster or slower, which changes heart rate, widths and the sampling grid."""
    return replace(source, rate_hz=float(round(source.rate_hz * random.uniform(0.87, 1.15))))


def excerpt(source, start_s, length_s):
    start, stop = round(start_s * source.rate_hz), round((start_s + length_s) * source.rate_hz)
    inside = (source.sample >= start) & (source.sample < stop)
    signal = source.signal_mv[:, start:stop]
    return Annotated(
        signal,
        source.rate_hz,
        source.sample[inside] - start,
        source.symbol[inside],
        source.rhythm[inside],
    )


@cache
def _noises(rate_hz):
    """Muscle noise and electrode motion as recorded, at unit RMS."""
    motion = read_window(DATA / "nstdb" / "118e00").signal_mv
    motion = (motion - read_window(DATA / "mitdb" / "118").signal_mv)[:, 300 * 360 :]
    noisy = np.arange(motion.shape[1]) // (120 * 360) % 2 == 0
    rows = [*read_window(DATA / "noise" / "ma").signal_mv, *motion[:, noisy]]
    rows = [resample_poly(row - row.mean(), round(rate_hz), 360) for row in rows]
    return [row / row.std() for row in rows]


def with_noise(source, random):
    """Bursts of recorded noise in each lead, up to a third of the QRS's height."""
    signal, noises = source.signal_mv.copy(), _noises(source.rate_hz)
    second = round(source.rate_hz)
    for lead in signal:
        height = np.median(np.ptp(lead[: len(lead) // second * second].reshape(-1, second), axis=1))
        for _ in range(len(lead) // second // 40):
            noise, length = noises[random.integers(len(noises))], random.integers(3, 30) * second
            at, start = random.integers(len(lead) - length), random.integers(len(noise) - length)
            burst = noise[start : start + length] - noise[start : start + length].mean()
            lead[at : at + length] += (
                random.uniform(0.03, 0.33) * height * burst * np.hanning(length) ** 0.3
            )
    return replace(source, signal_mv=signal)


def with_doubts(source):
    """Mark the N beats that are plainly premature.

    Several svdb records leave such beats N throughout, where the others call them S.
    """
    kind = class_indices(source.symbol)
    beats = np.flatnonzero(kind >= 0)
    time_s, label = source.sample[beats] / source.rate_hz, np.array(CLASSES)[kind[beats]]
    rr_s = np.diff(time_s, prepend=2 * time_s[0] - time_s[1])
    usual_s = median_filter((rr_s + np.roll(rr_s, 1)) / 2, 21)
    abrupt = (rr_s < 0.89 * np.maximum(np.roll(rr_s, 1), np.roll(rr_s, -1))) & (
        rr_s < 0.9 * usual_s
    )
    doubtful = (label == "N") & (abrupt | (rr_s < 0.75 * usual_s))
    if "S" not in label and find_fibrillation(time_s, label=label).mean() > 0.5:
        return source
    symbol = source.symbol.copy()
    symbol[beats[doubtful]] = DOUBTFUL
    return replace(source, symbol=symbol)


def simulated(seed):
    """Ten minutes with sinus arrhythmia, and in some cases runs, bigeminy or fibrillation."""
    random = np.random.default_rng(seed)
    bpm = random.uniform(45, 105)
    events = [
        (),
        (simulator.AtrialFibrillation(100, 300),),
        tuple(
            simulator.Run(at, "SV"[turn % 2], beats=int(random.integers(3, 25)))
            for turn, at in enumerate(range(40, 560, 90))
        ),
        (simulator.Bigeminy(60, 200), simulator.Pause(400, 3.2)),
    ][seed % 4]
    scenario = simulator.Scenario(
        duration_s=600,
        rate_hz=float(random.choice([128, 200, 250, 500])),
        leads=tuple(random.choice(simulator.STANDARD_LEADS, random.integers(1, 5), False).tolist()),
        seed=1000 + seed,
        heart_rate_bpm=bpm,
        hf_ms=random.uniform(5, 110) * (60 / bpm) ** 2,
        lf_ms=random.uniform(5, 70) * (60 / bpm) ** 2,
        hf_hz=random.uniform(0.15, 0.3),
        s_per_hour=random.choice([0, 60, 200]),
        v_per_hour=random.choice([0, 60, 200]),
        multifocal=True,
        pr_ms=random.uniform(130, 220),
        qrs_ms=random.choice([80, 92, 105, 140]),
        axis_deg=random.uniform(-20, 90),
        muscle_mv=random.uniform(0.005, 0.03),
        events=events,
    )
    made = simulator.simulate(scenario)
    beats = made.beats
    rhythm = np.full(len(beats), OTHER)
    for event in scenario.events_of(simulator.AtrialFibrillation):
        rhythm[beats["time_s"].between(event.start_s, event.start_s + event.duration_s)] = (
            FIBRILLATION
        )
    return Annotated(
        made.signal_mv(),
        scenario.rate_hz,
        beats["sample"].to_numpy(),
        beats["label"].to_numpy(str),
        rhythm,
    )
