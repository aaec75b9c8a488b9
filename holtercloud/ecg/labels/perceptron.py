"""Small trained networks, stored beside this file as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from holtercloud._jit import kernel
from holtercloud.ecg.types import Columns, Float32

FOLDER = Path(__file__).parents[1] / "models"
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
        """An (input, row) table, in place. An unknown input counts as an average one."""
        _standardize(table, self.mean, self.scale)
        return table

    def logits(self, features: Columns) -> Float32:
        """(row, output). On thousands of rows held by input, BLAS beats `dense.perceive`."""
        values = self.standardize(np.array([features[name] for name in self.inputs], np.float32))
        for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            if values.ndim == 2:  # the members share their inputs, and one product is faster
                units = weight.mT.reshape(-1, len(values)) @ values
                values = units.reshape(*weight.shape[::2], values.shape[1])
            else:
                values = weight.mT @ values
            _rectify(values, bias)
        return (self.weights[-1].mT @ values + self.biases[-1].mT).mean(axis=0).T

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


@kernel
def _standardize(table: Float32, mean: Float32, scale: Float32) -> None:
    limit = np.float32(LIMIT_SD)
    for column in range(len(table)):
        values, middle, gain = table[column], mean[column], np.float32(1) / scale[column]
        for row in range(len(values)):
            value = (values[row] - middle) * gain
            values[row] = np.float32(0) if np.isnan(value) else min(max(value, -limit), limit)


@kernel
def _rectify(layer: Float32, bias: Float32) -> None:
    """`layer` is (member, unit, row)."""
    for member in range(len(layer)):
        for unit in range(layer.shape[1]):
            values, offset = layer[member, unit], bias[member, 0, unit]
            for row in range(len(values)):
                values[row] = max(values[row] + offset, np.float32(0))


@cache
def stored_network(name: str) -> Network:
    with np.load(FOLDER / f"{name}.npz", allow_pickle=False) as arrays:
        return Network.from_arrays(arrays)
