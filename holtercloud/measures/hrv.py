"""Heart rate variability in the time domain, from normal-to-normal intervals."""

from functools import partial

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import COUNT, Measure, MeasureGroup
from holtercloud.measures.episodes import Findings
from holtercloud.measures.fields import above, at_least, percent
from holtercloud.measures.periods import Binned, Periods
from holtercloud.measures.series import ROUNDING_MS, Floats, Values, before, ratio, where

HISTOGRAM_BIN_MS = 1000 / 128


class Settings(Section):
    hrv_least_intervals: int = at_least(3, 30, "intervals, or pairs of them, that HRV needs")
    pnn_ms: float = above(0, 50.0, "the step that pnn50_pct counts")
    segment_s: float = at_least(10, 300.0, "segments of SDANN and the SDNN index")
    segment_least_pct: float = percent(50.0, "share of such a segment that NN intervals must fill")
    least_segments: int = at_least(2, 3, "segments that SDANN and the SDNN index need")
    triangular_least_s: float = at_least(0, 1200.0, "NN time that the triangular index needs")


def variability(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    time_s, nn_ms, sinus = analysed.time_s, analysed.nn_ms, analysed.sinus
    beats, least = periods.over(time_s), settings.hrv_least_intervals
    last_ms = before(nn_ms, np.nan)
    step_ms = nn_ms - last_ms
    pairs = beats.count(np.isfinite(step_ms))
    large = beats.count(np.abs(step_ms) > settings.pnn_ms + ROUNDING_MS)
    values = {
        "nn_intervals": beats.count(np.isfinite(nn_ms)),
        "nn_used_pct": beats.percent(np.isfinite(nn_ms)),
        "nn_pairs_used_pct": beats.percent(np.isfinite(step_ms)),
        "nn_rejected_pct": periods.over(time_s[sinus]).percent(np.isnan(nn_ms[sinus])),
        "nn_mean_ms": beats.mean(nn_ms, least),
        "sdnn_ms": beats.sd(nn_ms, least),
        "rmssd_ms": np.sqrt(beats.mean(step_ms**2, least)),
        # The Task Force divides by all NN intervals, so that each ectopic beat or gap lowers the
        # share. Without these, the intervals are one more than the pairs, and the two agree.
        "pnn50_pct": where(pairs >= least, 100 * large / (pairs + 1)),
        "sd1_ms": beats.sd(step_ms, least) / np.sqrt(2),
        "sd2_ms": beats.sd(nn_ms + last_ms, least) / np.sqrt(2),
        "triangular_index": _triangular_index(beats, nn_ms, settings),
        **_by_segment(time_s, nn_ms, periods, settings),
    }
    return Findings(values)


def _triangular_index(beats: Binned, nn_ms: Floats, settings: Settings) -> Floats:
    total_s = beats.total(nn_ms) / 1000
    index = np.full(len(total_s), np.nan)
    for period in np.flatnonzero((total_s > 0) & (total_s >= settings.triangular_least_s)).tolist():
        within_ms = beats.within(period, nn_ms)
        bins = (within_ms[np.isfinite(within_ms)] + ROUNDING_MS) / HISTOGRAM_BIN_MS
        index[period] = len(bins) / np.bincount(bins.astype(int)).max()
    return index


def _by_segment(time_s: Floats, nn_ms: Floats, periods: Periods, settings: Settings) -> Values:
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


_by_clock = partial(Measure, by_clock=True)

GROUP = MeasureGroup(
    "Heart rate variability",
    variability,
    (
        Measure("nn_intervals", COUNT, "normal-to-normal intervals"),
        _by_clock(
            "nn_used_pct",
            "%",
            "beats that end an NN interval",
            "Used for HRV",
            headline=True,
            share_for="HRV",
        ),
        Measure(
            "nn_pairs_used_pct",
            "%",
            "beats that end two NN intervals in a row",
            share_for="RMSSD and pNN50",
        ),
        Measure(
            "nn_rejected_pct",
            "%",
            "intervals between sinus beats that are too long or short to be NN",
        ),
        Measure("nn_mean_ms", "ms", "mean NN interval", "Mean NN"),
        _by_clock("sdnn_ms", "ms", "SD of the NN intervals", "SDNN", headline=True),
        Measure("sdann_ms", "ms", "SD of the 5-minute means of the NN intervals", "SDANN"),
        Measure(
            "sdnn_index_ms", "ms", "mean of the 5-minute SDs of the NN intervals", "SDNN index"
        ),
        _by_clock(
            "rmssd_ms", "ms", "RMS difference of successive NN intervals", "RMSSD", headline=True
        ),
        _by_clock(
            "pnn50_pct",
            "%",
            "pairs of adjacent NN intervals that differ by more than 50 ms",
            "pNN50",
        ),
        Measure(
            "triangular_index",
            "1",
            "NN intervals over the height of their histogram",
            "Triangular index",
            decimals=1,
        ),
        _by_clock("sd1_ms", "ms", "width of the Poincaré plot"),
        _by_clock("sd2_ms", "ms", "length of the Poincaré plot"),
    ),
    settings=Settings,
)
