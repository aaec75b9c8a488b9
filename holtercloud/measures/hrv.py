"""Heart rate variability, from normal-to-normal intervals."""

import numpy as np

from holtercloud.measures import fluctuation, spectrum
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.episodes import Findings
from holtercloud.measures.periods import Binned, Periods
from holtercloud.measures.rhythm import ROUNDING_MS
from holtercloud.measures.series import Floats, Values, before, ratio, running_median, where
from holtercloud.measures.settings import MeasureSettings

USUAL_INTERVALS = 11  # in the running median that tells a missed or false beat
HISTOGRAM_BIN_MS = 1000 / 128


def nn_intervals_ms(analysed: Analysed, settings: MeasureSettings) -> Floats:
    """The interval before each beat, or NaN unless it lies between two sinus beats."""
    sinus = analysed.settled & ~analysed.in_af & ~before(analysed.in_af, False)
    shortest_ms, longest_ms = settings.nn_range_ms
    rr_ms = analysed.rr_ms
    nn_ms = where(sinus & (rr_ms >= shortest_ms) & (rr_ms <= longest_ms), rr_ms)
    factor = nn_ms / running_median(nn_ms, USUAL_INTERVALS)
    return where((factor <= settings.nn_ratio) & (factor >= 1 / settings.nn_ratio), nn_ms)


def variability(analysed: Analysed, periods: Periods, settings: MeasureSettings) -> Findings:
    time_s, nn_ms = analysed.time_s, nn_intervals_ms(analysed, settings)
    beats, least = periods.over(time_s), settings.hrv_least_intervals
    last_ms = before(nn_ms, np.nan)
    step_ms = nn_ms - last_ms
    pairs = beats.count(np.isfinite(step_ms))
    large = beats.count(np.abs(step_ms) > settings.pnn_ms + ROUNDING_MS)
    values = {
        "nn_intervals": beats.count(np.isfinite(nn_ms)),
        "nn_mean_ms": beats.mean(nn_ms, least),
        "sdnn_ms": beats.sd(nn_ms, least),
        "rmssd_ms": np.sqrt(beats.mean(step_ms**2, least)),
        # The Task Force divides by the intervals, which without gaps are one more than the pairs.
        "pnn50_pct": where(pairs >= least, 100 * large / (pairs + 1)),
        "sd1_ms": beats.sd(step_ms, least) / np.sqrt(2),
        "sd2_ms": beats.sd(nn_ms + last_ms, least) / np.sqrt(2),
        "triangular_index": _triangular_index(beats, nn_ms, settings),
        **_by_segment(time_s, nn_ms, periods, settings),
        **spectrum.band_powers(time_s, nn_ms, periods, settings),
        **fluctuation.exponents(time_s, nn_ms, periods, settings),
        **fluctuation.deceleration(beats, nn_ms, settings),
        **fluctuation.turbulence(analysed, nn_ms, periods, settings),
    }
    return Findings(values)


def _triangular_index(beats: Binned, nn_ms: Floats, settings: MeasureSettings) -> Floats:
    total_s = beats.total(nn_ms) / 1000
    index = np.full(len(total_s), np.nan)
    for period in np.flatnonzero((total_s > 0) & (total_s >= settings.triangular_least_s)).tolist():
        within_ms = beats.within(period, nn_ms)
        bins = (within_ms[np.isfinite(within_ms)] + ROUNDING_MS) / HISTOGRAM_BIN_MS
        index[period] = len(bins) / np.bincount(bins.astype(int)).max()
    return index


def _by_segment(
    time_s: Floats, nn_ms: Floats, periods: Periods, settings: MeasureSettings
) -> Values:
    known = np.isfinite(nn_ms)
    time_s, nn_ms = time_s[known], nn_ms[known]
    since_s = time_s - time_s[:1] + nn_ms[:1] / 1000
    segment = (since_s // settings.segment_s).astype(int)
    count, total_ms = np.bincount(segment), np.bincount(segment, nn_ms)
    mean_ms = ratio(total_ms, count)
    sd_ms = np.sqrt(ratio(np.bincount(segment, (nn_ms - mean_ms[segment]) ** 2), count - 1))
    filled_pct = 100 * total_ms / (1000 * settings.segment_s)
    full = (count > 1) & (filled_pct >= settings.segment_least_pct)
    segments = periods.over(np.bincount(segment, time_s)[full] / count[full])
    return {
        "sdann_ms": segments.sd(mean_ms[full], settings.least_segments),
        "sdnn_index_ms": segments.mean(sd_ms[full], settings.least_segments),
    }
