"""Split the families into groups of beats whose whole cycles are alike, and average those."""

from dataclasses import dataclass, replace

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import median, ranks_within, renumbered, running_median
from holtercloud._primitives.strips import average_strips
from holtercloud.ecg.types import Bool, Conditioned, Float32, Float64, Int64, LocalFamilies
from holtercloud.ecg.waves.marking import INPUT_S

RHYTHM_BEATS = 9
EARLY = 0.82  # of the usual RR interval: the P wave is ectopic or absent
LATE = 1.4  # an escape beat, or the end of a pause
CROWDED_S = 0.65  # an early beat this close falls into the T wave before it
RATE_STEP = 0.25  # in log RR. Within a step, the T wave moves but keeps its shape
STRETCH_BEATS = 160  # a larger group is cut by time, to follow slow changes of shape
LONGEST_RR_S = 2.0  # a neighbour further off, or none, has no effect on a cycle
FEW_BEATS = 8  # too few to be worth a group for their rate alone


@dataclass(frozen=True)
class Groups:
    member: Int64  # (beat,)
    weight: Float32  # (beat, lead): each lead's share in the average
    precision: Float32  # (beat, lead): the same, less for a lead that is noisier than the others
    cycles_mv: Float32  # (group, lead, sample), all zero in an unusable lead
    rr_s: Float64  # (group, 2): the mean interval before and after
    centre: int
    beat_rr_s: Float64  # (beat, 2)


def group_beats(
    conditioned: Conditioned, corrected_mv: Float32, position: Float64, families: LocalFamilies
) -> Groups:
    """Group one or more beats by family, prematurity, heart rate and time."""
    rate_hz, weight = conditioned.rate_hz, families.weight
    rr_s = intervals_around(position, rate_hz)
    member = _split(families.member, rr_s)
    centre = round(-INPUT_S[0] * rate_hz)
    length = centre + round(INPUT_S[-1] * rate_hz) + 1
    start = families.anchor - centre
    cycles = average_strips(corrected_mv, start, length, member, weight, int(member.max()) + 1)
    precision = weight * _quietness(conditioned, position)
    return Groups(member, weight, precision, cycles, _means(rr_s, member), centre, rr_s)


def split_groups(
    groups: Groups, corrected_mv: Float32, anchor: Float64, key: Int64
) -> tuple[Groups, Int64, Bool]:
    """Split by each beat's key. Also give each group's parent, and whether it is only a part."""
    member = renumbered(groups.member + len(groups.rr_s) * key)
    parent = np.empty(member.max() + 1, np.int64)
    parent[member] = groups.member
    new = np.bincount(parent)[parent] > 1
    cycles, beats = groups.cycles_mv[parent], new[member]
    start, weight = anchor[beats] - groups.centre, groups.weight[beats]
    parts = average_strips(corrected_mv, start, cycles.shape[2], member[beats], weight, len(new))
    cycles[new] = parts[new]
    rr_s = _means(groups.beat_rr_s, member)
    return replace(groups, member=member, cycles_mv=cycles, rr_s=rr_s), parent, new


def _means(rr_s: Float64, member: Int64) -> Float64:
    return (np.array([np.bincount(member, side) for side in rr_s.T]) / np.bincount(member)).T


@kernel
def intervals_around(position: Float64, rate_hz: float) -> Float64:
    """(beat, 2): the RR interval before and after. The first and last beat repeat their one."""
    around = np.full((len(position), 2), LONGEST_RR_S)
    for beat in range(len(position) if len(position) > 1 else 0):
        for side in range(2):
            end = min(max(beat + side, 1), len(position) - 1)
            around[beat, side] = min((position[end] - position[end - 1]) / rate_hz, LONGEST_RR_S)
    return around


def _quietness(conditioned: Conditioned, position: Float64) -> Float32:
    """(beat, lead): falls with the noise's variance. It matters more to P and T than to QRS."""
    cell = (position / conditioned.cell).astype(np.int64)
    variance = np.fmax(conditioned.quality.noise_mv.T.take(cell, axis=0, mode="clip"), 0) ** 2
    floor = median(variance.ravel()) / 2 + np.float32(1e-20)
    return floor / (floor + variance)


def _split(family: Int64, rr_s: Float64) -> Int64:
    before, after = rr_s.T
    # The mean of both sides is unmoved by a premature beat with its pause, and by bigeminy.
    usual = running_median((before + after) / 2, RHYTHM_BEATS)
    timing = (before < EARLY * usual) + 2 * (before > LATE * usual)
    crowded = after < np.minimum(EARLY * usual, CROWDED_S)
    kind = renumbered(6 * family + 2 * timing + crowded)

    kinds = kind.max() + 1
    step = np.rint(np.log(usual / median(usual)) / RATE_STEP).astype(np.int64)
    finer = renumbered(kind + kinds * step)
    step[np.bincount(finer)[finer] < FEW_BEATS] = 0
    kind = renumbered(kind + kinds * step)

    counts = np.bincount(kind)
    rank = ranks_within(kind)
    stretches = -(-counts // STRETCH_BEATS)
    return renumbered(kind + len(counts) * (rank * stretches[kind] // counts[kind]))
