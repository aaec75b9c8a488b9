"""The default classifier: two small networks in a row, then what a cardiologist knows for sure."""

import numpy as np

from holtercloud.ecg.families_merge import Families
from holtercloud.ecg.labels.atrial_fibrillation import find_fibrillation, p_wave_repeats
from holtercloud.ecg.labels.features import CLASSES, first_features, second_features, with_context
from holtercloud.ecg.labels.network import Network, stored_network
from holtercloud.ecg.labels.pacing import paced_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.series import stretches
from holtercloud.ecg.types import Columns, Float32

__all__ = ["Labels", "label_beats"]

_N, _S = CLASSES.index("N"), CLASSES.index("S")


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
    paced = paced_beats(beats)
    label = np.where(paced > 0, "/", np.array(CLASSES)[chances.argmax(axis=1)])
    in_af = find_fibrillation(
        beats["time_s"], beats["rr_s"], label, p_wave_repeats(beats), fibrillation
    )
    # Without a sinus rhythm no beat is premature.
    chances = chances.copy()
    chances[in_af, _N] += chances[in_af, _S]
    chances[in_af, _S] = 0
    label = np.where(paced > 0, "/", np.array(CLASSES)[chances.argmax(axis=1)])
    confidence = np.where(paced > 0, paced, np.minimum(chances.max(axis=1), 1))
    return Labels(label, confidence.astype(np.float32), in_af)
