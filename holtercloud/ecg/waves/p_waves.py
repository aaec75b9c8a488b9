"""Which beats have the P wave that their group's average shows, and where."""

from dataclasses import dataclass

import numpy as np

from holtercloud.ecg.types import Bool, Float32, Float64, Int64
from holtercloud.ecg.waves.following import among_neighbours, follow_wave
from holtercloud.ecg.waves.like_cycles import Groups

REACH_S = 0.112  # the PR interval of a Wenckebach period varies this much about its mean
NEIGHBOURS = 7
EVEN_MISFIT = 0.6  # at which even odds from the model are enough
ODDS_PER_LOG_MISFIT = 2.5  # parts sinus rhythm from fibrillation in DS1
LOWEST_ODDS = -1.2  # however alike the beats are: they may share the tail of a T wave
UNTESTED_MISFIT = 2.0  # counted for a lone beat, which fits its own average whatever it holds
LEAST_GAIN = 0.45  # beats that hold less of their average's P wave have none
SURE_MISFIT = 0.25  # a P wave this like the average needs no support from the neighbours
NOISY_MISFIT = 1.2  # a flat line has a misfit of 1. More is noise, which excuses a low gain
TIMING_STEP_S = 0.03  # P waves further apart than this blur each other
BLURRING_SHARE = 0.15  # of a group's beats


@dataclass(frozen=True)
class PWaves:
    shift: Float64  # (beat,): samples after the average's P wave; NaN without one
    apart: Int64  # (beat,): a key that splits the groups with a blurred P wave, else 0


def find_p_waves(
    corrected_mv: Float32,
    rate_hz: float,
    anchor: Float64,
    groups: Groups,
    zone_s: Float64,
    odds: Float64,
) -> PWaves:
    """Judge each beat, given each average's P wave and the model's log odds that it is real.

    What is left of fibrillation in an average can look like a P wave, but the beats differ from it
    by more than its size. So the less they agree, the surer the model must be.
    """
    member, sizes = groups.member, np.bincount(groups.member)
    wave = follow_wave(corrected_mv, rate_hz, anchor, groups, zone_s, REACH_S)
    misfit = among_neighbours(wave.misfit, member, NEIGHBOURS) + UNTESTED_MISFIT / sizes[member]
    needed = np.maximum(ODDS_PER_LOG_MISFIT * np.log(misfit / EVEN_MISFIT), LOWEST_ODDS)
    in_average = odds[member] > needed
    shared = among_neighbours(wave.gain, member, NEIGHBOURS) > LEAST_GAIN
    missing = (wave.gain < LEAST_GAIN) & (wave.misfit < NOISY_MISFIT)
    present = in_average & ~missing & (shared | (wave.misfit < SURE_MISFIT))

    def share(beats: Bool) -> Float64:
        return (np.bincount(member, beats) / sizes)[member]

    step = TIMING_STEP_S * rate_hz
    timing = np.rint(np.where(present, wave.shift, 2 * REACH_S * rate_hz) / step).astype(np.int64)
    blurred = (share(in_average) > 0.5) & (share(timing != 0) > BLURRING_SHARE)
    return PWaves(np.where(present, wave.shift, np.nan), timing * blurred)
