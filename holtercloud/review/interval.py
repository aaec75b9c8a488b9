"""The confidence interval of a share, where the items of one subject are alike."""

import math

import numpy as np
import numpy.typing as npt
import scipy

LEVEL = 0.95
# A small sample that shows no likeness within subjects does not rule it out, least of all where
# nearly every item is right. So this correlation between the items of one subject is the least.
LEAST_CORRELATION = 0.05


def clustered_interval(right: npt.ArrayLike, judged: npt.ArrayLike) -> tuple[float, float]:
    """From the counts of each cluster that has items. One cluster gives no interval.

    It is the Clopper-Pearson interval at an effective sample size, after Korn and Graubard. That
    size comes from the jackknife over clusters, and from Student's t for their number.
    """
    hits, sizes = np.asarray(right, float), np.asarray(judged, float)
    clusters, total = len(sizes), sizes.sum()
    if clusters < 2:
        return math.nan, math.nan
    share, tail = hits.sum() / total, (1 - LEVEL) / 2
    without_each = (hits.sum() - hits) / (total - sizes)
    variance = (clusters - 1) * np.mean((without_each - share) ** 2)
    seen = variance * total / (share * (1 - share)) if 0 < share < 1 else 0
    company = (sizes**2).sum() / total  # the design effect if a cluster's items were all alike
    design_effect = np.clip(seen, 1 + (company - 1) * LEAST_CORRELATION, company)
    student = scipy.special.stdtrit([total - 1, clusters - 1], tail)
    effective = total / design_effect * (student[0] / student[1]) ** 2
    good, bad = share * effective, (1 - share) * effective
    low = scipy.special.betaincinv(good, bad + 1, tail) if good else 0
    high = scipy.special.betaincinv(good + 1, bad, 1 - tail) if bad else 1
    return float(low), float(high)
