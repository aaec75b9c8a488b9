"""Beat times with known rhythms, and how AF is scored on them."""

from dataclasses import dataclass

import numpy as np
import wfdb

from holtercloud.validation.beat_classes import CLASSES, class_indices
from training.datasets import DATA, DS1, records
from training.labels.rhythms import FIBRILLATING, Rhythm


@dataclass(frozen=True)
class Intervals:
    database: str
    name: str
    time_s: np.ndarray
    label: np.ndarray
    in_af: np.ndarray  # 1, 0, or NaN where it is not scored


def af_at(record, time_s):
    """Whether a record's marks put each time in AF. Flutter is not scored."""
    marks = wfdb.rdann(str(record), "atr")
    marks_s = marks.sample / marks.fs
    if record.parent.name == "svdb":
        # Its rhythms are not marked, and some look like fibrillation. S beats rule that out.
        ectopic_s = marks_s[np.array(marks.symbol) == "S"]
        near = ectopic_s.searchsorted(time_s + 25) - ectopic_s.searchsorted(time_s - 25)
        return np.where(near >= 2, 0, np.nan)
    notes = np.array([note.rstrip("\0") for note in marks.aux_note])
    changes = np.char.startswith(notes, "(")
    kinds = np.where(notes == "(AFL", np.nan, notes == "(AFIB")
    return np.append(0, kinds[changes])[marks_s[changes].searchsorted(time_s + 0.1, "right")]


def read_rhythm(record, beats="atr"):
    marks = wfdb.rdann(str(record), beats)
    kind = class_indices(marks.symbol)
    time_s, label = marks.sample[kind >= 0] / marks.fs, np.array(CLASSES)[kind[kind >= 0]]
    return Intervals(record.parent.name, record.name, time_s, label, af_at(record, time_s))


def made_up(seed):
    """Ten minutes with sinus arrhythmia and ectopy, all unlabelled."""
    beats = Rhythm(np.random.default_rng(seed), 600).play()
    time_s = np.cumsum([beat.rr_s for beat in beats])
    # Made-up fibrillation is cruder than the real one, of which there is plenty.
    in_af = np.array([np.nan if beat.atrium == FIBRILLATING else 0 for beat in beats])
    beat = np.array([beat.label != "x" for beat in beats])
    return Intervals("made up", f"made{seed}", time_s[beat], np.full(beat.sum(), "N"), in_af[beat])


def read_rhythms():
    return [
        *(read_rhythm(record, "qrs") for record in records("afdb-beats")),
        *(read_rhythm(record) for record in records("nsrdb-beats") + records("svdb")),
        *(read_rhythm(DATA / "mitdb" / name) for name in DS1.split()),
        *(made_up(seed) for seed in range(200)),
    ]


def durations(time_s, truth, in_af):
    """Seconds by truth (rows) and finding (columns), without gaps."""
    rr_s = np.diff(time_s, prepend=np.nan)
    scored = ~np.isnan(truth) & (rr_s < 10)
    cell = 2 * truth[scored].astype(int) + in_af[scored]
    return np.bincount(cell, rr_s[scored], 4).reshape(2, 2)


def report(totals):
    for database, (other, fibrillation) in sorted(totals.items()):
        line = f"{database}: specificity {100 * other[0] / other.sum():.2f}%"
        if fibrillation.any():
            line += f", sensitivity {100 * fibrillation[1] / fibrillation.sum():.2f}%"
            line += f", predictivity {100 * fibrillation[1] / (fibrillation[1] + other[1]):.2f}%"
        print(line)
