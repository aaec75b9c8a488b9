"""Small trained networks, stored beside this file as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from holtercloud.ecg.types import Columns, Float32

FOLDER = Path(__file__).parent
LIMIT_SD = 5.0  # an input beyond anything seen in training counts as merely extreme


@dataclass(frozen=True)
class Network:
    """An ensemble of perceptrons with rectified hidden layers, whose logits are averaged."""

    inputs: tuple[str, ...]
    mean: Float32
    scale: Float32
    weights: tuple[Float32, ...]  # per layer: (member, in, out)
    biases: tuple[Float32, ...]  # per layer: (member, 1, out)

    def standardize(self, table: Float32) -> Float32:
        """Of a (row, input) table. An unknown input counts as an average one."""
        values = (table - self.mean) / self.scale
        values[np.isnan(values)] = 0
        return np.clip(values, -LIMIT_SD, LIMIT_SD, out=values)

    def logits(self, features: Columns) -> Float32:
        """(row, output)."""
        values = self.standardize(np.array([features[name] for name in self.inputs], np.float32).T)
        for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            values = values @ weight
            values += bias
            np.maximum(values, 0, out=values)
        return (values @ self.weights[-1] + self.biases[-1]).mean(axis=0)

    def probabilities(self, features: Columns) -> Float32:
        logits = self.logits(features)
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def arrays(self) -> Columns:
        arrays: Columns = {"inputs": np.array(self.inputs), "mean": self.mean, "scale": self.scale}
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            arrays |= {f"weight{layer}": weight, f"bias{layer}": bias}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Network":
        layers = range(sum(name.startswith("weight") for name in arrays))
        return cls(
            tuple(arrays["inputs"].tolist()),
            arrays["mean"],
            arrays["scale"],
            tuple(arrays[f"weight{layer}"] for layer in layers),
            tuple(arrays[f"bias{layer}"] for layer in layers),
        )


@cache
def stored_network(name: str) -> Network:
    with np.load(FOLDER / f"{name}.npz", allow_pickle=False) as arrays:
        return Network.from_arrays(arrays)
