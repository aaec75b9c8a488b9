"""Find the family of a window that the sustained, conducted rhythm belongs to."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from holtercloud._primitives.dense import product
from holtercloud._primitives.ranks import median
from holtercloud.ecg.families_shapes import SMOOTHING_S, distances, match_shapes, template_strips
from holtercloud.ecg.types import Bool, Float32, Float64, LocalFamilies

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
    speed = np.sqrt((rises * rises).sum(axis=1))
    middle = speed[:, reach - 2 * notch : reach + 2 * notch]
    level = EDGE_SLOPE * middle.max(axis=1, keepdims=True)
    before, after = (_reach(side, level, notch) for side in (speed[:, reach::-1], speed[:, reach:]))
    return -before / rate_hz, after / rate_hz


@lru_cache
def _rises(reach: int, rate_hz: float) -> Float32:
    """The matrix that smooths a QRS complex, and takes its rise across each sample."""
    smooth = gaussian_filter1d(np.eye(2 * reach + 3), SMOOTHING_S * rate_hz, mode="nearest")
    return (smooth[:, 2:] - smooth[:, :-2]).astype(np.float32)


def _reach(speed: Float32, level: Float32, notch: int) -> Float64:
    """Where the speed first falls below the level for longer than a notch, between samples."""
    above = np.concatenate([speed > level, np.zeros((len(speed), notch + 1), bool)], axis=1)
    seen = np.cumsum(above, axis=1)
    quiet = (seen[:, notch:] == seen[:, :-notch]) & (seen[:, notch:] > 0)
    last, rows = np.minimum(quiet.argmax(axis=1), speed.shape[1] - 2), np.arange(len(speed))
    high, low = speed[rows, last], speed[rows, last + 1]
    return last + np.clip((high - level[:, 0]) / np.maximum(high - low, 1e-9), 0, 1)


def find_dominant(
    families: LocalFamilies, weight: Float32, has_p: Bool, rate_hz: float
) -> Dominance:
    """Prefer a family that is large, narrow, on time and led by P waves, as bigeminy's V is not."""
    member, counts = families.member, families.counts
    trust = weight.mean(axis=0)
    trust /= trust.max()
    onset_s, offset_s = qrs_extent(families.templates_mv * trust[:, None], families.centre, rate_hz)
    early = np.zeros(len(member))
    if len(member) > 2:
        log_rr = np.log(np.maximum(families.anchor[1:] - families.anchor[:-1], 1))
        early[1:-1] = np.clip((log_rr[1:] + median(log_rr)) / 2 - log_rr[:-1], -0.5, 0.5)
    strips = template_strips(families.templates_mv, families.centre, rate_hz)
    known = np.asarray(strips.any(axis=2))
    related = distances(strips, trust * known, strips, known).min(axis=0) < RELATIVE_DISTANCE

    clean = np.bincount(member, weight.max(axis=1))
    size = np.sqrt(clean * np.maximum(related @ clean, clean))
    score = np.log(size) - np.clip(offset_s - onset_s, *WIDTHS_S) / WIDER_S
    score += np.bincount(member, P_WAVE_SCORE * has_p - early / EARLIER) / counts
    rival = (size >= RIVAL_SHARE * size.max()) & (counts >= min(counts[0], 2))
    leader = np.where(rival, score, -np.inf).argmax()
    # Of relatives that are about as narrow, the largest has the best template.
    peers = related[leader] & (
        offset_s - onset_s < offset_s[leader] - onset_s[leader] + WIDER_S / 2
    )
    peers[leader] = True
    dominant = int(np.argmax(clean * peers))

    match = match_shapes(strips, trust * known, strips[[dominant]], known[[dominant]])
    kin, shift_s = match.distance < KIN_DISTANCE, match.shift_s
    kin[dominant] = True
    # Like shapes share one onset, so that their P waves line up.
    return Dominance(
        dominant,
        offset_s - onset_s,
        np.where(kin, onset_s[dominant] + shift_s, onset_s),
        shift_s,
        kin,
    )
