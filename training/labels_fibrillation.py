"""Fit the network that finds atrial fibrillation in RR intervals.

python -m training.labels_fibrillation             fit on everything, and store
python -m training.labels_fibrillation --validate  cross-validate by record, and store nothing
"""

import argparse
from dataclasses import dataclass

import numpy as np
import wfdb

from holtercloud.ecg.labels import atrial_fibrillation as af
from holtercloud.validation.beat_classes import CLASSES, class_indices
from tests.support.data import DATA, DS1, records
from training.labels_fitting import fit_network, folds, store

OTHER, FIBRILLATION, UNSCORED = range(3)
EVERY = 5  # neighbouring beats have nearly the same features


@dataclass(frozen=True)
class Rhythm:
    database: str
    name: str
    time_s: np.ndarray
    label: np.ndarray
    truth: np.ndarray


def rhythm_at(marks, time_s):
    """The rhythm at each time, by a record's marks. Flutter is UNSCORED."""
    notes = np.array([note.rstrip("\0") for note in marks.aux_note])
    changes = np.char.startswith(notes, "(")
    kinds = (notes == "(AFIB") * FIBRILLATION + (notes == "(AFL") * UNSCORED
    since = np.searchsorted(marks.sample[changes] / marks.fs, time_s, side="right")
    return np.append(OTHER, kinds[changes])[since]


def read_rhythm(record, beats="atr"):
    marks = wfdb.rdann(str(record), beats)
    kind = class_indices(marks.symbol)
    time_s = marks.sample[kind >= 0] / marks.fs
    truth = rhythm_at(wfdb.rdann(str(record), "atr"), time_s)
    if record.parent.name == "svdb":
        # Its rhythms are not marked, and some look like fibrillation. S beats rule that out.
        ectopic = np.convolve(kind[kind >= 0] == CLASSES.index("S"), np.ones(61), "same")
        truth = np.where(ectopic >= 2, OTHER, UNSCORED)
    return Rhythm(
        record.parent.name, record.name, time_s, np.array(CLASSES)[kind[kind >= 0]], truth
    )


def made_up_sinus_rhythm(seed):
    """Sinus arrhythmia of any depth, in half of the cases with premature beats."""
    random, beats = np.random.default_rng(seed), 600
    mean_s = random.uniform(0.55, 1.3)
    phase = np.cumsum(random.normal(1, 0.2, beats)) * 2 * np.pi * mean_s / random.uniform(3.5, 10)
    drift = np.convolve(random.normal(0, 0.012, beats), np.ones(12), "same")
    breathing = random.uniform(0, 0.18) * min(mean_s, 1) * np.sin(phase)
    rr_s = mean_s * np.exp(breathing + drift + random.normal(0, random.uniform(0, 0.02), beats))
    early = np.flatnonzero(random.random(beats - 1) < seed % 2 * random.uniform(0, 0.25))
    rr_s[early] *= random.uniform(0.55, 0.8) + random.normal(0, 0.04, len(early))
    rr_s[early + 1] *= random.uniform(1, 1.3)
    return Rhythm("made", f"made{seed}", np.cumsum(rr_s), np.full(beats, "N"), np.zeros(beats, int))


def read_rhythms():
    return [
        *(read_rhythm(record, "qrs") for record in records("afdb-beats")),
        *(read_rhythm(record) for record in records("nsrdb-beats") + records("svdb")),
        *(read_rhythm(DATA / "mitdb" / name) for name in DS1.split()),
        *(made_up_sinus_rhythm(seed) for seed in range(100)),
    ]


def fit(rhythms):
    tables, targets = [], []
    for rhythm in rhythms:
        rr_s = np.diff(rhythm.time_s, prepend=np.nan)
        usable = af.usable_intervals(rr_s, np.isin(rhythm.label, ["N", "S"]))
        features = af.irregularity(rr_s[usable])
        rows = np.flatnonzero(rhythm.truth[usable] != UNSCORED)[::EVERY]
        tables.append(np.array(list(features.values())).T[rows])
        targets.append(rhythm.truth[usable][rows])
    target = np.concatenate(targets)
    table, weight = np.concatenate(tables), np.ones(len(target))
    return fit_network(
        list(features), table, target, weight, hidden=(24,), members=2, steps=3000, dropout=0.03
    )


def durations(time_s, truth, in_af):
    """Seconds by truth (rows) and finding (columns), without gaps."""
    rr_s = np.diff(time_s, prepend=np.nan)
    scored = (truth != UNSCORED) & (rr_s < 10)
    return np.bincount(2 * truth[scored] + in_af[scored], rr_s[scored], 4).reshape(2, 2)


def validate(rhythms):
    totals = {}
    for held_out in folds([rhythm.name for rhythm in rhythms], 5):
        network = fit([rhythm for rhythm in rhythms if rhythm.name not in held_out])
        for rhythm in rhythms:
            if rhythm.name in held_out:
                in_af = af.find_fibrillation(rhythm.time_s, label=rhythm.label, network=network)
                seconds = durations(rhythm.time_s, rhythm.truth, in_af)
                totals[rhythm.database] = totals.get(rhythm.database, 0) + seconds
                if (e := (seconds[0, 1] + seconds[1, 0]) / seconds.sum()) > 0.04:
                    print(rhythm.name, seconds.round().tolist())
    for database, (other, fibrillation) in sorted(totals.items()):
        line = f"{database}: specificity {100 * other[0] / other.sum():.2f}%"
        if fibrillation.any():
            line += f", sensitivity {100 * fibrillation[1] / fibrillation.sum():.2f}%"
        print(line)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validate", action="store_true")
    if parser.parse_args().validate:
        validate(read_rhythms())
    else:
        store("fibrillation", fit(read_rhythms()))
