"""The default classifier: two small networks in a row, then what a cardiologist knows for sure."""

import numpy as np
import scipy

from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.labels.atrial_runs import sinus_runs, weigh_runs
from holtercloud.ecg.labels.features import CLASSES, first_features, second_features, with_context
from holtercloud.ecg.labels.pacing import paced_beats
from holtercloud.ecg.labels.perceptron import Network, stored_network
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.series import runs, stretches
from holtercloud.ecg.rhythm.atrial_fibrillation import find_fibrillation, p_wave_repeats
from holtercloud.ecg.types import Bool, Columns, Float32

__all__ = ["Labels", "label_beats"]

_N, _S, _V, _Q = map(CLASSES.index, "NSVQ")
_TINY = np.float32(1e-12)
WIDER_S = 0.035  # than the dominant QRS
STRANGE = 0.3  # a distance from the dominant shape
NOISY = 0.1  # below this signal quality, most ectopic labels that are less than SURE are wrong
SURE = 0.8
FRINGE_BEATS = 10  # half the span over which the odds of fibrillation are smoothed
PLAINLY_NORMAL = 0.995  # a chance of N that needs no second opinion
# S beats are far more common in the training data than in a population, so their odds are lowered:
S_ODDS = 0.12  # against N
S_AGAINST_V = 0.25  # and less so where the question is whether the beat was conducted at all


def label_beats(beats: Columns, families: Families) -> Labels:
    """Label a recording's beats. The confidence is the model's probability of the label."""
    return decide(
        beats, class_chances(beats, stored_network("labels_first"), stored_network("labels_second"))
    )


def class_chances(beats: Columns, first: Network, second: Network) -> Float32:
    """(beat, class)."""
    chances = np.zeros((len(beats["time_s"]), len(CLASSES)), np.float32)
    if len(chances):
        beats = with_context(beats)
        for seen, kept in stretches(len(chances)):
            part = {name: values[seen] for name, values in beats.items()}
            features = first_features(part)
            early = first.probabilities(features)
            later = second_features(part, features, early)
            later = {name: values[kept] for name, values in later.items()}
            chances[seen][kept] = reconsidered(early[kept], second, later)
    return chances


def in_doubt(early: Float32) -> Bool:
    """The beats that the second network sees."""
    return early[:, _N] < PLAINLY_NORMAL


def reconsidered(early: Float32, second: Network, features: Columns) -> Float32:
    """The geometric mean of both networks. Alone, the second can talk itself into a run."""
    rows = np.flatnonzero(in_doubt(early))
    late = second.probabilities({name: values.take(rows) for name, values in features.items()})
    odds = np.sqrt(early[rows]) * np.sqrt(late) + _TINY
    chances = early.copy()
    chances[rows] = odds / odds.sum(axis=1, keepdims=True)
    return chances


def _rule_out_s(chances: Float32, rows: Bool, to: int) -> None:
    """Give the chance of S to another class."""
    chances[rows, to] += chances[rows, _S]
    chances[rows, _S] = 0


def _with_fringes(in_af: Bool, premature: Bool) -> Bool:
    """Stretch each episode over the early beats at its edges, which running measures blur."""
    wider = in_af.copy()
    for start, stop in zip(*runs(in_af), strict=True):
        first = max(0, start - FRINGE_BEATS)
        early = first + np.flatnonzero(premature[first : stop + FRINGE_BEATS])
        wider[early.min(initial=start) : early.max(initial=stop - 1) + 1] = True
    return wider


def decide(
    beats: Columns, chances: Float32, fibrillation: Network | None = None, s_odds: float = S_ODDS
) -> Labels:
    """From each beat's chances to its label, by what only the wider context can tell.

    `fibrillation` and `s_odds` are for cross-validation.
    """
    rr_s, paced = beats["rr_s"], paced_beats(beats)
    log_odds = np.log(chances[:, _S] + _TINY) - np.log(chances[:, _N] + _TINY)
    chances = chances.copy()
    chances[:, _S] *= S_AGAINST_V
    chances /= chances.sum(axis=1, keepdims=True)
    # A run of wide, strange complexes is ventricular until proved otherwise.
    wide = (beats["qrs_longer_s"] > WIDER_S) & (beats["family_distance"] > np.log(STRANGE))
    wide &= np.roll(wide, 1) | np.roll(wide, -1)
    _rule_out_s(chances, wide, _V)

    kind = chances.argmax(axis=1)
    conducted = (kind <= _S) & (paced == 0)
    atrial = scipy.special.expit(weigh_runs(rr_s, conducted, log_odds, s_odds)) * ~wide
    label = np.where(conducted, "N", "Q")  # all that matters for fibrillation
    in_af = find_fibrillation(beats["time_s"], rr_s, label, p_wave_repeats(beats), fibrillation)
    in_af = _with_fringes(in_af, conducted & (kind == _S))
    # Without a sinus rhythm no beat is premature.
    on_time = in_af | sinus_runs(rr_s, conducted, conducted & (atrial > 0.5))
    _rule_out_s(chances, on_time, _N)
    atrial[on_time] = 0

    kind, confidence = chances.argmax(axis=1), chances.max(axis=1)
    rows = kind <= _S
    kind[rows] = np.where(atrial > 0.5, _S, _N)[rows]
    confidence[rows] = ((chances[:, _N] + chances[:, _S]) * np.maximum(atrial, 1 - atrial))[rows]
    kind[(beats["signal_quality"] < NOISY) & (confidence < SURE) & (kind != _N)] = _Q
    return Labels(
        np.where(paced > 0, "/", np.array(CLASSES)[kind]),
        np.where(paced > 0, paced, np.minimum(confidence, 1)).astype(np.float32),
        in_af,
    )
