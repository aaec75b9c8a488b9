"""Find the family of a window that the sustained, conducted rhythm belongs to."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from holtercloud._jit import kernel
from holtercloud._primitives.dense import product
from holtercloud._primitives.ranks import highest_between, median
from holtercloud.ecg.families.distances import distances
from holtercloud.ecg.families.shapes import SMOOTHING_S, template_strips
from holtercloud.ecg.types import Bool, Float32, Float64, Int64, LocalFamilies

QRS_REACH_S = 0.14  # no QRS reaches further from its main peak
EDGE_SLOPE = 0.15  # the share of its steepest slope at which a QRS begins and ends
NOTCH_S = 0.03  # the slope may dip for this long within a QRS
RIVAL_SHARE = 0.1  # a family this large, against the largest, may be the dominant one
# A family scores the logarithm of its size. Each of the next two costs it a factor of e.
WIDER_S = 0.025
EARLIER = 0.25  # the logarithm of the interval before a beat, against the next and the usual one
WIDTHS_S = (0.07, 0.15)  # beyond these, width says no more: artefacts are narrowest of all
P_WAVE_SCORE = 1.5  # for a P wave before every beat
RELATIVE_DISTANCE = 0.15  # families this close count together, as noise and breathing split them
KIN_DISTANCE = 0.25  # families this close to the dominant one are conducted the same way


@dataclass(frozen=True)
class Dominance:
    """Each array is (family,). Times count from the family's anchor."""

    dominant: int
    width_s: Float64
    onset_s: Float64
    shift_s: Float64  # to where the family lines up with the dominant one
    kin: Bool


def qrs_extent(templates_mv: Float32, centre: int, rate_hz: float) -> tuple[Float64, Float64]:
    """The onset and offset of each template's QRS, in seconds from the centre."""
    reach, notch = round(QRS_REACH_S * rate_hz), round(NOTCH_S * rate_hz)
    rises = product(
        templates_mv[:, :, centre - reach - 1 : centre + reach + 2], _rises(reach, rate_hz)
    )
    before, after = _reaches(np.sqrt((rises * rises).sum(axis=1)), notch) / rate_hz
    return -before, after


@lru_cache
def _rises(reach: int, rate_hz: float) -> Float32:
    """The matrix that smooths a QRS complex, and takes its rise across each sample."""
    smooth = scipy.ndimage.gaussian_filter1d(
        np.eye(2 * reach + 3), SMOOTHING_S * rate_hz, mode="nearest"
    )
    return (smooth[:, 2:] - smooth[:, :-2]).astype(np.float32)


@kernel
def _reaches(speed: Float32, notch: int) -> Float64:
    """(side, template): how far from the middle the speed is first low for longer than a notch."""
    reaches, middle = np.empty((2, len(speed))), speed.shape[1] // 2
    for row in range(len(speed)):
        level = EDGE_SLOPE * highest_between(speed[row], middle - 2 * notch, middle + 2 * notch)
        for side, step in enumerate((-1, 1)):
            last = -1
            for i in range(middle + 1):
                if speed[row, middle + step * i] > level and (last < 0 or i - last <= notch):
                    last = i
            last = min(max(last, 0), middle - 1)
            high, low = speed[row, middle + step * last], speed[row, middle + step * (last + 1)]
            reaches[side, row] = last + min(max((high - level) / max(high - low, 1e-9), 0), 1)
    return reaches


def find_dominant(
    families: LocalFamilies, weight: Float32, has_p: Bool, rate_hz: float
) -> Dominance:
    """Prefer a family that is large, narrow, on time and led by P waves, as bigeminy's V is not."""
    member, counts = families.member, families.counts
    trust = weight.T.copy().sum(axis=1)
    trust /= trust.max()
    onset_s, offset_s = qrs_extent(families.templates_mv * trust[:, None], families.centre, rate_hz)
    strips = template_strips(families.templates_mv, families.centre, rate_hz)
    known = np.asarray(strips.any(axis=2))
    least, shifts_s, depth = distances(strips, trust * known, strips, known)
    clean, merit = _clean_and_merit(member, len(counts), weight, has_p, families.anchor)
    dominant = _choose(least < RELATIVE_DISTANCE, counts, clean, merit, offset_s - onset_s)

    kin, shift_s = depth[dominant] < KIN_DISTANCE, shifts_s[dominant].astype(np.float64)
    kin[dominant] = True
    # Like shapes share one onset, so that their P waves line up.
    return Dominance(
        dominant,
        offset_s - onset_s,
        np.where(kin, onset_s[dominant] + shift_s, onset_s),
        shift_s,
        kin,
    )


@kernel
def _clean_and_merit(
    member: Int64, families: int, weight: Float32, has_p: Bool, anchor: Float64
) -> tuple[Float64, Float64]:
    """By family, summed: the beats' best weights, and their scores for P waves and timing."""
    clean, merit, log_rr = np.zeros(families), np.zeros(families), np.empty(len(member) - 1)
    for beat in range(len(log_rr)):
        log_rr[beat] = np.log(max(anchor[beat + 1] - anchor[beat], 1))
    usual = median(log_rr)
    for beat, family in enumerate(member):
        best = 0.0
        for lead in range(weight.shape[1]):
            best = max(best, weight[beat, lead])
        clean[family] += best
        merit[family] += P_WAVE_SCORE * has_p[beat]
        if 0 < beat < len(log_rr):
            merit[family] -= (
                min(max((log_rr[beat] + usual) / 2 - log_rr[beat - 1], -0.5), 0.5) / EARLIER
            )
    return clean, merit


@kernel
def _choose(related: Bool, counts: Int64, clean: Float64, merit: Float64, width_s: Float64) -> int:
    size, largest = np.empty(len(counts)), 0.0
    for family, own in enumerate(clean):
        together = 0.0
        for other in range(len(counts)):
            together += related[family, other] * clean[other]
        size[family] = np.sqrt(own * max(together, own))
        largest = max(largest, size[family])
    leader, best = 0, -np.inf
    for family, count in enumerate(counts):
        wide = min(max(width_s[family], WIDTHS_S[0]), WIDTHS_S[1]) / WIDER_S
        score = np.log(size[family]) - wide + merit[family] / count
        if size[family] >= RIVAL_SHARE * largest and count >= min(counts[0], 2) and score > best:
            leader, best = family, score
    # Of relatives that are about as narrow, the largest has the best template.
    dominant = leader
    for family in range(len(counts)):
        peer = related[leader, family] and width_s[family] < width_s[leader] + WIDER_S / 2
        dominant = family if peer and clean[family] > clean[dominant] else dominant
    return dominant
