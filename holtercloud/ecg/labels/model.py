"""The default classifier: two small networks in a row, then what a cardiologist knows for sure."""

import numpy as np

from holtercloud.ecg.families_merge import Families
from holtercloud.ecg.labels.atrial_fibrillation import find_fibrillation, p_wave_repeats
from holtercloud.ecg.labels.atrial_runs import sinus_runs
from holtercloud.ecg.labels.features import CLASSES, first_features, second_features, with_context
from holtercloud.ecg.labels.network import Network, stored_network
from holtercloud.ecg.labels.pacing import paced_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.series import runs, stretches
from holtercloud.ecg.types import Bool, Columns, Float32

__all__ = ["Labels", "label_beats"]

_N, _S, _V = map(CLASSES.index, "NSV")
WIDER_S = 0.035  # than the dominant QRS
STRANGE = 0.3  # a distance from the dominant shape
NOISY = 0.1  # below this signal quality, most ectopic labels that are less than SURE are wrong
SURE = 0.8
FRINGE_BEATS = 10  # half the span over which the odds of fibrillation are smoothed
S_ODDS = 0.25  # S beats are far more common in the training data than in a population


def label_beats(beats: Columns, families: Families) -> Labels:
    """Label a recording's beats. The confidence is the model's probability of the label."""
    return decide(beats, class_chances(beats, stored_network("first"), stored_network("second")))


def class_chances(beats: Columns, first: Network, second: Network) -> Float32:
    """(beat, class)."""
    chances = np.zeros((len(beats["time_s"]), len(CLASSES)), np.float32)
    if len(chances):
        beats = with_context(beats)
        for seen, kept in stretches(len(chances)):
            part = {name: values[seen] for name, values in beats.items()}
            features = first_features(part)
            early = first.probabilities(features)
            late = second.probabilities(second_features(part, features, early))
            chances[seen][kept] = agreed(early, late)[kept]
    return chances


def agreed(early: Float32, late: Float32) -> Float32:
    """The geometric mean. Alone, the second network can talk itself into a run."""
    odds = np.sqrt(early) * np.sqrt(late) + np.float32(1e-12)
    return odds / odds.sum(axis=1, keepdims=True)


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


def decide(beats: Columns, chances: Float32, fibrillation: Network | None = None) -> Labels:
    """From each beat's chances to its label, by what only the wider context can tell."""
    chances = chances.copy()
    chances[:, _S] *= S_ODDS
    chances /= chances.sum(axis=1, keepdims=True)
    # A run of wide, strange complexes is ventricular until proved otherwise.
    wide = (beats["qrs_longer_s"] > WIDER_S) & (beats["family_distance"] > np.log(STRANGE))
    wide &= np.roll(wide, 1) | np.roll(wide, -1)
    _rule_out_s(chances, wide, _V)
    paced = paced_beats(beats)
    label = np.where(paced > 0, "/", np.array(CLASSES)[chances.argmax(axis=1)])
    in_af = find_fibrillation(
        beats["time_s"], beats["rr_s"], label, p_wave_repeats(beats), fibrillation
    )
    in_af = _with_fringes(in_af, label == "S")
    # Without a sinus rhythm no beat is premature.
    on_time = in_af | sinus_runs(beats["rr_s"], np.isin(label, ["N", "S"]), label == "S")
    _rule_out_s(chances, on_time, _N)
    label = np.where(paced > 0, "/", np.array(CLASSES)[chances.argmax(axis=1)])
    confidence = np.where(paced > 0, paced, np.minimum(chances.max(axis=1), 1))
    noisy = (beats["signal_quality"] < NOISY) & (confidence < SURE) & np.isin(label, list("SVF"))
    label[noisy] = "Q"
    return Labels(label, confidence.astype(np.float32), in_af)
