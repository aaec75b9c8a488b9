"""Decides in which cells a detector's beats, and its silences, can be believed.

The network's reading is the judge of every detector: where it sees too much artefact, or cannot
rule out a beat that was not found, nothing is guessed.
"""

import numpy as np
import scipy

from holtercloud.ecg.detectors.traces import Traces
from holtercloud.ecg.rhythm.ventricular_fibrillation import suspect_fibrillation
from holtercloud.ecg.types import Bool, Conditioned, Detections, Float32, Float64, Int64, Reading

SHORTEST_WINDOW_S = 0.5  # less does not show a complex and its surroundings
LOWEST_ODDS = -0.4  # log odds of a beat, under even: a missed one also spoils the intervals
NOISY = 0.6  # a cell's mean chance that artefact hides the ECG
OWN_FRAMES = 3  # to each side of a beat: its own chance shows there
FRAMES_PER_BEAT = 3.0  # so a sum of chances over this is a number of beats
OVERLOOKED = 0.4  # beats that are expected in a cell, beside those that were found
PLAIN_INTERVAL_S = 1.9  # a longer one could be reported as a pause, and so has to be proved
LONGEST_PAUSE_S = 20.0  # the halo. A longer silence may be a lead that came off
PAUSE_NOISY, PAUSE_OVERLOOKED = 0.15, 0.25  # the stricter limits in a pause
QUIET_WEIGHT = 0.3  # a lead that is only faint noise looks quiet too, but has a lower weight
HOPELESS_LEAD = 0.1  # of the best weight: a lead that never reaches this cannot stand in for others
FAINTEST_MV = 0.002  # of activity: a converter's last bit, and far below any QRS complex
# Summed log odds that two clear beats reach, and chance peaks in noise do not. A window of fewer
# cells than this holds fewer chances, and needs only one per cell.
LEAST_EVIDENCE = 9.0


def is_too_short(conditioned: Conditioned) -> bool:
    return len(conditioned.activity) < SHORTEST_WINDOW_S * conditioned.rate_hz


def nothing(conditioned: Conditioned, reading: Reading | None = None) -> Detections:
    analysable = np.zeros(conditioned.quality.weight.shape[1], np.bool_)
    fibrillation, noise = suspect_fibrillation(conditioned), _artefact(conditioned, reading)
    return Detections(np.empty(0), analysable, fibrillation, analysable, noise, reading)


def believe(traces: Traces, reading: Reading, peak: Float64, odds: Float32) -> Detections:
    """From beats at the ascending ticks `peak`, with their log odds of being real."""
    conditioned = traces.conditioned
    if not len(peak) or traces.usual_activity < FAINTEST_MV:
        return nothing(conditioned, reading)
    position, weight = traces.samples(peak), _best_weight(conditioned.quality.weight)
    cell = position.astype(np.int64) // conditioned.cell
    noise = _artefact(conditioned, reading)
    overlooked = _overlooked(conditioned, reading, position)
    fibrillation = suspect_fibrillation(conditioned)
    analysable = (weight > 0) & ~fibrillation & (noise < NOISY) & (overlooked < OVERLOOKED)

    # The first and the last silence reach to the window's ends.
    likely = odds > LOWEST_ODDS
    length = np.diff(position[likely], prepend=0, append=len(conditioned.activity))
    length_s, ends = (
        length / conditioned.rate_hz,
        np.concatenate([[-1], cell[likely], [len(weight)]]),
    )
    silent = np.zeros_like(analysable)
    for silence in np.flatnonzero(length_s > PLAIN_INTERVAL_S):
        first, stop = ends[silence] + 1, ends[silence + 1]
        whole = slice(max(first - 1, 0), stop + 1)
        spans = max(length_s[silence] / LONGEST_PAUSE_S, 1)
        quiet = (
            noise[whole].max() < PAUSE_NOISY and overlooked[whole].sum() < PAUSE_OVERLOOKED * spans
        )
        proved = quiet and spans == 1 and weight[whole].min() >= QUIET_WEIGHT
        # Between neighbouring cells, the one that holds more of the silence stands for it.
        analysable[first - (first == stop and first > 0) : stop] &= proved
        silent[first:stop] = quiet and not proved and (weight[first:stop] > 0).all()
    analysable &= _with_evidence(analysable, cell, odds * (1 - noise[cell]))
    return Detections(position[analysable[cell]], analysable, fibrillation, silent, noise, reading)


def _best_weight(weight: Float32) -> Float32:
    highest = weight.max(axis=1)
    return weight[highest >= HOPELESS_LEAD * highest.max()].max(axis=0)


def _artefact(conditioned: Conditioned, reading: Reading | None) -> Float32:
    """The mean chance that artefact hides the ECG. It is 0 where no lead is live."""
    live = conditioned.quality.weight.max(axis=0) > 0
    if reading is None:
        return np.zeros(len(live), np.float32)
    cell = _frames_cells(conditioned, reading)
    count = np.maximum(np.bincount(cell, minlength=len(live)), 1)
    summed = np.bincount(cell, scipy.special.expit(reading.noise[: len(cell)]), len(live))
    return (summed / count * live).astype(np.float32)


def _overlooked(conditioned: Conditioned, reading: Reading, position: Float64) -> Float64:
    """(cell,): the expected number of beats beside those at `position`."""
    cell = _frames_cells(conditioned, reading)
    chance = scipy.special.expit(reading.beat[: len(cell)])
    frame = (position * (reading.rate_hz / conditioned.rate_hz)).astype(np.int64)
    chance[np.add.outer(frame, np.arange(-OWN_FRAMES, OWN_FRAMES + 1)).clip(0, len(cell) - 1)] = 0
    chance[:OWN_FRAMES] = chance[-OWN_FRAMES:] = 0  # a complex that the window cuts
    return np.bincount(cell, chance, conditioned.quality.weight.shape[1]) / FRAMES_PER_BEAT


def _frames_cells(conditioned: Conditioned, reading: Reading) -> Int64:
    """The cell of each frame that begins within the window."""
    starts = np.arange(len(reading.beat)) * (conditioned.rate_hz / reading.rate_hz)
    return starts[starts <= len(conditioned.activity) - 1].astype(np.int64) // conditioned.cell


def _with_evidence(analysable: Bool, cell: Int64, odds: Float32) -> Bool:
    """(cell,): whether the beats of the analysable stretch are more than chance peaks."""
    stretch = np.cumsum(~analysable)
    evidence = np.bincount(stretch[cell], odds * analysable[cell], stretch[-1] + 1)
    return evidence[stretch] >= min(LEAST_EVIDENCE, len(analysable))
