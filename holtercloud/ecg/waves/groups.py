"""Split the families into groups of beats whose whole cycles are alike, and average those."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from holtercloud.ecg.families import average_strips, lead_weights
from holtercloud.ecg.types import Conditioned, Float32, Float64, Int64, LocalFamilies
from holtercloud.ecg.waves.network import INPUT_S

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


def group_beats(
    conditioned: Conditioned,
    corrected_mv: Float32,
    position: Float64,
    families: LocalFamilies,
    apart: Int64 | int = 0,
) -> Groups:
    """Group one or more beats by family, prematurity, heart rate, time, and a key `apart`."""
    rate_hz = conditioned.rate_hz
    rr_s = intervals_around(position, rate_hz)
    member = _number(_split(families.member, rr_s) + len(position) * apart)
    counts = np.bincount(member)
    weight = lead_weights(conditioned, corrected_mv, position)
    centre = round(-INPUT_S[0] * rate_hz)
    length = centre + round(INPUT_S[-1] * rate_hz) + 1
    start = families.anchor - centre
    cycles = average_strips(corrected_mv, start, length, member, weight, len(counts))
    mean_rr_s = np.stack([np.bincount(member, side) / counts for side in rr_s.T], axis=1)
    return Groups(
        member, weight, weight * _quietness(conditioned, position), cycles, mean_rr_s, centre
    )


def intervals_around(position: Float64, rate_hz: float) -> Float64:
    """(beat, 2): the RR interval before and after. The first and last beat repeat their one."""
    rr_s = np.diff(position) / rate_hz if len(position) > 1 else np.full(1, LONGEST_RR_S)
    around = np.stack([np.append(rr_s[0], rr_s), np.append(rr_s, rr_s[-1])], axis=1)
    return np.minimum(around[: len(position)], LONGEST_RR_S)


def _quietness(conditioned: Conditioned, position: Float64) -> Float32:
    """(beat, lead): falls with the noise's variance. It matters more to P and T than to QRS."""
    cell = (position // conditioned.cell).astype(np.int64)
    variance = np.nan_to_num(conditioned.quality.noise_mv.T.take(cell, axis=0, mode="clip")) ** 2
    floor = np.median(variance) / 2 + np.float32(1e-20)
    return floor / (floor + variance)


def _split(family: Int64, rr_s: Float64) -> Int64:
    before, after = rr_s.T
    # The mean of both sides is unmoved by a premature beat with its pause, and by bigeminy.
    usual = median_filter((before + after) / 2, RHYTHM_BEATS, mode="mirror")
    timing = (before < EARLY * usual) + 2 * (before > LATE * usual)
    crowded = after < np.minimum(EARLY * usual, CROWDED_S)
    kind = _number(6 * family + 2 * timing + crowded)

    step = np.rint(np.log(usual / np.median(usual)) / RATE_STEP).astype(np.int64)
    finer = _number(kind + len(kind) * step)
    step[np.bincount(finer)[finer] < FEW_BEATS] = 0
    kind = _number(kind + len(kind) * step)

    counts = np.bincount(kind)
    rank = np.argsort(np.argsort(kind, kind="stable")) - (np.cumsum(counts) - counts)[kind]
    stretches = -(-counts // STRETCH_BEATS)
    return _number(kind + len(kind) * (rank * stretches[kind] // counts[kind]))


def _number(key: Int64) -> Int64:
    return np.unique(key, return_inverse=True)[1]
