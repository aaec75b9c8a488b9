"""Decides in which cells a detector's beats, and its silences, can be believed.

Beats are believed in chains of complexes that look like QRS complexes. A silence is believed if a
lead stayed clean and nothing in it came near the size of the beats around it.
"""

import numpy as np
from scipy.special import expit

from holtercloud._primitives.ranks import running_mean
from holtercloud.ecg.detectors.candidates import winners
from holtercloud.ecg.detectors.network import load_networks
from holtercloud.ecg.detectors.review import HOPELESS, judge
from holtercloud.ecg.detectors.traces import MARGIN, RATE_HZ, Traces, trace
from holtercloud.ecg.fibrillation import suspect_fibrillation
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
    weight = conditioned.quality.weight
    best_weight = weight[weight.max(axis=1) >= HOPELESS_LEAD * weight.max()].max(axis=0)
    # Interval i ends at beat i. The first and the last reach to the window's ends.
    bounds = np.concatenate([[MARGIN], peak, [len(traces.activity) - MARGIN]])
    position = traces.samples(bounds)
    cell = position.astype(np.int64) // conditioned.cell
    sound = _sound_intervals(traces, bounds, cell, strength, best_weight)

    chain = np.cumsum(~sound[:-1])
    anchored = (odds > CERTAIN_ODDS).sum() >= CERTAIN_PER_CELL * len(best_weight)
    evidence = odds if anchored else odds - DOUBT
    credible = np.bincount(chain, evidence)[chain] >= min(CHAIN_EVIDENCE, len(best_weight))
    credible &= strength > FAINTEST_MV
    credible &= running_mean(expit(odds, dtype=np.float64), VOUCHING_BEATS) >= LOWEST_CREDIT
    sound[1:] &= credible
    sound[:-1] &= credible

    # A cell belongs to the interval that it starts in, unless it holds a beat.
    analysable = sound[np.searchsorted(cell[1:-1], np.arange(len(best_weight)))]
    analysable[cell[1:-1]] = False
    analysable[cell[1:-1][credible]] = True
    fibrillation = suspect_fibrillation(conditioned)
    analysable &= (best_weight > 0) & ~fibrillation
    return Detections(position[1:-1][analysable[cell[1:-1]]], analysable, fibrillation)


def _sound_intervals(
    traces: Traces, bounds: Float64, cell: Int64, strength: Float32, best_weight: Float32
) -> Bool:
    length_s = (bounds[1:] - bounds[:-1]) / RATE_HZ
    sound = length_s <= PLAIN_INTERVAL_S
    for i in np.flatnonzero(~sound & (length_s <= LONGEST_PAUSE_S)):
        inside = slice(int(bounds[i] + T_WAVE_S * RATE_HZ), int(bounds[i + 1] - P_WAVE_S * RATE_HZ))
        around = strength[max(i - VOUCHING_BEATS // 2, 0) : i + VOUCHING_BEATS // 2]
        sound[i] = (
            traces.activity[inside].max() < QUIET_SHARE * np.sort(around)[(len(around) - 1) // 2]
            and best_weight[cell[i] : cell[i + 1] + 1].min() >= QUIET_WEIGHT
        )
    return sound
