"""Fit the network that finds atrial fibrillation in RR intervals.

python -m training.rhythm.atrial_fibrillation             fit on everything, and store
python -m training.rhythm.atrial_fibrillation --validate  cross-validate by record
"""

import argparse
from dataclasses import dataclass

import numpy as np
import wfdb

from holtercloud.ecg.rhythm import atrial_fibrillation as af
from holtercloud.validation.beat_classes import CLASSES, class_indices
from training.datasets import DATA, DS1, records
from training.labels.fitting import fit_network, folds, store
from training.labels.rhythms import FIBRILLATING, Rhythm
from training.labels.variants import OTHER, UNSCORED, rhythm_at

STRIP_EVERY = 500
EVERY = 5  # neighbouring beats have nearly the same features


@dataclass(frozen=True)
class Intervals:
    database: str
    name: str
    time_s: np.ndarray
    label: np.ndarray
    truth: np.ndarray


def read_rhythm(record, beats="atr"):
    marks = wfdb.rdann(str(record), beats)
    kind = class_indices(marks.symbol)
    sample, label = marks.sample[kind >= 0], np.array(CLASSES)[kind[kind >= 0]]
    truth = rhythm_at(record, wfdb.rdann(str(record), "atr"), sample)
    return Intervals(record.parent.name, record.name, sample / marks.fs, label, truth)


def made_up(seed):
    """Ten minutes with sinus arrhythmia and ectopy, all unlabelled."""
    beats = Rhythm(np.random.default_rng(seed), 600).play()
    time_s = np.cumsum([beat.rr_s for beat in beats])
    # Made-up fibrillation is cruder than the real one, of which there is plenty.
    truth = np.array([UNSCORED if beat.atrium == FIBRILLATING else OTHER for beat in beats])
    beat = np.array([beat.label != "x" for beat in beats])
    return Intervals("made up", f"made{seed}", time_s[beat], np.full(beat.sum(), "N"), truth[beat])


def read_rhythms():
    return [
        *(read_rhythm(record, "qrs") for record in records("afdb-beats")),
        *(read_rhythm(record) for record in records("nsrdb-beats") + records("svdb")),
        *(read_rhythm(DATA / "mitdb" / name) for name in DS1.split()),
        *(made_up(seed) for seed in range(200)),
    ]


def fit(rhythms):
    tables, targets, random = [], [], np.random.default_rng(0)
    for rhythm in rhythms:
        rr_s = np.diff(rhythm.time_s, prepend=np.nan)
        usable = af.usable_intervals(rr_s, np.isin(rhythm.label, ["N", "S"]))
        rr_s, truth = rr_s[usable], rhythm.truth[usable]
        # Short strips too, where the running measures see few beats.
        starts = random.integers(len(rr_s), size=len(rr_s) // STRIP_EVERY)
        strips = [slice(at, at + random.integers(af.FEWEST_INTERVALS, 25)) for at in starts]
        for part, every in [(slice(None), EVERY), *((strip, 1) for strip in strips)]:
            features = af.irregularity(rr_s[part])
            rows = np.flatnonzero(truth[part] != UNSCORED)[::every]
            tables.append(np.array(list(features.values())).T[rows])
            targets.append(truth[part][rows])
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
    report(totals)


def report(totals):
    for database, (other, fibrillation) in sorted(totals.items()):
        line = f"{database}: specificity {100 * other[0] / other.sum():.2f}%"
        if fibrillation.any():
            line += f", sensitivity {100 * fibrillation[1] / fibrillation.sum():.2f}%"
            line += f", predictivity {100 * fibrillation[1] / (fibrillation[1] + other[1]):.2f}%"
        print(line)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validate", action="store_true")
    if parser.parse_args().validate:
        validate(read_rhythms())
    else:
        store("af_from_intervals", fit(read_rhythms()))
