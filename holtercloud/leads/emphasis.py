"""Fitting a lead to some beats of two kinds, and judging it on others."""

from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt

from holtercloud.leads.criteria import Criterion, Floats, Problem, pose, size_of, terms_of
from holtercloud.leads.searching import Emphasis

# A lead that is fitted to one typical beat, or to their mean, cancels that one alone.
FITTED_TYPICAL_BEATS = 8
USUAL_SHARE = 0.75  # of the beats: those further from their median may be artefacts
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Zones:
    """The zones of one kind of beat, each array shaped (beat, lead, sample)."""

    fitted: Floats
    held_out: Floats  # may have no beats


def spread_over(count: int, most: int) -> npt.NDArray[np.int64]:
    """The indices of up to `most` items, at even steps."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def usual_beats(zones: Floats) -> npt.NDArray[np.int64]:
    """The indices of the typical beats to fit on."""
    distance = np.sum((zones - np.median(zones, axis=0)) ** 2, axis=(1, 2))
    nearest = np.argsort(distance, kind="stable")[: int(np.ceil(USUAL_SHARE * len(zones)))]
    return np.sort(nearest)[spread_over(len(nearest), FITTED_TYPICAL_BEATS)]


def pose_beats(typical: Zones, atypical: Zones, criterion: Criterion, period: int) -> Problem:
    return pose(typical.fitted, np.median(atypical.fitted, axis=0), criterion, period)


def at_least_single(lead: Emphasis, typical: Zones, atypical: Zones, period: int) -> Emphasis:
    """The lead, or else a single one that does better on the fitted beats.

    The search holds down the largest of the typical beats. If they vary much, that can cost more
    on the usual one than it gains.
    """
    ratios = _ratios(lead, typical.fitted, atypical.fitted, period)
    best = int(np.argmax(np.nan_to_num(ratios[1:]) * (lead.coefficients != 0)))
    if len(typical.fitted) == 1 or not ratios[1 + best] > ratios[0] * (1 + _ROUNDING):
        return lead
    single = np.eye(len(lead.coefficients))[best]
    return replace(lead, coefficients=single, value=float(ratios[1 + best]), method="single")


def judge(lead: Emphasis, typical: Floats, atypical: Floats, period: int) -> tuple[float, float]:
    """The ratio of the median sizes, and its gain over the best single lead on these beats."""
    if not (len(typical) and len(atypical)):
        return np.nan, np.nan
    ratios = _ratios(lead, typical, atypical, period)
    single = np.fmax.reduce(ratios[1:])
    return float(ratios[0]), float(ratios[0] / single) if single > 0 else np.nan


def _ratios(lead: Emphasis, typical: Floats, atypical: Floats, period: int) -> Floats:
    """In the lead, and then in each single one."""
    leads = np.vstack([lead.coefficients, np.eye(len(lead.coefficients))])
    above, below = (
        np.median(size_of(terms_of(leads @ zones, lead.criterion, period), lead.criterion), axis=0)
        for zones in (atypical, typical)
    )
    return above / np.where(below > 0, below, np.nan)
