"""Krasteva's rules: the pattern matrix rating, the prematurity and the width of each beat."""

import numpy as np
import scipy

from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.labels.model import rhythm_by_signal
from holtercloud.ecg.labels.pacing import paced_beats
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.types import Bool, Columns, Float32

MEAN_BEATS = 9  # the intervals that a coupling interval is compared with
PREMATURE = 0.85  # of the sustained rhythm's interval
RATING_BEATS = 61  # the sustained beats that say what a high rating is in the present noise
LOW_RATING = 0.7  # of theirs: ventricular if also early or wide
VERY_LOW_RATING = 0.45  # ventricular if also clean
WIDE_S = 0.12
WIDER_S = 0.015  # than the sustained beat, so that bundle branch block is not ventricular
NOISY = 0.3  # a signal quality below which an odd shape says nothing


def label_by_rules(beats: Columns, families: Families) -> Labels:
    """The confidence rises from 0.5 at a rule's threshold to 1 far from it. No beat is F."""
    rr_s, sustained = beats["rr_s"], beats["is_dominant"] > 0
    rating = beats["pattern_rating"] / _usual(beats["pattern_rating"], sustained, RATING_BEATS)
    known = ~np.isnan(rr_s)
    regular = known & (rating > LOW_RATING) & np.roll(rating > LOW_RATING, 1)
    # In bigeminy no interval lies between two sustained beats, but a pair spans two cycles.
    cycle_s = np.where(regular, rr_s, (rr_s + np.roll(rr_s, -1)) / 2)
    coupling = np.where(known, rr_s / _usual(cycle_s, ~np.isnan(cycle_s), MEAN_BEATS), 1)
    early = coupling < PREMATURE
    width_s = beats["family_width_s"]
    wide = (width_s > WIDE_S) & (width_s > beats["dominant_width_s"] + WIDER_S)

    odd, noisy = (rating < LOW_RATING) & ~sustained, beats["signal_quality"] < NOISY
    ventricular = odd & (early | wide) | ~sustained & (rating < VERY_LOW_RATING) & ~noisy
    label = np.select(
        [paced_beats(beats) > 0, odd & noisy, ventricular, early], ["/", "Q", "V", "S"], "N"
    )
    path = rhythm_by_signal(beats)
    label[path.rules_out_s & (label == "S")] = "N"

    by_shape = np.abs(rating / LOW_RATING - 1)
    by_time = np.where(odd | path.rules_out_s, np.inf, 3 * np.abs(coupling / PREMATURE - 1))
    confidence = np.minimum(0.5 + np.minimum(by_shape, by_time), 1)
    return Labels.along(path, beats, label, confidence.astype(np.float32))


def _usual(values: Float32, counted: Bool, span: int) -> Float32:
    """At each beat, the median of the nearest values that count."""
    where = np.flatnonzero(counted)
    if not len(where):
        return np.maximum(np.nan_to_num(values), 1e-6)
    medians = scipy.ndimage.median_filter(values[where], span, mode="mirror")
    return np.maximum(np.interp(np.arange(len(values)), where, medians), 1e-6)
