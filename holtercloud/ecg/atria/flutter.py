"""The rate of flutter waves, from the spectrum of what lies between the QRS complexes."""

import numpy as np

from holtercloud.ecg.atria.inputs import POINT_HZ, slopes
from holtercloud.ecg.atria.reading import Atria
from holtercloud.ecg.types import Float32, Float64

RATES_BPM = (180, 380)
WINDOW, PADDED = 512, 4096  # points: 8 s, and lines about one wave a minute apart
QRS_POINTS = np.arange(-4, 6)
FAINTEST = 0.02  # the chance of flutter below which no rate is sought


def flutter_rates(atria: Atria, beat_s: Float64, chance: Float32) -> Float64:
    """Around each beat, in waves a minute. NaN where flutter is out of the question."""
    rates, wanted = np.full(len(beat_s), np.nan), chance > FAINTEST
    if not wanted.any():
        return rates
    point = np.rint(beat_s * POINT_HZ).astype(np.int64)
    # At a fixed ratio the waves go with the T wave that is taken away, and only the recorded slope
    # has them. At a changing one, the atrial slope has them more clearly.
    both = np.vstack([slopes(atria.inputs, name) for name in ("recorded", "atrial")])
    both[:, (point[:, None] + QRS_POINTS).clip(0, both.shape[1] - 1)] = 0
    halves, which = np.unique(point[wanted] // (WINDOW // 2), return_inverse=True)
    starts = np.clip(halves * (WINDOW // 2) - WINDOW // 4, 0, max(both.shape[1] - WINDOW, 0))
    pieces = both.take(starts[:, None] + np.arange(WINDOW), axis=1, mode="clip")
    power = (np.abs(np.fft.rfft(pieces * np.hanning(WINDOW).astype(np.float32), PADDED)) ** 2).sum(
        axis=0
    )
    line_bpm = 60 * POINT_HZ / PADDED
    lines = np.arange(*(round(rate / line_bpm) for rate in RATES_BPM))
    rates[wanted] = lines[(power[:, lines] + power[:, 2 * lines]).argmax(axis=1)][which] * line_bpm
    return rates
