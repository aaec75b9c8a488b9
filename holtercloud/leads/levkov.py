"""Levkov's two ways to a transform, and his d, r and b. All need only the sums of products."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from holtercloud.errors import SettingsError
from holtercloud.leads.criteria import Floats
from holtercloud.leads.electrodes import exact_sums, lead_vectors
from holtercloud.leads.moments import Moments

Method = Literal["least-squares", "lead-vectors"]

B_TOLERANCE = 0.05  # a mean b this near 1 is left alone
LOWEST_B = 0.2  # below this the lead is not reproduced, and scaling it up would magnify only error
_DEPENDENT = 1e-6  # of the strongest combination of inputs, in power: a weaker one is rounding
_COPLANAR = 1e-6  # the volume that three lead vectors span


def similarity(matrix: Floats, moments: Moments) -> Floats:
    """(recording, output, 3): the distance d, correlation r and regression coefficient b."""
    standard = moments.energy
    shared = np.einsum("oi,noi->no", matrix, moments.across)
    computed = np.einsum("oi,nij,oj->no", matrix, moments.among_inputs, matrix)
    d = np.sqrt(np.maximum(standard - 2 * shared + computed, 0) / standard)
    r = shared / np.sqrt(standard * np.where(computed > 0, computed, np.nan))
    return np.stack([d, r, shared / standard], axis=-1)


def by_lead_vectors(inputs: Sequence[str], outputs: Sequence[str]) -> Floats:
    """Any three inputs give X, Y and Z, and those the outputs: average over all such solutions.

    A solution counts by the inverse of its squared coefficients, which favours small ones. An
    output that the inputs' electrodes give exactly, as I and II give III, needs no model.
    """
    given, wanted = lead_vectors(inputs), lead_vectors(outputs)
    total, weights = np.zeros((len(outputs), len(inputs))), np.zeros((len(outputs), 1))
    for three in map(list, combinations(range(len(inputs)), 3)):
        if abs(np.linalg.det(given[three])) > _COPLANAR:
            solution = wanted @ np.linalg.inv(given[three])
            weight = 1 / np.sum(solution**2, axis=1, keepdims=True)
            total[:, three] += weight * solution
            weights += weight
    if not weights.all():
        raise SettingsError(
            f"lead vectors need three leads that do not lie in a plane, and {', '.join(inputs)} "
            "have none: use least squares"
        )
    exact = exact_sums(outputs, inputs)
    return np.where(np.isnan(exact), total / weights, exact)


@dataclass(frozen=True)
class Pool:
    """Recordings taken as one data set. Pools add up, so one can be left out by subtraction."""

    among_inputs: Floats
    across: Floats
    regressions: Floats  # (output, input): the sum over recordings of b, for a coefficient of 1
    recordings: Floats  # (output,): those in which the lead is not flat

    @classmethod
    def of(cls, moments: Moments) -> "Pool":
        regressions = np.nansum(moments.across / moments.energy[..., None], axis=0)
        counts = np.isfinite(moments.energy).sum(axis=0, dtype=float)
        return cls(moments.among_inputs.sum(0), moments.across.sum(0), regressions, counts)

    def without(self, part: "Pool") -> "Pool":
        return Pool(**{name: value - getattr(part, name) for name, value in vars(self).items()})

    def least_squares(self) -> Floats:
        """Of inputs that depend on each other, as I, II and III do, the smallest coefficients."""
        return self.across @ np.linalg.pinv(self.among_inputs, _DEPENDENT, hermitian=True)

    def corrected(self, matrix: Floats) -> Floats:
        """Divide each lead by its mean b, where that is clearly not 1."""
        b = np.sum(matrix * self.regressions, axis=1) / np.maximum(self.recordings, 1)
        return matrix / np.where((abs(b - 1) > B_TOLERANCE) & (b > LOWEST_B), b, 1)[:, None]


@dataclass(frozen=True)
class Fitting:
    by_vectors: Floats | None  # None for least squares
    correct_b: bool

    def fit(self, pool: Pool) -> Floats:
        matrix = pool.least_squares() if self.by_vectors is None else self.by_vectors
        return pool.corrected(matrix) if self.correct_b else matrix

    def cross_validate(self, moments: Moments, subjects: Sequence[str]) -> Floats:
        """The similarity in each recording, of a transform fitted without its subject."""
        rows: dict[str, list[int]] = {}
        for row, subject in enumerate(subjects):
            rows.setdefault(subject, []).append(row)
        everyone, scores = Pool.of(moments), np.empty((*moments.energy.shape, 3))
        for own in rows.values():
            left_out = moments.of(own)
            scores[own] = similarity(self.fit(everyone.without(Pool.of(left_out))), left_out)
        return scores
