"""Which intervals are normal-to-normal, for all measures of variability."""

from holtercloud._settings import Section
from holtercloud.measures.fields import Range, above, several
from holtercloud.measures.series import Floats, running_median, where

USUAL_INTERVALS = 11  # in the running median that tells a missed or false beat


class NnSettings(Section):
    # Wide enough for any heart: it is the ratio that tells a missed or false beat.
    nn_range_ms: Range = several((150.0, 5000.0), "shortest and longest NN interval")
    nn_ratio: float = above(1, 1.6, "an NN interval is within this factor of the running median")


def plausible_intervals(sinus_ms: Floats, settings: NnSettings) -> Floats:
    """Of the intervals between sinus beats, those that no missed or false beat has made."""
    shortest_ms, longest_ms = settings.nn_range_ms
    nn_ms = where((sinus_ms >= shortest_ms) & (sinus_ms <= longest_ms), sinus_ms)
    factor = nn_ms / running_median(nn_ms, USUAL_INTERVALS)
    return where((factor <= settings.nn_ratio) & (factor >= 1 / settings.nn_ratio), nn_ms)
