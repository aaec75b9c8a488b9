"""The table of a recording's P waves: which beat each conducts to, and its family of shapes."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from holtercloud.ecg.atria.reading import ECTOPIC, Atria
from holtercloud.ecg.labels.series import running_percentile
from holtercloud.ecg.types import Bool, Columns, Float32, Float64, Int64

LIKELY = 0.45  # the chance from which a peak counts as a P wave
SURE, SURER = 0.6, 0.7  # and from which it stands alone: before a pause, and in a slow rhythm
SAME_WAVE_S = 0.04  # two blocks place one wave closer than this
EARLY, VERY_EARLY = 0.92, 0.75  # of the atria's usual interval
PACE_WAVES = 11
PAUSE, SLOW_S = 1.15, 1.1  # a blocked atrial beat lengthens its interval by this, or to this
STANDSTILL_S = 2.5

ALIKE = 0.7  # the cosine between a wave and its family's shape
SAME_FAMILY = 0.88  # and between the shapes of two families that are one
MOST_FAMILIES = 8
FEWEST_WAVES, LEAST_SHARE = 2, 0.004  # of a family: fewer are noise
SAMPLED_WAVES, SEEDS = 2000, 100


@dataclass(frozen=True)
class FoundWaves:
    """The likely P waves of a block or a recording."""

    time_s: Float64
    chance: Float32
    ectopic: Bool
    shape: npt.NDArray[np.float16]  # (wave, value)

    @classmethod
    def of(cls, atria: Atria, origin_s: float, start_s: float, stop_s: float) -> "FoundWaves":
        """`origin_s` is the window's start. Only waves from `start_s` to `stop_s` are kept."""
        time_s = atria.time_s + origin_s
        (kept,) = ((atria.chance > LIKELY) & (time_s >= start_s) & (time_s < stop_s)).nonzero()
        shapes = atria.shapes(kept).astype(np.float16)
        ectopic = atria.odds_at(atria.time_s[kept])[ECTOPIC] > 0
        flat = shapes.reshape(len(kept), shapes.shape[1] * shapes.shape[2])
        return cls(time_s[kept], atria.chance[kept], ectopic, flat)

    @classmethod
    def none(cls) -> "FoundWaves":
        return cls(
            np.zeros(0),
            np.zeros(0, np.float32),
            np.zeros(0, np.bool_),
            np.zeros((0, 0), np.float16),
        )

    def __getitem__(self, rows: Bool | slice) -> "FoundWaves":
        return FoundWaves(*(values[rows] for values in vars(self).values()))


def leading_waves(waves: FoundWaves, beats: Columns) -> Int64:
    """(beat,): the wave that comes just before it, or -1."""
    sought_s = beats["time_s"] - beats["p_lead_s"]
    wave = waves.time_s.searchsorted(sought_s - SAME_WAVE_S)
    return np.where(np.append(waves.time_s, np.inf)[wave] < sought_s + SAME_WAVE_S, wave, -1)


def p_wave_table(
    waves: FoundWaves, family: Int64, beats: Columns, label: np.ndarray, underlying: np.ndarray
) -> Columns:
    """The waves that agree with the labels and the rhythm."""
    leading, beat = leading_waves(waves, beats), np.full(len(waves.time_s), -1)
    conducted = (leading >= 0) & np.isin(label, ["N", "S", "F"])
    conducted &= ~np.isin(underlying, ["junctional", "av_block_3"])
    beat[leading[conducted]] = np.flatnonzero(conducted)

    early, following = _early(waves), beats["time_s"].searchsorted(waves.time_s)
    in_af = np.append(np.isin(underlying, ["af", "flutter"]), False)[following]
    kept = ((beat >= 0) | _stands_alone(waves, early, beats["time_s"], label, underlying)) & ~in_af
    columns: Columns = {"time_s": waves.time_s, "confidence": waves.chance, "beat": beat}
    columns |= {"family": family, "early": early}
    return {name: values[kept] for name, values in columns.items()}


def _stands_alone(
    waves: FoundWaves, early: Bool, beat_s: Float64, label: np.ndarray, underlying: np.ndarray
) -> Bool:
    """Whether anything explains that a wave leads to no beat. Else it is a U wave, or artefact."""
    if not len(waves.time_s):
        return early
    following = beat_s.searchsorted(waves.time_s)
    dissociated = np.pad((underlying != "sinus") | np.isin(label, ["V", "/"]), 1)
    gaps_s = np.diff(beat_s, prepend=waves.time_s[0], append=waves.time_s[-1]).astype(np.float32)
    gap_s, usual_s = gaps_s[following], running_percentile(gaps_s, PACE_WAVES, 30)[following]
    needed = np.select([gap_s > PAUSE * usual_s, gap_s > SLOW_S], [SURE, SURER], np.inf)
    blocked_early = early & waves.ectopic & (waves.chance > needed)
    return (
        dissociated[following] | dissociated[following + 1] | blocked_early | (gap_s > STANDSTILL_S)
    )


def _early(waves: FoundWaves) -> Bool:
    if len(waves.time_s) < 3:
        return np.zeros(len(waves.time_s), np.bool_)
    pp_s = np.diff(waves.time_s).astype(np.float32)
    # The mean of two intervals holds through bigeminy, where the median of one flips.
    share = np.append(1, pp_s / running_percentile((pp_s + np.roll(pp_s, 1)) / 2, PACE_WAVES))
    return np.asarray(share < np.where(waves.ectopic, EARLY, VERY_EARLY))


def shape_families(waves: FoundWaves) -> Int64:
    """Each wave's family, 0 being the commonest, or -1 if it is like none."""
    shapes = waves.shape.astype(np.float32)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-6
    left = shapes[:: 1 + len(shapes) // SAMPLED_WAVES]
    fewest = max(FEWEST_WAVES, LEAST_SHARE * len(left))
    centres: list[Float32] = []
    while len(left) >= fewest and len(centres) < MOST_FAMILIES:
        seeds = left[:: 1 + len(left) // SEEDS]
        centre = seeds[(seeds @ left.T > SAME_FAMILY).sum(axis=1).argmax()]
        for _ in range(3):
            centre = left[left @ centre > ALIKE].sum(axis=0)
            centre /= np.linalg.norm(centre) + 1e-6
        members = left @ centre > ALIKE
        if members.sum() < fewest:
            break
        # Noise scatters a family, and what it leaves over is no family of its own.
        if all(centre @ other < ALIKE for other in centres):
            centres.append(centre)
        left = left[~members]
    if not centres:
        return np.full(len(shapes), -1)
    likeness = shapes @ np.array(centres).T
    nearest, is_like = likeness.argmax(axis=1), likeness.max(axis=1) > ALIKE / 2
    rank = np.argsort(
        np.argsort(-np.bincount(nearest[is_like], minlength=len(centres)), kind="stable")
    )
    return np.where(is_like, rank[nearest], -1)
