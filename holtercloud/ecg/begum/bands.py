"""Begum's preprocessing: the choice of one lead, and its denoised wavelet bands."""

import math
from fractions import Fraction

import numpy as np
import pywt
from scipy.signal import resample_poly

from holtercloud.ecg.types import Conditioned, Float32, Int64
from holtercloud.errors import SettingsError

PAPER_RATE_HZ = 360.0  # a lead is resampled to this, so that each detail keeps the paper's band
LARGEST_DENOMINATOR = 50  # of the resampling ratio: keeps its filter short
FIRST_LEVEL = 3  # from 45 Hz down
FEWEST_LEVELS = 5  # down to 5.6 Hz; fewer would cut into the QRS complex
GAUSSIAN_MAD = 0.6745  # the median magnitude of Gaussian noise with an SD of 1
PAPER_LEADS = ("MLII", "II")
CLEAN_SHARE = 0.75  # of the best lead's weight over the window
FAILING_SHARE = 0.4  # of the best lead's weight in a cell


def details(signal: Float32, wavelet: str, levels: int) -> Float32:
    """A signal at 360 Hz, rebuilt from its soft-thresholded details 3 to `levels`.

    Level k spans 360 / 2^(k+1) to 360 / 2^k Hz. Dropping the approximation removes the baseline.
    """
    samples, parts = len(signal), []
    for _ in range(levels):  # level by level, because wavedec warns about short windows
        signal, detail = pywt.dwt(signal, wavelet)
        parts.append(detail)
    noise_mv = float(np.median(np.abs(parts[0]))) / GAUSSIAN_MAD
    threshold = noise_mv * math.sqrt(2 * math.log(samples))
    for level, detail in enumerate(parts, 1):
        detail -= np.clip(detail, -threshold, threshold) if level >= FIRST_LEVEL else detail
    return pywt.waverec([np.zeros_like(signal), *parts[::-1]], wavelet)[:samples]


def check_wavelet(wavelet: str, levels: int) -> None:
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise SettingsError(f"{wavelet!r} is not a discrete wavelet of PyWavelets, such as db6")
    if levels < FEWEST_LEVELS:
        raise SettingsError(f"the wavelet method needs {FEWEST_LEVELS} levels or more: {levels}")


def at_paper_rate(conditioned: Conditioned, lead: int) -> Float32:
    ratio, signal = resampling_ratio(conditioned.rate_hz), conditioned.wide_mv[lead]
    # The resampler would turn an offset into a ripple.
    centred = signal - signal.mean()
    return resample_poly(centred, ratio.numerator, ratio.denominator, padtype="edge")


def resampling_ratio(rate_hz: float) -> Fraction:
    """Samples at the paper's rate per working sample."""
    return Fraction(PAPER_RATE_HZ / rate_hz).limit_denominator(LARGEST_DENOMINATOR)


def choose_leads(conditioned: Conditioned) -> Int64:
    """A lead for each cell: II, or else the first that is about as clean as any in the window.

    In a cell where that lead fails, the cleanest one stands in.
    """
    weight = conditioned.quality.weight
    total = weight.sum(axis=1)
    clean = np.flatnonzero(total >= CLEAN_SHARE * total.max())
    usual = min(clean, key=lambda lead: conditioned.leads[lead].upper() not in PAPER_LEADS)
    fails = weight[usual] < FAILING_SHARE * weight.max(axis=0)
    return np.where(fails, weight.argmax(axis=0), usual)
