"""Group the beats of one window by the shape of their QRS complexes, and average each group."""

import numpy as np

from holtercloud._primitives.ranks import median
from holtercloud._primitives.strips import average_strips
from holtercloud.ecg.families_shapes import STRANGER, beat_strips, cluster, largest_first
from holtercloud.ecg.types import Conditioned, Float32, Float64, LocalFamilies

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
        return LocalFamilies(none, np.zeros(0), templates[..., 0], templates, none, centre)

    strips = beat_strips(corrected_mv, position, conditioned.rate_hz)
    weight = _lead_weights(conditioned, strips, position)
    match = cluster(strips, weight, MAX_FAMILIES)
    member, counts = largest_first(match.member)

    anchor = position + match.shift_s * conditioned.rate_hz
    # Keep each template's centre on its beats' main peak, whichever beat founded the family.
    anchor += (np.bincount(member, position - anchor) / counts)[member]
    anchor = _keep_order(anchor, position, corrected_mv.shape[1])
    share = weight * np.where(match.distance > STRANGER, np.float32(STRANGER_WEIGHT), 1)[:, None]
    templates = average_strips(corrected_mv, anchor - centre, length, member, share, len(counts))
    return LocalFamilies(member, anchor, weight, templates, counts, centre)


def _lead_weights(conditioned: Conditioned, strips: Float32, position: Float64) -> Float32:
    """By each lead's quality, and its noise against a typical QRS complex."""
    quality, cell = conditioned.quality, (position / conditioned.cell).astype(np.int64)
    weight, noise_mv = (
        values.T.take(cell, axis=0, mode="clip") for values in (quality.weight, quality.noise_mv)
    )
    some = slice(None, None, max(1, len(position) // 32))
    centred = strips[some] - strips[some].sum(axis=2, keepdims=True) / strips.shape[2]
    size_mv = np.sqrt((centred * centred).sum(axis=2) / strips.shape[2])
    typical_mv = median((size_mv * (weight[some] > 0)).max(axis=1)) + 1e-6
    return weight / (1 + (np.fmax(noise_mv, 0) / (NOISE_SHARE * typical_mv)) ** 2)


def _keep_order(anchor: Float64, position: Float64, samples: int) -> Float64:
    """Undo the alignment of beats that it would move past a neighbour or out of the window."""
    halfway = (position[1:] + position[:-1]) / 2
    inside = (anchor > np.append(0, halfway)) & (anchor < np.append(halfway, samples - 1))
    return np.where(inside, anchor, position)
