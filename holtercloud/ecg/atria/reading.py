"""A network reads the atria of a window: each P wave, conducted or not, and the rhythm."""

from dataclasses import dataclass

import numpy as np
import scipy

from holtercloud.ecg.atria.inputs import INPUTS, POINT_HZ, POINTS, STEP_HZ, atrial_inputs, slopes
from holtercloud.ecg.detectors.analysable import is_too_short
from holtercloud.ecg.detectors.traces import trace
from holtercloud.ecg.models.running import stored_network
from holtercloud.ecg.rhythm.kinds import RHYTHMS
from holtercloud.ecg.types import Conditioned, Float32, Float64, Int64, LocalFamilies

# Log odds at each step. Of a P wave there: that it is not the sinus node's, and that it is not
# conducted. Of a beat there: that it is S, and V, against N. Of each rhythm, against the others.
OUTPUTS = (*(f"p {n}" for n in range(POINTS)), "ectopic", "blocked", "S", "V", *RHYTHMS)
ECTOPIC, BLOCKED, S_BEAT, V_BEAT, FIRST_RHYTHM = range(POINTS, POINTS + 5)
P_SPREAD = 1.25  # points: the network draws a P wave as a bell with this SD, and a height of 1
PEAK_POINTS = 5  # a P wave tops this many on each side
SHAPE_POINTS = np.arange(-3, 5)  # and one more, to interpolate
FAINTEST = 0.12  # the chance below which a peak is not kept


@dataclass(frozen=True)
class Atria:
    odds: Float32  # (output, step)
    inputs: Float32
    time_s: Float64  # of the middle of each possible P wave, from the window's start
    chance: Float32  # that it is one

    def odds_at(self, time_s: Float64) -> Float32:
        """(output, time)."""
        return self.odds.take((time_s * STEP_HZ).astype(np.int64), axis=1, mode="clip")

    def shapes(self, waves: Int64) -> Float32:
        """(wave, lead, point): the slopes of some P waves, lined up at their middles."""
        slope, point = slopes(self.inputs, "atrial"), self.time_s[waves] * POINT_HZ
        near = slope.take(point.astype(np.int64)[:, None] + SHAPE_POINTS, axis=1, mode="clip")
        part = (point % 1).astype(np.float32)[:, None]
        return (near[..., :-1] + part * np.diff(near)).transpose(1, 0, 2)


def read_atria(conditioned: Conditioned, families: LocalFamilies) -> Atria:
    if is_too_short(conditioned):
        inputs = np.zeros((len(conditioned.leads), len(INPUTS), 1), np.float32)
        return Atria(
            np.zeros((len(OUTPUTS), 1), np.float32), inputs, np.zeros(0), np.zeros(0, np.float32)
        )
    inputs = atrial_inputs(trace(conditioned), families)
    (odds,) = stored_network("atria")(inputs[:, :, None])
    return Atria(odds, inputs, *_peaks(scipy.special.expit(odds[:POINTS].T.ravel())))


def _peaks(bells: Float32) -> tuple[Float64, Float32]:
    """A wave whose place is unsure has a low, wide bell, so its chance is the area."""
    tops = scipy.ndimage.maximum_filter1d(bells, 2 * PEAK_POINTS + 1)
    at = np.flatnonzero((bells == tops) & (bells > FAINTEST / 2))
    at = at[np.diff(at, prepend=-2 * PEAK_POINTS) > PEAK_POINTS]
    reach = np.arange(-3, 4)
    near = bells.take(at[:, None] + reach, mode="clip")
    chance = np.minimum(near.sum(axis=1) / np.float32(P_SPREAD * np.sqrt(2 * np.pi)), 1)
    middle = at + near**2 @ reach / (near**2).sum(axis=1)
    return middle[chance > FAINTEST] / POINT_HZ, chance[chance > FAINTEST]
