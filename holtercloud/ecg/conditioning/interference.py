"""Steady interference at any frequency, such as the 16.7 Hz of a railway.

A notch would ring after each QRS complex. So the line's size and phase are followed between the
complexes, and that wave is subtracted. A regular rhythm has spectral lines too, but they come as a
comb: only a line that stands alone is interference.
"""

from functools import lru_cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.ranks import highest_between, middle, select
from holtercloud.ecg.types import Float32

LOWEST_LINE_HZ = 11.0  # a slower wave could be ventricular flutter or fibrillation
SEGMENT_S, SEGMENTS = 4.0, 10  # of the spectrum, spread over the window: more would only cost time
STEP_LIMIT = 2.0  # of the mean step: cuts down QRS complexes, while a sine reaches only π/2
LOBE_HZ = 0.8  # a line's own width, with the drift of a power grid
COMB_HZ = 6.5  # the next harmonic of any rhythm, and of atrial flutter, is nearer than this
PROMINENCE = 4.0  # a line's power over the highest within COMB_HZ
TOOTH_OVER_FLOOR = 20.0  # peaks this far above the spectrum's floor on both sides are a comb,
PROMINENCE_IN_COMB = 15.0  # whose teeth can differ severalfold
FAINTEST_SHARE = 0.0075  # of the lead's swing: a fainter line moves no measure
LEAST_QUIET_SHARE = 0.4  # of the power between the beats, where a harmonic of the QRS has little
MOST_LINES = 6
FOLLOWING_S = 1.0  # each of two running means: spans a QRS complex, and follows a passing train
BLANKING_S = 0.02  # a weight is lowered at least this far around a QRS complex
QRS_OVER_QUIET = 4.0  # the power of what a line leaves, over its median, where the weight is halved


def without_interference(signal: Float32, rate_hz: float) -> Float32:
    """A (lead, sample) signal without its lines. One that has none is returned as it is."""
    cleaned = signal
    for lead, line_hz in enumerate(strongest_lines(signal, rate_hz)):
        if line_hz:
            cleaned = signal.copy() if cleaned is signal else cleaned
            _subtract_lines(cleaned[lead], rate_hz, line_hz)
    return cleaned


def strongest_lines(signal: Float32, rate_hz: float) -> list[float]:
    """The frequency of each lead's strongest line, or 0."""
    length = 64 * round(SEGMENT_S * rate_hz / 64)  # quick to transform
    if not 0 < length < signal.shape[1]:
        return [0.0] * len(signal)
    count = min(SEGMENTS, 2 * signal.shape[1] // length)
    steps, swing = _limited_steps(signal, _taper(length), count)
    power = np.square(np.abs(np.fft.rfft(steps))).mean(axis=1)
    return [_lone_peak(*lead, rate_hz) for lead in zip(power, swing, strict=True)]


def _subtract_lines(lead: Float32, rate_hz: float, line_hz: float) -> None:
    waves: list[tuple[float, Float32]] = []
    while line_hz and len(waves) < MOST_LINES:
        wave, share = _follow(lead, rate_hz, line_hz)
        if share < LEAST_QUIET_SHARE:
            break
        waves.append((line_hz, wave))
        lead -= wave
        (line_hz,) = strongest_lines(lead[None], rate_hz)
    # The QRS complexes show better now that the later lines are gone.
    for line_hz, wave in waves[:-1]:
        lead += wave
        lead -= _follow(lead, rate_hz, line_hz)[0]


@lru_cache
def _taper(length: int) -> Float32:
    """Scaled so that a sine's amplitude is the height of its line."""
    return (np.hanning(length) * 4 / length).astype(np.float32)


@kernel
def _limited_steps(signal: Float32, taper: Float32, count: int) -> tuple[Float32, Float32]:
    """(lead, segment, sample) tapered steps, and each lead's usual swing in a segment."""
    length, swings = len(taper), np.empty(count, np.float32)
    steps = np.empty((len(signal), count, length), np.float32)
    swing = np.empty(len(signal), np.float32)
    for lead in range(len(signal)):
        for segment in range(count):
            start = segment * (signal.shape[1] - length - 1) // max(count - 1, 1)
            own, size = signal[lead, start:], np.float32(0)
            top = bottom = own[0]
            for i in range(length):
                top, bottom = max(top, own[i]), min(bottom, own[i])
            swings[segment] = top - bottom
            for i in range(length):
                size += abs(own[i + 1] - own[i])
            limit = np.float32(STEP_LIMIT * size / length)
            for i in range(length):
                steps[lead, segment, i] = min(max(own[i + 1] - own[i], -limit), limit) * taper[i]
        swing[lead] = middle(swings, count)
    return steps, swing


@kernel
def _lone_peak(power: Float32, swing: float, rate_hz: float) -> float:
    """The frequency of the strongest line that is no harmonic of the heart, in the steps' power."""
    bin_hz = rate_hz / 2 / (len(power) - 1)
    lobe, comb = int(np.ceil(LOBE_HZ / bin_hz)), round(COMB_HZ / bin_hz)
    line_hz, strongest = 0.0, FAINTEST_SHARE * swing
    for peak in range(int(LOWEST_LINE_HZ / bin_hz), len(power) - lobe):
        if not power[peak - 1] < power[peak] >= power[peak + 1]:
            continue
        lower = highest_between(power, peak - comb, peak - lobe + 1)
        upper = highest_between(power, peak + lobe, min(peak + comb + 1, len(power)))
        rival = max(lower, upper)
        # Flutter can be so smooth, or so symmetric, that a harmonic has no near neighbour.
        for order in range(2, 8):
            root = round(peak / order)
            if COMB_HZ / 2 < root * bin_hz < LOWEST_LINE_HZ:
                rival = max(rival, highest_between(power, root - 1, root + 2))
        amplitude = np.sqrt(power[peak]) / (2 * np.sin(np.pi * peak * bin_hz / rate_hz))
        if power[peak] <= PROMINENCE * rival or amplitude <= strongest:
            continue
        around = power[peak - comb : peak + comb + 1].copy()
        among_teeth = min(lower, upper) > TOOTH_OVER_FLOOR * select(
            around, len(around), len(around) // 4
        )
        if not among_teeth or power[peak] > PROMINENCE_IN_COMB * rival:
            below, at, above = np.log(power[peak - 1 : peak + 2] + 1e-30)
            line_hz = (peak + (above - below) / (4 * at - 2 * below - 2 * above)) * bin_hz
            strongest = amplitude
    return line_hz


def _follow(lead: Float32, rate_hz: float, line_hz: float) -> tuple[Float32, float]:
    """The wave near `line_hz` that runs on between the QRS complexes, and its share of the power
    there."""
    turn, lag = 2 * np.pi * line_hz / rate_hz, max(1, round(rate_hz / line_hz / 2))
    # The curvature over half a period keeps the line as it is, and drops the baseline, P and T.
    rest, inside = np.zeros_like(lead), np.zeros_like(lead)
    rest[lag:-lag] = 2 * lead[lag:-lag] - lead[2 * lag :] - lead[: -2 * lag]
    rest /= np.float32(2 - 2 * np.cos(turn * lag))
    inside[lag:-lag] = 1
    phase = (turn * np.arange(len(lead)) % (2 * np.pi)).astype(np.float32)
    carriers, reach = np.array([np.cos(phase), np.sin(phase)]), round(FOLLOWING_S * rate_hz / 2)
    wave = throughout = _fit(rest, inside, carriers, reach)
    for _ in range(2):
        left = _smoothed(np.square(rest - wave), max(lag, round(BLANKING_S * rate_hz)))
        quiet = QRS_OVER_QUIET * np.median(left[::7]) + 1e-4 * left.mean() + np.float32(1e-20)
        weight = inside / (1 + np.square(left / quiet))
        wave = _fit(rest, weight, carriers, reach)
    if throughout @ wave < wave @ wave / 2:  # it stops at each beat, and so is the heart's
        return wave, 0.0
    return wave, 1 - float(weight @ np.square(rest - wave) / (weight @ np.square(rest) + 1e-30))


def _fit(values: Float32, weight: Float32, carriers: Float32, reach: int) -> Float32:
    """Weighted least squares for the cosine and the sine, around each sample."""
    (cosine, sine), weighted = carriers, carriers * weight
    cc, cs, ss = (_smoothed(one, reach) for one in (*weighted * cosine, weighted[1] * sine))
    determinant = cc * ss - cs * cs + 1e-4 * (cc + ss) ** 2 + np.float32(1e-30)
    of_cosine, of_sine = np.array([ss * cosine - cs * sine, cc * sine - cs * cosine]) / determinant
    wave = np.zeros_like(values)
    for _ in range(2):  # the second time for what the means lose of a line that drifts or swells
        c, s = (_smoothed(one, reach) for one in weighted * (values - wave))
        wave += c * of_cosine + s * of_sine
    return wave


@kernel
def _smoothed(values: Float32, reach: int) -> Float32:
    """Two running means in turn, each `reach` to either side, with zeros beyond the ends."""
    out, sums = values.copy(), np.zeros(len(values) + 1)
    for _ in range(2):
        for i in range(len(out)):
            sums[i + 1] = sums[i] + out[i]
        for i in range(len(out)):
            out[i] = (sums[min(i + reach + 1, len(out))] - sums[max(i - reach, 0)]) / (
                2 * reach + 1
            )
    return out
