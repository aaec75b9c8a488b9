"""Describe one zone of each cycle by a few cosine coefficients, and compare such descriptions.

The coefficients do not depend on the sampling rate, and no comparison depends on the gain.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import product
from holtercloud._primitives.strips import cut_strips
from holtercloud.ecg.types import Float32, Float64, Int64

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
        return product(strips, basis)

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


@kernel
def group_means(shapes: Float32, member: Int64, weight: Float32) -> Float32:
    """(group, lead, coefficient). Every weight must be positive, and no group empty."""
    groups, leads, terms = member.max() + 1, shapes.shape[1], shapes.shape[2]
    means, totals = np.zeros((groups, leads, terms), np.float32), np.zeros((groups, leads))
    for beat, group in enumerate(member):
        for lead in range(leads):
            totals[group, lead] += weight[beat, lead]
    for beat, group in enumerate(member):
        for lead in range(leads):
            share = np.float32(weight[beat, lead] / totals[group, lead])
            for term in range(terms):
                means[group, lead, term] += shapes[beat, lead, term] * share
    return means


@kernel
def _compare(shapes: Float32, others: Float32, index: Int64, weight: Float32) -> Float32:
    """A `Comparison`, before its logarithms. With an empty index, there is one other."""
    found, (beats, leads, terms) = np.empty((7, len(shapes)), np.float32), shapes.shape
    for beat in range(beats):
        cross = own = reference = np.float32(0)
        other = index[beat] if len(index) else 0
        for lead in range(leads):
            for term in range(terms):
                ours, theirs = shapes[beat, lead, term], others[other, lead, term]
                cross += ours * theirs * weight[beat, lead]
                own += ours * ours * weight[beat, lead]
                reference += theirs * theirs * weight[beat, lead]
        own, reference = own + TINY, reference + TINY
        difference = max(own + reference - cross - cross, TINY)
        found[0, beat], found[1, beat], found[2, beat] = cross, own, reference
        found[3, beat], found[4, beat] = cross / (np.sqrt(own) * np.sqrt(reference)), difference
        found[5, beat] = np.sqrt(own / reference)
        found[6, beat] = difference / (own + reference) + 1e-3
    return found


@dataclass(frozen=True)
class Comparison:
    """Shapes against their references, over the weighted leads."""

    cross: Float32
    own: Float32
    reference: Float32
    likeness: Float32  # the correlation
    difference: Float32  # the energy of the difference
    size: Float32  # the logarithm of the ratio of amplitudes
    distance: Float32  # the logarithm of the difference's share of both energies

    @classmethod
    def of(
        cls, shapes: Float32, others: Float32, weight: Float32, index: Int64 | None = None
    ) -> "Comparison":
        """Compare each beat with `others[index]`. Without an index, `others` is one shape."""
        if index is None:
            others, index = others[None], np.empty(0, np.int64)
        shapes, others = np.ascontiguousarray(shapes), np.ascontiguousarray(others)
        found = _compare(shapes, others, index, weight)
        np.log(found[5:], out=found[5:])
        return cls(*found)

    @classmethod
    def with_earlier(cls, shapes: Float32, weight: Float32, beats: int) -> "Comparison":
        """The first beats, which have no earlier one, are compared with a later one."""
        index = np.arange(-beats, len(shapes) - beats)
        index[:beats] += 2 * beats
        return cls.of(shapes, shapes, weight, np.minimum(index, len(shapes) - 1))
