"""Sums of products of leads, which are all that fitting and scoring a transform need."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from holtercloud.leads.criteria import Floats

# Without the wander, which is no part of the heart's field; and no higher than a Holter records.
BAND_HZ = (0.5, 40.0)
# Noise in an input biases least squares, so a second must lose weight faster than its noise grows.
QUALITY_POWER = 4
SPOILED_CELLS = 3  # an artefact rings through the filter into the cells on either side


class Sums(NamedTuple):
    products: Floats
    weight: float
    usable_s: float


def weighted_sums(
    signal_mv: np.ndarray, cell_quality: np.ndarray, cell: int, rate_hz: float, own: slice
) -> Sums:
    """Each second counts by the quality of its worst lead, so noise and gaps do not.

    `signal_mv` is (lead, sample) in BAND_HZ, and `cell_quality` (lead, cell), with `cell` samples
    in each. Only the samples `own` are summed.
    """
    signal = signal_mv[:, own].astype(float)
    worst = scipy.ndimage.minimum_filter1d(cell_quality.min(axis=0), SPOILED_CELLS)
    quality = np.repeat(worst.astype(float), cell)[own]
    weight = quality**QUALITY_POWER
    products = np.einsum("is,js->ij", signal * weight, signal)
    return Sums(products, weight.sum(), quality.sum() / rate_hz)


def added(parts: Iterable[Sums]) -> Sums:
    return Sums._make(np.sum(field, axis=0) for field in zip(*parts, strict=True))


def products_of(total: Sums, matrix: Floats) -> Floats:
    """A recording's, in the leads that `matrix` makes of its own, in mV² s.

    The steep weights choose among a recording's seconds. In a pool, it counts by its length.
    """
    return matrix @ total.products @ matrix.T * (total.usable_s / total.weight)


@dataclass(frozen=True)
class Moments:
    """Sums of products of the input leads and the standard leads, for each of some recordings."""

    products: Floats  # (recording, lead, lead), with the inputs first
    inputs: int

    def of(self, recordings: Sequence[int] | slice) -> "Moments":
        return Moments(self.products[recordings], self.inputs)

    @property
    def among_inputs(self) -> Floats:
        return self.products[:, : self.inputs, : self.inputs]

    @property
    def across(self) -> Floats:
        """(recording, output, input)"""
        return self.products[:, self.inputs :, : self.inputs]

    @property
    def energy(self) -> Floats:
        """(recording, output): NaN for a lead that is flat."""
        energy = np.diagonal(self.products, axis1=1, axis2=2)[:, self.inputs :]
        return np.where(energy > 0, energy, np.nan)
