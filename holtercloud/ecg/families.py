"""Group the beats of one window by the shape of their QRS complexes, and average each group."""

import numpy as np

from holtercloud.ecg.families_shapes import STRANGER, beat_strips, cluster, largest_first
from holtercloud.ecg.families_strips import average_strips, cut_strips
from holtercloud.ecg.types import Conditioned, Float32, Float64, LocalFamilies

__all__ = ["average_strips", "cut_strips", "find_families", "lead_weights", "template_span"]

TEMPLATE_BEFORE_S = 0.4  # holds the P wave of a first-degree block
TEMPLATE_AFTER_S = 0.7  # holds the T wave of a long QT
MAX_FAMILIES = 16
NOISE_SHARE = 0.3  # noise of this share of the RMS around a QRS halves a lead's weight
STRANGER_WEIGHT = 1e-3  # a left-over beat shapes a template only where no true member does


def template_span(rate_hz: float) -> tuple[int, int]:
    """The centre and the length of a template, in samples."""
    centre = round(TEMPLATE_BEFORE_S * rate_hz)
    return centre, centre + round(TEMPLATE_AFTER_S * rate_hz) + 1


def find_families(
    conditioned: Conditioned, corrected_mv: Float32, position: Float64
) -> LocalFamilies:
    """Cluster the beats at `position`. The largest family comes first, and none is empty.

    A template is all zero in a lead that was unusable for every beat of the family.
    """
    centre, length = template_span(conditioned.rate_hz)
    if not len(position):
        none = np.zeros(0, np.int64)
        templates = np.zeros((0, len(corrected_mv), length), np.float32)
        return LocalFamilies(none, np.zeros(0), templates, none, centre)

    weight = lead_weights(conditioned, corrected_mv, position)
    match = cluster(beat_strips(corrected_mv, position, conditioned.rate_hz), weight, MAX_FAMILIES)
    member, counts = largest_first(match.member)

    anchor = position + match.shift_s * conditioned.rate_hz
    # Keep each template's centre on its beats' main peak, whichever beat founded the family.
    anchor += (np.bincount(member, position - anchor) / counts)[member]
    anchor = _keep_order(anchor, position, corrected_mv.shape[1])
    weight[match.distance > STRANGER] *= STRANGER_WEIGHT
    templates = average_strips(corrected_mv, anchor - centre, length, member, weight, len(counts))
    return LocalFamilies(member, anchor, templates, counts, centre)


def lead_weights(conditioned: Conditioned, corrected_mv: Float32, position: Float64) -> Float32:
    """(beat, lead): from 0 to 1, by the lead's quality and its noise against a typical QRS."""
    quality = conditioned.quality
    cell = np.clip(position // conditioned.cell, 0, quality.weight.shape[1] - 1).astype(np.int64)
    some = slice(None, None, max(1, len(position) // 32))
    size_mv = beat_strips(corrected_mv, position[some], conditioned.rate_hz).std(axis=2)
    typical_mv = np.median((size_mv * (quality.weight[:, cell[some]].T > 0)).max(axis=1)) + 1e-6
    noise = np.nan_to_num(quality.noise_mv[:, cell]) / (NOISE_SHARE * typical_mv)
    return np.ascontiguousarray((quality.weight[:, cell] / (1 + noise**2)).T, np.float32)


def _keep_order(anchor: Float64, position: Float64, samples: int) -> Float64:
    """Undo the alignment of beats that it would move past a neighbour or out of the window."""
    halfway = (position[1:] + position[:-1]) / 2
    inside = (anchor > np.append(0, halfway)) & (anchor < np.append(halfway, samples - 1))
    return np.where(inside, anchor, position)
