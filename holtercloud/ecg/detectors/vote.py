"""Krasteva's detector: amplitude and slope thresholds in each lead, and a vote among the leads."""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.sizes import cell_peaks, qrs_sizes
from holtercloud.ecg.detectors.analysable import is_too_short, nothing
from holtercloud.ecg.detectors.candidates import winners
from holtercloud.ecg.detectors.fused import conclude
from holtercloud.ecg.detectors.traces import RATE_HZ
from holtercloud.ecg.types import Bool, Conditioned, Detections, Fault, Float32, Int64

Marks = npt.NDArray[np.uint8]
FAINT, CLEAR = 1, 2

AGREEMENT_S = 0.1  # the paper's tolerance between the leads
REFRACTORY_S = 0.2
FLANK_S = 0.05  # on each side of a peak, where its slope is measured
P_WAVE_S, T_WAVE_S = 0.3, 0.45  # before and after a beat, where its own slow waves lie
SLOW_WAVE = 0.55  # of the beat's slope: a gentler peak there is one of those waves
HIGHEST, LOWEST = 0.6, 0.4  # the thresholds' range, as a share of the recent beats' size
CONFIRMING = 0.2  # the threshold at which a lead sees a beat that is clear in another
FALL_S = 0.6  # from the highest threshold to the lowest
LEARNING = 0.125  # how far one beat moves the recent size
LARGEST_LESSON = 1.5  # of the recent size: one large beat or artefact must not hide the next ones
FADING = 0.2  # of the lead's usual size: the recent size falls no further in a silence
FADING_S = 3.0  # the time constant of that fall
USABLE_SHARE = 0.35  # of the best lead's weight: a worse lead has no vote


def detect_vote(conditioned: Conditioned) -> Detections:
    """A beat stands when more than half of the usable leads see it within `AGREEMENT_S`."""
    if is_too_short(conditioned):
        return nothing(conditioned)
    quality, signal = conditioned.quality, conditioned.detecting_mv
    weight = np.where(quality.faults & Fault.STEEP, quality.weight / 4, quality.weight)
    usable = (weight > 0) & (weight >= USABLE_SHARE * weight.max(axis=0))
    slopes = np.abs(np.gradient(signal, axis=1))
    usual = [
        qrs_sizes(
            cell_peaks(x, 0.0, float(conditioned.cell), weight.shape[1]), weight, quality.noise_mv
        )
        for x in (signal, slopes)
    ]

    marks = np.zeros(signal.shape, np.uint8)
    for lead, out in enumerate(marks):
        _mark_lead(
            np.abs(signal[lead]), slopes[lead], weight[lead] > 0, usual[0][lead], usual[1][lead],
            conditioned.rate_hz, conditioned.cell, out,
        )  # fmt: skip
    standing = count_votes(marks, usable, conditioned.rate_hz, conditioned.cell)
    strongest = winners(
        standing * RATE_HZ / conditioned.rate_hz, conditioned.activity[standing], 0.0
    )
    return conclude(conditioned, standing[strongest])


def count_votes(marks: Marks, usable: Bool, rate_hz: float, cell: int) -> Int64:
    """The clear `marks` (lead, sample) that most of the `usable` (lead, cell) leads see at all."""
    reach = round(AGREEMENT_S * rate_hz)
    clear = (marks == CLEAR) & np.repeat(usable, cell, axis=1)[:, : marks.shape[1]]
    samples = np.flatnonzero(clear.any(axis=0))
    voters = usable[:, samples // cell]
    votes = np.zeros(len(samples), np.int64)
    for lead, has_vote in zip(marks, voters, strict=True):
        first, stop = np.searchsorted(
            np.flatnonzero(lead > 0), [samples - reach, samples + reach + 1]
        )
        votes += has_vote & (stop > first)
    return samples[2 * votes > voters.sum(axis=0)]


@kernel
def _mark_lead(
    height: Float32,
    slope: Float32,
    live: Bool,
    usual_height: float,
    usual_slope: float,
    rate_hz: float,
    cell: int,
    marks: Marks,
) -> None:
    """Mark peaks by how they pass both thresholds, stepping over the cells that are not `live`."""
    flank = round(FLANK_S * rate_hz)
    recent_height, recent_slope = float(usual_height), float(usual_slope)
    last, last_slope = -int(rate_hz), 0.0
    for i in range(1, len(height) - 1):
        if not (height[i - 1] < height[i] >= height[i + 1] and live[i // cell]):
            continue
        since_s = (i - last) / rate_hz
        fading = np.exp(-max(since_s - 1, 0) / FADING_S)
        height_now = max(recent_height * fading, FADING * usual_height)
        slope_now = max(recent_slope * fading, FADING * usual_slope)
        share = max(HIGHEST - (HIGHEST - LOWEST) * since_s / FALL_S, LOWEST)
        steepest = 0.0
        for k in range(max(i - flank, 0), min(i + flank + 1, len(slope))):
            steepest = max(steepest, slope[k])
        size = min(height[i] / height_now, steepest / slope_now)
        if size >= CONFIRMING:
            marks[i] = FAINT
        if size < share:
            continue
        if since_s < P_WAVE_S and last_slope < SLOW_WAVE * min(
            steepest, LARGEST_LESSON * slope_now
        ):
            for k in range(max(last - flank, 0), i):
                marks[k] = min(marks[k], FAINT)
        elif since_s < REFRACTORY_S:
            marks[i] = (
                CLEAR  # another lobe of a wide complex, which may be all that other leads see
            )
            if height[i] <= height[last]:
                continue
        elif since_s < T_WAVE_S and steepest < SLOW_WAVE * min(
            last_slope, LARGEST_LESSON * slope_now
        ):
            continue
        recent_height = height_now + LEARNING * (
            min(height[i], LARGEST_LESSON * height_now) - height_now
        )
        recent_slope = slope_now + LEARNING * (
            min(steepest, LARGEST_LESSON * slope_now) - slope_now
        )
        marks[i], last, last_slope = CLEAR, i, steepest
