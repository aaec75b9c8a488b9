"""A small perceptron that scores a candidate in each of its leads, and pools the leads' scores."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import layer, perceive
from holtercloud.ecg.types import Float32

WEIGHTS = Path(__file__).parents[1] / "models" / "detector.npz"
LOST_LEAD = -30.0  # added to the log of a lost lead's say


@dataclass(frozen=True)
class Network:
    """Rectified layers, then two outputs per lead: the log odds of a beat, and its log say."""

    weights: list[Float32]
    biases: list[Float32]

    def layers(self, features: Float32) -> list[Float32]:
        """Each layer's input and, last, the output; all with a row per (candidate, slot)."""
        values = [features.reshape(-1, features.shape[-1])]
        for weight, bias in zip(self.weights, self.biases, strict=True):
            values.append(layer(values[-1], weight, bias, rectified=bias is not self.biases[-1]))
        return values

    def __call__(self, features: Float32) -> tuple[Float32, Float32]:
        """The pooled log odds (candidate,), and those of each lead (slot, candidate)."""
        rows = np.asarray(features, np.float32).reshape(-1, features.shape[-1])
        return _pooled(perceive(rows, tuple(self.weights), tuple(self.biases)), features)


@kernel
def _pooled(output: Float32, features: Float32) -> tuple[Float32, Float32]:
    odds, say = lead_votes(output, features)
    pooled = np.zeros(len(features), np.float32)
    for slot in range(len(odds)):
        for n in range(len(pooled)):
            pooled[n] += odds[slot, n] * say[slot, n]
    return pooled, odds


@kernel
def lead_votes(output: Float32, features: Float32) -> tuple[Float32, Float32]:
    """Log odds and shares of the say, both (slot, candidate). Feature 0 is the lead's weight."""
    count, slots, _ = features.shape
    odds, say = np.empty((slots, count), np.float32), np.empty((slots, count), np.float32)
    for n in range(count):
        loudest, summed = -np.inf, 0.0
        for slot in range(slots):
            odds[slot, n] = output[n * slots + slot, 0]
            say[slot, n] = output[n * slots + slot, 1] + LOST_LEAD * (features[n, slot, 0] == 0)
            loudest = max(loudest, say[slot, n])
        for slot in range(slots):
            quieter = np.float32(max(say[slot, n] - loudest, LOST_LEAD))
            say[slot, n] = np.exp(quieter) if quieter else 1
            summed += say[slot, n]
        for slot in range(slots):
            say[slot, n] /= summed
    return odds, say


def save_networks(networks: list[Network], path: Path) -> None:
    arrays = {
        f"{look}_{depth}": np.vstack([weight, bias])
        for look, network in enumerate(networks)
        for depth, (weight, bias) in enumerate(zip(network.weights, network.biases, strict=True))
    }
    np.savez(path, allow_pickle=False, **arrays)


@cache
def load_networks(path: Path = WEIGHTS) -> list[Network]:
    """One network for each look at the candidates. A stored layer's last row is its bias."""
    looks: dict[str, list[Float32]] = {}
    with np.load(path) as stored:
        for name in sorted(stored):
            looks.setdefault(name.partition("_")[0], []).append(np.ascontiguousarray(stored[name]))
    return [
        Network([rows[:-1] for rows in layers], [rows[-1] for rows in layers])
        for layers in looks.values()
    ]
