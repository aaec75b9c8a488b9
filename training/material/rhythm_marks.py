"""The beats of annotated records, and what their marks allow the rhythm to be."""

from dataclasses import dataclass

import numpy as np
import wfdb
from scipy.ndimage import binary_opening

from holtercloud.ecg.rhythm.kinds import AF, ATRIAL, FLUTTER, JUNCTIONAL, SINUS
from holtercloud.validation.beat_classes import CLASSES, class_indices
from training.material.strips import ANY_RHYTHM, one_of

_SINUS_MARKS = "N B T VT IVR PREX SBR AB SAB SR-mPAC-BT SR-mPVC-BT"
_OF_MARKS = dict.fromkeys(_SINUS_MARKS.split(), one_of(SINUS)) | {
    "AFIB": one_of(AF),
    "AFIB/AFL": one_of(AF),  # nearly always
    "AFL": one_of(AF, FLUTTER),  # annotators differ on coarse fibrillation
    "SVTA": one_of(ATRIAL),
    "NOD": one_of(JUNCTIONAL),
}
NEAR_S = 25.0


@dataclass(frozen=True)
class Beats:
    database: str
    name: str
    time_s: np.ndarray
    label: np.ndarray
    rhythm: np.ndarray  # as `one_of` gives

    @property
    def in_af(self):
        return af_of(self.rhythm)


def af_of(rhythm):
    """1, 0, or NaN where it is not scored, as in flutter."""
    return np.where(rhythm == one_of(AF), 1, np.where(rhythm & one_of(AF, FLUTTER), np.nan, 0))


def read_beats(record, extension="atr"):
    marks = wfdb.rdann(str(record), extension)
    kind = class_indices(marks.symbol)
    time_s, label = marks.sample[kind >= 0] / marks.fs, np.array(CLASSES)[kind[kind >= 0]]
    rhythm = rhythms_at(record, time_s, label, marks if extension == "atr" else None)
    return Beats(record.parent.name, record.name, time_s, label, rhythm)


def rhythms_at(record, time_s, label, marks=None):
    marks = marks or wfdb.rdann(str(record), "atr")
    marks_s = marks.sample / marks.fs
    if record.parent.name == "svdb":
        # Its rhythms are not marked, and some look like fibrillation. S beats rule that out.
        ectopic_s = marks_s[np.array(marks.symbol) == "S"]
        near = ectopic_s.searchsorted(time_s + NEAR_S) - ectopic_s.searchsorted(time_s - NEAR_S)
        rhythm = np.where(near >= 2, one_of(SINUS), one_of(SINUS, AF, FLUTTER))
    else:
        notes = np.array([note.rstrip("\0") for note in marks.aux_note])
        changes = (np.array(marks.symbol) == "+") & np.char.startswith(notes, "(")
        named = [one_of(SINUS), *(_OF_MARKS.get(note[1:], ANY_RHYTHM) for note in notes[changes])]
        rhythm = np.array(named)[marks_s[changes].searchsorted(time_s + 0.1, "right")]
    in_run = binary_opening(label == "S", np.ones(3)) & (rhythm == one_of(SINUS))
    return np.where(in_run, one_of(ATRIAL, JUNCTIONAL), rhythm)
