"""The default classifier: one network along the sequence of beats names each, and its rhythm."""

import numpy as np
import scipy

from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.labels.features import beat_features, with_context
from holtercloud.ecg.labels.pacing import paced_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.labels.series import stretches
from holtercloud.ecg.models.running import stored_network
from holtercloud.ecg.rhythm.gradual import gradual_runs
from holtercloud.ecg.rhythm.kinds import RHYTHMS
from holtercloud.ecg.rhythm.underlying import Path
from holtercloud.ecg.types import Columns, Float32

# The network gives each class's chance, then the confidence that each would have as the label, and
# last each rhythm's chance.
CLASSES = ("N", "S", "V", "F", "Q")
OUTPUTS = 2 * len(CLASSES) + len(RHYTHMS)
_N, _S, _Q = map(CLASSES.index, "NSQ")
# The chances are those of the annotators, some of whom leave early beats N. A missed ectopic beat
# spoils the intervals around it, and costs more than a false one.
WEIGHTS = np.array([1, 2.5, 2.5, 1, 1], np.float32)[:, None]
ATRIAL_VOTE = 0.45
TRUST = 0.55  # in new subjects, the networks' log odds of a rhythm are worth about this share
LEAST_CHANCE = 0.5  # a beat that is probably not what it is likeliest to be stays unclassified


def label_beats(beats: Columns, families: Families) -> Labels:
    """Label a recording's beats. The confidence is the chance that the label is right."""
    return decide(beats, network_outputs(beats))


def rhythm_by_signal(beats: Columns) -> Path:
    """For labels that come from elsewhere."""
    return _path(beats, network_outputs(beats)[-len(RHYTHMS) :])


def _path(beats: Columns, chances: Float32) -> Path:
    """The two networks err in different places, so the atria's own reading keeps a vote."""
    own = scipy.special.expit(np.array([beats[f"{name}_odds"] for name in RHYTHMS]))
    joint = (chances ** (1 - ATRIAL_VOTE) * own**ATRIAL_VOTE) ** TRUST
    return Path.likeliest(joint / (joint.sum(axis=0) + 1e-12))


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
    chances, confidences, rhythms = np.split(outputs.copy(), [len(CLASSES), 2 * len(CLASSES)])
    paced, path = paced_beats(beats), _path(beats, rhythms)
    chances *= WEIGHTS / (chances * WEIGHTS).sum(axis=0)
    ectopic = path.is_ectopic | (chances.argmax(axis=0) == _S)
    sinus = gradual_runs(ectopic & ~path.rules_out_s, beats["rr_s"])
    path, is_normal = path.with_sinus(sinus), path.rules_out_s | sinus
    # Where the rhythm settles whether a beat from above is N or S, the other's chance is its own.
    for label, other, settled in ((_N, _S, is_normal), (_S, _N, path.is_ectopic)):
        chances[label, settled] += chances[other, settled]
        chances[other, settled] = 0
    confidences[_N, is_normal] = chances[_N, is_normal]
    kind = chances.argmax(axis=0)
    kind[(kind != _N) & (chances.max(axis=0) < LEAST_CHANCE)] = _Q
    confidence = np.minimum(confidences[kind, np.arange(len(kind))], 1)
    return Labels.along(
        path,
        beats,
        np.where(paced > 0, "/", np.array(CLASSES)[kind]),
        np.where(paced > 0, paced, confidence).astype(np.float32),
    )
