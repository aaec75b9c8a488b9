"""The default classifier: two small networks in a row, then what a cardiologist knows for sure."""

import numpy as np

from holtercloud.ecg.families_merge import Families
from holtercloud.ecg.labels.atrial_fibrillation import find_fibrillation, p_wave_repeats
from holtercloud.ecg.labels.atrial_runs import sinus_runs
from holtercloud.ecg.labels.features import CLASSES, first_features, second_features, with_context
from holtercloud.ecg.labels.network import Network, stored_network
from holtercloud.ecg.labels.pacing import paced_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.series import stretches
from holtercloud.ecg.types import Columns, Float32

__all__ = ["Labels", "label_beats"]

_N, _S = CLASSES.index("N"), CLASSES.index("S")
NOISY = 0.1  # below this signal quality, most ectopic labels that are less than SURE are wrong
SURE = 0.8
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


def decide(beats: Columns, chances: Float32, fibrillation: Network | None = None) -> Labels:
    """From each beat's chances to its label, by what only the wider context can tell."""
    chances = chances.copy()
    chances[:, _S] *= S_ODDS
    chances /= chances.sum(axis=1, keepdims=True)
    paced = paced_beats(beats)
    label = np.where(paced > 0, "/", np.array(CLASSES)[chances.argmax(axis=1)])
    in_af = find_fibrillation(
        beats["time_s"], beats["rr_s"], label, p_wave_repeats(beats), fibrillation
    )
    # Without a sinus rhythm no beat is premature.
    on_time = in_af | sinus_runs(beats["rr_s"], np.isin(label, ["N", "S"]), label == "S")
    chances[on_time, _N] += chances[on_time, _S]
    chances[on_time, _S] = 0
    label = np.where(paced > 0, "/", np.array(CLASSES)[chances.argmax(axis=1)])
    confidence = np.where(paced > 0, paced, np.minimum(chances.max(axis=1), 1))
    noisy = (beats["signal_quality"] < NOISY) & (confidence < SURE) & np.isin(label, list("SVF"))
    label[noisy] = "Q"
    return Labels(label, confidence.astype(np.float32), in_af)
