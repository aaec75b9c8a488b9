"""Where the atria's reading corrects the detector: P waves that are no beats, and standstills."""

import numpy as np

from holtercloud.ecg.atria.reading import Atria
from holtercloud.ecg.detectors.reading import odds_at
from holtercloud.ecg.labels.series import runs
from holtercloud.ecg.types import Bool, Conditioned, Detections

LIKELY = 0.5
LONGEST_GAP_S = 6.0  # the sinus node slows in a standstill, and a P wave or two may be overlooked
SLOWEST_S = 2.0  # on average
SAME_WAVE_S = 0.06
UNSURE_ODDS = 2.5  # of a beat
FAINT = 0.35  # of the usual beat's activity


def taken_for_beats(conditioned: Conditioned, detections: Detections, atria: Atria) -> Bool:
    """(beat,): it is faint, the detector is unsure of it, and a P wave is there."""
    position, waves_s = detections.position, atria.time_s[atria.chance > LIKELY]
    if detections.reading is None or not len(position):
        return np.zeros(len(position), np.bool_)
    time_s, reach = position / conditioned.rate_hz, round(SAME_WAVE_S * conditioned.rate_hz)
    mistaken = odds_at(detections.reading, time_s)[0] < UNSURE_ODDS
    mistaken &= waves_s.searchsorted(time_s - SAME_WAVE_S) < waves_s.searchsorted(
        time_s + SAME_WAVE_S
    )
    if mistaken.any():
        near = position.astype(np.int64)[:, None] + np.arange(-reach, reach)
        height = conditioned.activity.take(near, mode="clip").max(axis=1)
        mistaken &= height < FAINT * np.median(height)
    return np.asarray(mistaken)


def standstills(silent: Bool, cell_s: float, atria: Atria) -> Bool:
    """Those of the `silent` cells in which P waves go on, which shows that the leads were on."""
    found, waves_s = np.zeros_like(silent), atria.time_s[atria.chance > LIKELY]
    for start, stop in zip(*runs(silent), strict=True):
        within_s = waves_s[slice(*waves_s.searchsorted([start * cell_s, stop * cell_s]))]
        gaps_s = np.diff(within_s, prepend=start * cell_s, append=stop * cell_s)
        steady = gaps_s.max() < LONGEST_GAP_S and gaps_s.mean() < SLOWEST_S
        found[start:stop] = steady and len(within_s) > 0
    return found
