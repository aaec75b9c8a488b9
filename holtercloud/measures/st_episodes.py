"""ST episodes in one lead, by the rules of the European ST-T Database (Taddei et al. 1992)."""

import numpy as np

from holtercloud.measures.series import Floats, Ints, Mask, chains

# The database's reference is a beat that its cardiologists chose from the first 30 s. Unchosen, so
# short a stretch may be noisy, and 99% of its episodes begin after five minutes.
REFERENCE_SHARE, REFERENCE_S = 0.1, (30.0, 300.0)
REFERENCE_BEATS = 15  # where the start has fewer of use, the reference reaches further
EDGE_SHARE = 0.5  # of the threshold: an episode begins and ends at this deviation
CALM_S = 30.0  # and only where the deviation stays under the threshold for this long
LONGEST_UNKNOWN_S = 120.0  # about a usual episode, which could have come and gone unseen


def reference_level_mv(time_s: Floats, level_mv: Floats, threshold_mv: float) -> float:
    """The level at the start, unless the recording starts within an episode.

    The database's excerpts never do. One that does starts at an unusual level, from which the
    ST segment then returns towards the isoelectric line.
    """
    until_s = time_s[0] + np.clip(REFERENCE_SHARE * np.ptp(time_s), *REFERENCE_S)
    beats = max(int(np.searchsorted(time_s, until_s)), REFERENCE_BEATS)
    start_mv = np.median(level_mv[:beats])
    low_mv, usual_mv, high_mv = np.percentile(level_mv, [25, 50, 75])
    is_unusual = max(low_mv - start_mv, start_mv - high_mv) >= EDGE_SHARE * threshold_mv
    return float(usual_mv if is_unusual and abs(usual_mv) < abs(start_mv) else start_mv)


def deviating(
    time_s: Floats, level_mv: Floats, sign: int, threshold_mv: float, least_s: float, lull_s: float
) -> tuple[Ints, Ints, Floats]:
    """The first and last beat of each elevation (`sign` 1) or depression (−1), and its peak.

    Its core is at the threshold or beyond for `least_s`, with no beat unknown for over `lull_s`.
    """
    deviation_mv = sign * (level_mv - reference_level_mv(time_s, level_mv, threshold_mv))
    is_high, is_low = deviation_mv >= threshold_mv, deviation_mv < EDGE_SHARE * threshold_mv
    # A low ST segment that only returns to the line, as with a change of posture, is not elevated.
    high = np.flatnonzero(is_high & ((sign < 0) | (level_mv >= EDGE_SHARE * threshold_mv)))
    first, last = chains(high, (np.diff(high) == 1) & (np.diff(time_s[high]) <= lull_s))
    is_core = (last > first) & (time_s[last] - time_s[first] >= least_s)
    last = _ends(time_s, is_high, is_low, last[is_core])
    final = len(time_s) - 1  # a start is an end, with time running backwards
    first = final - _ends(-time_s[::-1], is_high[::-1], is_low[::-1], final - first[is_core])
    opening, closing = chains(np.arange(len(first)), first[1:] <= last[:-1])
    first, last = first[opening], last[closing]
    peaks_mv = [deviation_mv[a : b + 1].max() for a, b in zip(first, last, strict=True)]
    return first, last, sign * np.array(peaks_mv)


def _ends(time_s: Floats, is_high: Mask, is_low: Mask, beats: Ints) -> Ints:
    """From each of these beats on, the last before the deviation has subsided or is lost."""
    next_high_s = np.minimum.accumulate(np.where(is_high, time_s, np.inf)[::-1])[::-1]
    has_subsided = is_low & (next_high_s - time_s > CALM_S)
    is_lost = np.diff(time_s) > LONGEST_UNKNOWN_S
    ends = np.flatnonzero(np.append(has_subsided[1:] | is_lost, True))
    return ends[np.searchsorted(ends, beats)]
