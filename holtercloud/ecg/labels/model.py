"""The default classifier: one network along the sequence of beats names each, and finds AF."""

import numpy as np

from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.labels.features import beat_features, with_context
from holtercloud.ecg.labels.pacing import paced_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.series import stretches
from holtercloud.ecg.labels.sinus_runs import gradual_runs
from holtercloud.ecg.models.running import stored_network
from holtercloud.ecg.rhythm.atrial_fibrillation import in_episodes
from holtercloud.ecg.types import Bool, Columns, Float32

# The network gives each class's chance, then the confidence that each would have as the label, and
# last the log odds of AF.
CLASSES = ("N", "S", "V", "F", "Q")
OUTPUTS = 2 * len(CLASSES) + 1
_N, _S, _Q = map(CLASSES.index, "NSQ")
LEAST_CHANCE = 0.5  # a beat that is probably not what it is likeliest to be stays unclassified


def label_beats(beats: Columns, families: Families) -> Labels:
    """Label a recording's beats. The confidence is the chance that the label is right."""
    return decide(beats, network_outputs(beats))


def fibrillation_by_signal(beats: Columns) -> Bool:
    """Whether each beat lies in an episode of AF, for labels that come from elsewhere."""
    return in_episodes(beats["time_s"], network_outputs(beats)[-1])


def network_outputs(beats: Columns) -> Float32:
    """(output, beat)."""
    outputs = np.zeros((OUTPUTS, len(beats["time_s"])), np.float32)
    if outputs.size:
        beats, network = with_context(beats), stored_network("labels")
        for seen, kept in stretches(outputs.shape[1]):
            features = beat_features({name: values[seen] for name, values in beats.items()})
            table = np.array(list(features.values()), np.float32)
            outputs[:, seen][:, kept] = network(table[None, :, None])[0][0, :, kept]
    return outputs


def decide(beats: Columns, outputs: Float32) -> Labels:
    """From the network's outputs to the labels."""
    paced, in_af = paced_beats(beats), in_episodes(beats["time_s"], outputs[-1])
    chances, confidences = np.split(outputs[:-1].copy(), 2)
    # No beat is premature in AF, or where the sinus node itself has sped up.
    on_time = in_af | gradual_runs(beats["rr_s"], chances.argmax(axis=0) == _S)
    chances[_N, on_time] += chances[_S, on_time]
    chances[_S, on_time], confidences[_N, on_time] = 0, chances[_N, on_time]
    kind = chances.argmax(axis=0)
    kind[(kind != _N) & (chances.max(axis=0) < LEAST_CHANCE)] = _Q
    confidence = np.minimum(confidences[kind, np.arange(len(kind))], 1)
    return Labels.from_beats(
        beats,
        np.where(paced > 0, "/", np.array(CLASSES)[kind]),
        np.where(paced > 0, paced, confidence).astype(np.float32),
        in_af,
    )
