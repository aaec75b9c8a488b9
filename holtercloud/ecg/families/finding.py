"""Group the beats of one window by the shape of their QRS complexes, and average each group."""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import middle
from holtercloud._primitives.strips import average_strips
from holtercloud.ecg.families.shapes import STRANGER, beat_strips, cluster, largest_first
from holtercloud.ecg.types import Conditioned, Float32, Float64, LocalFamilies

TEMPLATE_BEFORE_S = 0.4  # holds the P wave of a first-degree block
TEMPLATE_AFTER_S = 0.7  # holds the T wave of a long QT
MAX_FAMILIES = 16
NOISE_SHARE = 0.3  # noise of this share of the RMS around a QRS halves a lead's weight
TYPICAL_BEATS = 32  # enough for a median size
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

    strips, quality = beat_strips(corrected_mv, position, conditioned.rate_hz), conditioned.quality
    weight = _lead_weights(quality.weight, quality.noise_mv, position / conditioned.cell, strips)
    match = cluster(strips, weight, MAX_FAMILIES)
    member, counts = largest_first(match.member)

    anchor = position + match.shift_s * conditioned.rate_hz
    # Keep each template's centre on its beats' main peak, whichever beat founded the family.
    anchor += (np.bincount(member, position - anchor) / counts)[member]
    anchor = _keep_order(anchor, position, corrected_mv.shape[1])
    share = weight * np.where(match.distance > STRANGER, np.float32(STRANGER_WEIGHT), 1)[:, None]
    templates = average_strips(corrected_mv, anchor - centre, length, member, share, len(counts))
    return LocalFamilies(member, anchor, weight, templates, counts, centre)


@kernel
def _lead_weights(quality: Float32, noise_mv: Float32, cells: Float64, strips: Float32) -> Float32:
    """By each lead's quality, and its noise against a typical QRS complex."""
    (beats, leads, _), last = strips.shape, quality.shape[1] - 1
    sizes_mv, count = np.zeros(beats, np.float32), 0
    for beat in range(0, beats, max(1, beats // TYPICAL_BEATS)):
        for lead in range(leads):
            if quality[lead, min(int(cells[beat]), last)] > 0:
                sizes_mv[count] = max(sizes_mv[count], strips[beat, lead].std())
        count += 1
    halving_mv = NOISE_SHARE * (middle(sizes_mv, count) + 1e-6)
    weight = np.empty((beats, leads), np.float32)
    for beat in range(beats):
        cell = min(int(cells[beat]), last)
        for lead in range(leads):
            noise = noise_mv[lead, cell] / halving_mv if noise_mv[lead, cell] > 0 else 0
            weight[beat, lead] = quality[lead, cell] / (1 + noise**2)
    return weight


@kernel
def _keep_order(anchor: Float64, position: Float64, samples: int) -> Float64:
    """Undo the alignment of beats that it would move past a neighbour or out of the window."""
    low = 0.0
    for beat, own in enumerate(position):
        high = (own + position[beat + 1]) / 2 if beat + 1 < len(position) else samples - 1
        anchor[beat], low = anchor[beat] if low < anchor[beat] < high else own, high
    return anchor
