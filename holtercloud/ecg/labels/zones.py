"""Describe one zone of each cycle by a few cosine coefficients, and compare such descriptions.

The coefficients do not depend on the sampling rate, and no comparison depends on the gain.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from holtercloud.ecg.families_strips import cut_strips
from holtercloud.ecg.types import Float32, Float64

TINY = np.float32(1e-12)  # mV²: keeps a flat signal from dividing by zero


@dataclass(frozen=True)
class Zone:
    start_s: float  # from the point that the zone is tied to
    stop_s: float
    highest_hz: float
    detrend: bool = False  # drop the slope as well as the level

    def strips(self, signal: Float32, position: Float64, rate_hz: float) -> Float32:
        length = round((self.stop_s - self.start_s) * rate_hz)
        return cut_strips(signal, position + self.start_s * rate_hz, length)

    def describe(self, strips: Float32) -> Float32:
        """(beat, lead, coefficient), scaled so that their squares add up to the variance."""
        terms = round(2 * self.highest_hz * (self.stop_s - self.start_s))
        basis = _basis(strips.shape[2], terms, self.detrend)
        return (strips.reshape(-1, len(basis)) @ basis).reshape(*strips.shape[:2], -1)

    def read(self, signal: Float32, position: Float64, rate_hz: float) -> Float32:
        return self.describe(self.strips(signal, position, rate_hz))


@cache
def _basis(length: int, terms: int, detrend: bool) -> Float32:
    phase = (np.arange(length) + 0.5) / length
    basis = np.cos(np.pi * np.outer(phase, np.arange(1, terms + 1))) * np.sqrt(2) / length
    if detrend:
        ramp = (phase - 0.5) / np.linalg.norm(phase - 0.5)
        basis -= np.outer(ramp, ramp @ basis)
    return basis.astype(np.float32)


def energy(shapes: Float32) -> Float32:
    """Per lead."""
    return np.einsum("...c,...c->...", shapes, shapes)


def product(shapes: Float32, others: Float32, weight: Float32) -> Float32:
    """Per beat, over the weighted leads."""
    return np.einsum("...l,...l->...", np.einsum("...c,...c->...", shapes, others), weight)


@dataclass(frozen=True)
class Comparison:
    """Shapes against their references, over the weighted leads."""

    cross: Float32
    own: Float32
    reference: Float32

    @classmethod
    def of(cls, shapes: Float32, references: Float32, weight: Float32) -> "Comparison":
        return cls(
            product(shapes, references, weight),
            product(shapes, shapes, weight) + TINY,
            product(references, references, weight) + TINY,
        )

    @property
    def likeness(self) -> Float32:
        """The correlation."""
        return self.cross / (np.sqrt(self.own) * np.sqrt(self.reference))

    @property
    def size(self) -> Float32:
        """The logarithm of the ratio of amplitudes."""
        return np.log(self.own / self.reference) / 2

    @property
    def difference(self) -> Float32:
        """The energy of the difference."""
        return np.maximum(self.own + self.reference - 2 * self.cross, TINY)

    @property
    def distance(self) -> Float32:
        """The logarithm of the difference's share of both energies."""
        return np.log(self.difference / (self.own + self.reference) + 1e-3)
