"""A signal as the classifier sees it, beside what is known of each beat that was detected."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening

from holtercloud.ecg.labels.features import beat_features, with_context
from holtercloud.ecg.labels.model import CLASSES
from holtercloud.ecg.rhythm.kinds import ATRIAL, RHYTHMS, SINUS
from holtercloud.validation import ec57
from training.analysing import analyze
from training.material.strips import CONDUCTED, RATE_HZ, UNKNOWN, one_of

SAME_DISTANCE = 0.05  # of a QRS complex from the dominant one
ANYTHING = "".join(CLASSES)
# What a beat may be, by its label in a strip; and a detection that meets no beat.
_MAY_BE = {CONDUCTED: "NS", UNKNOWN: "NSVF", "false": "Q", "not ectopic": "NQ", "": ANYTHING}


@dataclass(frozen=True)
class Case:
    database: str
    subject: str  # all variants of a subject share a fold
    variant: str
    beats: dict
    table: np.ndarray  # (input, beat)
    may_be: np.ndarray  # (class, beat)
    rhythm: np.ndarray  # (beat,): what it may be, as `one_of` gives
    true_s: np.ndarray  # the strip's own beats
    true_label: np.ndarray
    scored: np.ndarray  # (beat,): whether the strip's beats are known there
    truth: np.ndarray  # (beat,): the class that is scored

    def score(self, label, learning_s=ec57.LEARNING_S):
        time_s = self.beats["time_s"][self.scored]
        return ec57.score_beats(
            self.true_s, self.true_label, time_s, label[self.scored], 1, learning_s=learning_s
        )


def case_of(names, strip, rhythm, signal_mv, rate_hz, speed=1.0):
    """`signal_mv` is the strip as it is analysed, `speed` times as fast. None if it has no beats.

    `names` are the database, subject and variant. `rhythm` holds where the strip has no beats.
    """
    beats = analyze(signal_mv, rate_hz).beats
    if not len(time_s := beats["time_s"]):
        return None
    true_s = strip.beats / RATE_HZ / speed
    sample = np.minimum((time_s * speed * RATE_HZ).astype(int), len(strip) - 1)
    partner, known = ec57.match(time_s, true_s, ec57.MATCH_S), strip.known[sample]
    alone = np.select([known, strip.without_v[sample]], ["false", "not ectopic"], "")
    label = np.where(partner >= 0, np.append(strip.label, "")[partner], alone)
    scoring = {CONDUCTED: "N", UNKNOWN: "Q", "false": "Q"}
    truth, true_label = ([scoring.get(one, one) for one in some] for some in (label, strip.label))

    distance = np.exp(beats["qrs_distance"])
    if names[0] != "mitdb" or names[2] not in ("whole", "noise"):
        label[(label == "V") & (distance < SAME_DISTANCE)] = UNKNOWN  # they look just normal here
    if np.mean(label == "V") > 0.95:
        label[:] = ""  # there is nothing to compare with
    may_be = np.array([[one in _MAY_BE.get(own, own) for own in label] for one in CLASSES])

    rhythm = np.append(strip.rhythm, rhythm)[true_s.searchsorted(time_s - ec57.MATCH_S)]
    # Beats that may be S may also make a run of them.
    in_run = binary_opening(may_be[CLASSES.index("S")], np.ones(3)) & (rhythm == one_of(SINUS))
    rhythm[in_run & np.isin(label, ["S", CONDUCTED])] = one_of(SINUS, ATRIAL)
    table = np.array(list(beat_features(with_context(beats)).values()), np.float16)
    kept = (
        "time_s",
        "rr_s",
        "block",
        "family",
        "local_family",
        "qrs_span_s",
        *(f"{name}_odds" for name in RHYTHMS),
    )
    beats = {name: beats[name] for name in beats if name in kept or name.startswith("spike")}
    return Case(
        *names, beats, table, may_be, rhythm,
        true_s, np.array(true_label, "U1"), known, np.array(truth, "U1"),
    )  # fmt: skip
