"""Decides in which cells a detector's beats, and its silences, can be believed.

Beats are believed in chains of complexes that look like QRS complexes. A silence is believed if a
lead stayed clean and nothing in it came near the size of the beats around it.
"""

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import highest_between, running_mean, select
from holtercloud.ecg.detectors.candidates import winners
from holtercloud.ecg.detectors.review import HOPELESS, judge
from holtercloud.ecg.detectors.scorer import load_networks
from holtercloud.ecg.detectors.traces import MARGIN, RATE_HZ, Traces, trace
from holtercloud.ecg.rhythm.ventricular_fibrillation import suspect_fibrillation
from holtercloud.ecg.types import Bool, Conditioned, Detections, Float32, Float64, Int64

SHORTEST_WINDOW_S = 0.5  # less does not show a complex and its surroundings
SAME_COMPLEX_S = 0.13  # from a detection to the peak of its complex's activity
PLAIN_INTERVAL_S = 1.9  # a longer one could be reported as a pause, and so has to be proved
LONGEST_PAUSE_S = 20.0  # the halo. A longer silence cannot be told from a lead that came off
T_WAVE_S, P_WAVE_S = 0.6, 0.3  # after and before a beat: its own waves, however tall
QUIET_SHARE = 0.6  # of the beats' activity: above P waves and flutter waves
QUIET_WEIGHT = 0.3  # a lead that is only faint noise looks quiet too, but has a lower weight
HOPELESS_LEAD = 0.1  # of the best weight: a lead that never reaches this cannot stand in for others
VOUCHING_BEATS = 9  # around a beat, whose mean chance of being real is its credit
LOWEST_CREDIT = 0.6
FAINTEST_MV = 0.002  # of activity: a converter's last bit, and far below any QRS complex
# Summed log odds that two clear beats reach, and chance peaks in noise do not. A window of fewer
# cells than this holds fewer chances, and needs only one per cell.
CHAIN_EVIDENCE = 9.0
# A window with hardly a certain beat may have made its templates from rhythmic motion, as in
# walking, so each of its beats counts for less.
CERTAIN_ODDS, CERTAIN_PER_CELL, DOUBT = 5.0, 0.05, 2.0


def is_too_short(conditioned: Conditioned) -> bool:
    return len(conditioned.activity) < SHORTEST_WINDOW_S * conditioned.rate_hz


def nothing(conditioned: Conditioned) -> Detections:
    analysable = np.zeros(conditioned.quality.weight.shape[1], np.bool_)
    return Detections(np.empty(0), analysable, suspect_fibrillation(conditioned))


def conclude(conditioned: Conditioned, rough: Int64) -> Detections:
    """Place beats found near the ascending working samples `rough`, and keep the believable."""
    if is_too_short(conditioned) or not len(rough):
        return nothing(conditioned)
    traces = trace(conditioned)
    seen, odds = judge(traces, load_networks())
    # A detection takes the peak and the log odds of the best candidate on its complex, if any.
    ticks = traces.ticks(rough)
    peak, strength = ticks.astype(np.float64), traces.activity[ticks]
    support = np.full(len(ticks), HOPELESS, np.float32)
    reach = SAME_COMPLEX_S * RATE_HZ
    spans = np.searchsorted(seen.candidates.tick, np.add.outer(ticks, [-reach, reach]))
    for beat, (first, stop) in enumerate(spans.tolist()):
        if first < stop:
            best = first + odds[first:stop].argmax()
            peak[beat], support[beat] = seen.peak[best], odds[best]
            strength[beat] = traces.activity[seen.candidates.tick[best]]
    distinct = winners(peak, support, -np.inf)
    return believe(traces, peak[distinct], strength[distinct], support[distinct])


def believe(traces: Traces, peak: Float64, strength: Float32, odds: Float32) -> Detections:
    """From beats at the ascending ticks `peak`, with their activity and log odds of being real."""
    conditioned = traces.conditioned
    if not len(peak):
        return nothing(conditioned)
    best_weight, fibrillation = (
        _best_weight(conditioned.quality.weight),
        suspect_fibrillation(conditioned),
    )
    # Interval i ends at beat i. The first and the last reach to the window's ends.
    bounds = np.concatenate([[MARGIN], peak, [len(traces.activity) - MARGIN]])
    position = traces.samples(bounds)
    cell = position.astype(np.int64) // conditioned.cell
    sound = _sound_intervals(traces.activity, RATE_HZ, bounds, cell, strength, best_weight)
    credible = _credible_beats(sound, strength, odds, len(best_weight))
    analysable = _believed_cells(cell[1:-1], sound, credible, len(best_weight))
    analysable &= (best_weight > 0) & ~fibrillation
    return Detections(position[1:-1][analysable[cell[1:-1]]], analysable, fibrillation)


def _best_weight(weight: Float32) -> Float32:
    highest = weight.max(axis=1)
    return weight[highest >= HOPELESS_LEAD * highest.max()].max(axis=0)


@kernel
def _sound_intervals(
    activity: Float32,
    rate_hz: float,
    bounds: Float64,
    cell: Int64,
    strength: Float32,
    best_weight: Float32,
) -> Bool:
    sound = np.empty(len(bounds) - 1, np.bool_)
    for i in range(len(sound)):
        length_s = (bounds[i + 1] - bounds[i]) / rate_hz
        sound[i] = length_s <= PLAIN_INTERVAL_S
        if PLAIN_INTERVAL_S < length_s <= LONGEST_PAUSE_S:
            start, stop = (
                int(bounds[i] + T_WAVE_S * rate_hz),
                int(bounds[i + 1] - P_WAVE_S * rate_hz),
            )
            around = strength[max(i - VOUCHING_BEATS // 2, 0) : i + VOUCHING_BEATS // 2].copy()
            usual = select(around, len(around), (len(around) - 1) // 2)
            sound[i] = highest_between(activity, start, stop) < QUIET_SHARE * usual
            for weight in best_weight[cell[i] : cell[i + 1] + 1]:
                sound[i] &= weight >= QUIET_WEIGHT
    return sound


@kernel
def _credible_beats(sound: Bool, strength: Float32, odds: Float32, cells: int) -> Bool:
    chance, certain = np.empty(len(odds)), 0
    for beat in range(len(odds)):
        chance[beat] = 1 / (1 + np.exp(-odds[beat]))
        certain += odds[beat] > CERTAIN_ODDS
    doubt = 0 if certain >= CERTAIN_PER_CELL * cells else DOUBT
    credit, credible = running_mean(chance, VOUCHING_BEATS), np.empty(len(odds), np.bool_)
    first, evidence = 0, 0.0
    for last in range(len(odds)):
        evidence += odds[last] - doubt
        if last == len(odds) - 1 or not sound[last + 1]:  # the chain ends
            for beat in range(first, last + 1):
                credible[beat] = (
                    evidence >= min(CHAIN_EVIDENCE, cells)
                    and strength[beat] > FAINTEST_MV
                    and credit[beat] >= LOWEST_CREDIT
                )
            first, evidence = last + 1, 0.0
    return credible


@kernel
def _believed_cells(cell: Int64, sound: Bool, credible: Bool, cells: int) -> Bool:
    """A cell belongs to the interval that it starts in, unless it holds a beat."""
    believed, beat = np.zeros(cells, np.bool_), 0
    for index in range(cells):
        if beat == len(cell) or cell[beat] > index:
            believed[index] = (
                sound[beat] and credible[max(beat - 1, 0)] and credible[min(beat, len(cell) - 1)]
            )
        while beat < len(cell) and cell[beat] == index:
            believed[index] |= credible[beat]
            beat += 1
    return believed
