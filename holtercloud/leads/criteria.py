"""Mihov's three criteria, and a search posed so that its ratio is finite and not of noise."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import numpy.typing as npt

from holtercloud.errors import SettingsError

Criterion = Literal["area", "magnitude", "slope"]
Floats = npt.NDArray[np.float64]

# These shares are of the largest lead's RMS, so that the signal's unit does not matter.
DEPENDENT_SHARE = 0.005  # what the other leads leave of a lead is rounding, below this
NOISE_SHARE = 0.05  # and below this it is noise, if it is also as rough as noise
NOISE_CORRELATION = 0.3  # between neighbouring samples; a QRS complex has more, even at 100 Hz
FLOOR_SHARE = 0.001  # no lead is credited with less of the typical beat: about a converter step
NOISE_CREST = 2.0  # peak over RMS, in noise as long as a QRS complex


@dataclass(frozen=True)
class Problem:
    """Find the a that maximizes size(a @ atypical) / size(a @ typical).

    The two are (independent lead, term): the zones' samples, or for `slope` their differences.
    """

    criterion: Criterion
    typical: Floats
    atypical: Floats
    independent: npt.NDArray[np.bool_]  # (lead,): which of the given leads these are

    @property
    def leads(self) -> int:
        return len(self.typical)

    @property
    def terms(self) -> int:
        return self.typical.shape[1] + self.atypical.shape[1]

    def ratio(self, coefficients: Floats) -> Floats:
        """The criterion, for coefficients shaped (..., independent lead)."""
        atypical, typical = coefficients @ self.atypical, coefficients @ self.typical
        return size_of(atypical, self.criterion) / size_of(typical, self.criterion)


@dataclass(frozen=True)
class Found:
    """The best of some points."""

    coefficients: Floats  # of any length
    value: float
    points: int


def mains_period(rate_hz: float, mains_hz: float) -> int:
    return max(1, round(rate_hz / mains_hz))


def terms_of(zones: Floats, criterion: Criterion, period: int) -> Floats:
    """What a criterion looks at, along the last axis."""
    if criterion != "slope":
        return zones
    if zones.shape[-1] <= period:
        raise SettingsError(
            f"slope needs zones longer than a mains period of {period} samples, "
            f"and one has {zones.shape[-1]}"
        )
    return zones[..., period:] - zones[..., :-period]


def size_of(terms: Floats, criterion: Criterion) -> Floats:
    if criterion == "area":
        return np.abs(terms).sum(axis=-1)
    return np.ptp(terms, axis=-1) if criterion == "magnitude" else np.abs(terms).max(axis=-1)


def pose(typical: Floats, atypical: Floats, criterion: Criterion, period: int) -> Problem:
    """`typical` is (beat, lead, sample), to be kept small all at once; `atypical` is one beat."""
    varying = [zone - zone.mean(axis=1, keepdims=True) for zone in (*typical, atypical)]
    largest = max(float(_rms(zone).max()) for zone in varying)
    level = max(float(np.abs(zones).max()) for zones in (typical, atypical))
    if np.ptp(typical, axis=2).max() <= level * np.finfo(np.float32).eps:
        raise SettingsError("the typical zone is flat in every lead")
    independent = _independent_leads(np.hstack(varying) / largest)
    kept = np.hstack(list(terms_of(typical[:, independent], criterion, period))) / largest
    return Problem(
        criterion,
        np.ascontiguousarray(_with_floor(kept, criterion)),
        np.ascontiguousarray(terms_of(atypical[independent], criterion, period) / largest),
        independent,
    )


def _rms(signal: Floats) -> Floats:
    return np.sqrt(np.mean(signal**2, axis=-1))


def _independent_leads(signal: Floats) -> npt.NDArray[np.bool_]:
    """Take the lead that adds most to those taken, until the others add only noise."""
    taken = np.zeros(len(signal), bool)
    rest = signal / _rms(signal).max()
    while True:
        left = _rms(rest)
        rough = np.mean(rest[:, 1:] * rest[:, :-1], axis=1) < NOISE_CORRELATION * left**2
        adds = ~taken & (left > np.where(rough, NOISE_SHARE, DEPENDENT_SHARE))
        if not adds.any():
            return taken
        # Rounded, so that the first of two equal leads is taken.
        lead = np.argmax(np.round(left, 9) * adds)
        taken[lead] = True
        rest = rest - np.outer(rest @ rest[lead], rest[lead]) / (rest[lead] @ rest[lead])


def _with_floor(typical: Floats, criterion: Criterion) -> Floats:
    """Add terms of noise in each direction in which the typical beat all but vanishes.

    The criterion keeps its form, so every method still applies; and without such a direction it is
    the paper's, unchanged.
    """
    centre = typical.mean(axis=1, keepdims=True) * (criterion == "magnitude")
    count = typical.shape[1]
    power, directions = np.linalg.eigh((typical - centre) @ (typical - centre).T / count)
    weak = power < FLOOR_SHARE**2
    noise = directions[:, weak] * np.sqrt(FLOOR_SHARE**2 - power[weak])
    if criterion == "area":
        return np.hstack([typical, count * noise])
    return np.hstack([typical, centre + NOISE_CREST * noise, centre - NOISE_CREST * noise])
