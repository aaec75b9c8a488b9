"""Join the families of all blocks into the families of the recording."""

from dataclasses import dataclass

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.strips import read_strip
from holtercloud.ecg.families.finding import STRANGER_WEIGHT, template_span
from holtercloud.ecg.families.shapes import (
    STRANGER,
    cluster,
    largest_first,
    match_shapes,
    shapes_of,
    template_strips,
)
from holtercloud.ecg.types import Float32, Float64, Int64

MAX_FAMILIES = 48
POSTURE_DISTANCE = 0.25  # turning over changes a QRS less than a bundle branch block does
POSTURE_OVERLAP = 0.35  # the share of a posture's beats that may lie in blocks with the other's


@dataclass(frozen=True)
class Families:
    """The beats of a recording, grouped by shape. The largest family comes first."""

    of_local: list[Int64]  # per block: each local family's index here, or −1 if it has no beats
    prototypes_mv: Float32  # (family, lead, sample); NaN in a lead that was never usable
    counts: Int64  # (family,)
    centre: int  # the prototypes' sample of the main peak
    rate_hz: float


def merge_families(templates: list[Float32], counts: list[Int64], rate_hz: float) -> Families:
    """Merge each block's templates. `counts` gives the beats that each stands for, and may be 0.

    `rate_hz` is the templates' rate, which is the working rate.
    """
    centre, length = template_span(rate_hz)
    of_local = [np.full(len(sizes), -1, np.int64) for sizes in counts]
    places = [(b, local) for b, sizes in enumerate(counts) for local in np.flatnonzero(sizes)]
    if not places:
        prototypes = np.zeros((0, templates[0].shape[1] if templates else 0, length), np.float32)
        return Families(of_local, prototypes, np.zeros(0, np.int64), centre, rate_hz)

    strips = np.concatenate(
        [template_strips(t[c > 0], centre, rate_hz) for t, c in zip(templates, counts, strict=True)]
    )
    size = np.array([counts[block][local] for block, local in places], np.int64)
    weight = (size[:, None] * strips.any(axis=2)).astype(np.float32)
    match = cluster(strips, weight, MAX_FAMILIES)
    member, totals = largest_first(match.member, size)
    weight[match.distance > STRANGER] *= STRANGER_WEIGHT

    shift = rate_hz * (match.shift_s - (np.bincount(member, size * match.shift_s) / totals)[member])
    by_block = np.zeros((member.max() + 1, len(counts)), np.int64)
    np.add.at(by_block, (member, np.array(places)[:, 0]), size)
    prototypes = np.nan_to_num(_average(templates, counts, member, shift, weight))
    parent, moved_s = _join_postures(template_strips(prototypes, centre, rate_hz), by_block)

    shift += rate_hz * moved_s[member]
    member, totals = largest_first(parent[member], size)
    for (block, local), family in zip(places, member, strict=True):
        of_local[block][local] = family
    return Families(
        of_local, _average(templates, counts, member, shift, weight), totals, centre, rate_hz
    )


def _average(
    templates: list[Float32], counts: list[Int64], member: Int64, shift: Float64, weight: Float32
) -> Float32:
    sums, first = np.zeros((member.max() + 1, *templates[0].shape[1:])), 0
    for cycles, sizes in zip(templates, counts, strict=True):
        rows = slice(first, first := first + int(np.count_nonzero(sizes)))
        _add_shifted(cycles[sizes > 0], member[rows], shift[rows], weight[rows], sums)
    totals = np.zeros(sums.shape[:2])
    np.add.at(totals, member, weight)
    return (sums / np.where(totals > 0, totals, np.nan)[:, :, None]).astype(np.float32)


@kernel
def _add_shifted(
    cycles: Float32, member: Int64, shift: Float64, weight: Float32, sums: Float64
) -> None:
    moved = np.empty((1, *cycles.shape[1:]), np.float32)
    for cycle, family in enumerate(member):
        read_strip(cycles[cycle], shift[cycle], moved, 0)
        for lead in range(cycles.shape[1]):
            for i in range(cycles.shape[2]):
                sums[family, lead, i] += weight[cycle, lead] * moved[0, lead, i]


def _join_postures(strips: Float32, by_block: Int64) -> tuple[Int64, Float64]:
    """Give each family the family that it belongs to, and its shift against that one.

    A change of posture shows as a leading shape that gives way to a similar one. Ectopic beats, in
    contrast, come among the others.
    """
    parent, moved_s = np.arange(len(strips)), np.zeros(len(strips))
    known = np.asarray(strips.any(axis=2))
    size = np.linalg.norm(shapes_of(strips), axis=(1, 2))[:, None, None]
    strips, roots = np.asarray(strips / np.maximum(size, np.float32(1e-9)), np.float32), list[int]()
    for family in np.unique(by_block.argmax(axis=0)[by_block.any(axis=0)]):
        beats = by_block[family]
        for root in roots:
            overlap = np.minimum(beats, by_block[root]).sum() / beats.sum()
            weight = known[[family]].astype(np.float32)
            match = match_shapes(strips[[family]], weight, strips[[root]], known[[root]])
            if overlap < POSTURE_OVERLAP and match.distance[0] < POSTURE_DISTANCE:
                parent[family], moved_s[family] = root, match.shift_s[0]
                break
        else:
            roots.append(family)
    return parent, moved_s
