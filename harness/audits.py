"""Simulated audits of cohorts whose true predictivity is known."""

from dataclasses import dataclass

import numpy as np

from holtercloud.review.interval import clustered_interval

SAMPLE = 100
# Of the logarithm of a recording's number of findings: a few recordings have most of them.
LOG_MEAN, LOG_SD = 5.0, 1.5


@dataclass(frozen=True)
class Coverage:
    share: float
    width: float  # the median
    share_if_independent: float  # of the interval that ignores the clustering


def coverage(recordings, truth, correlation, audits, seed=0):
    """Each audit is of a new cohort, whose recordings' predictivities vary around `truth`."""
    rng, spread, intervals = np.random.default_rng(seed), 1 / correlation - 1, []
    while len(intervals) < audits:
        found = np.ceil(rng.lognormal(LOG_MEAN, LOG_SD, recordings)).astype(int)
        judged = rng.multivariate_hypergeometric(found, min(SAMPLE, found.sum()))
        judged = judged[judged > 0]
        right = rng.binomial(judged, rng.beta(truth * spread, (1 - truth) * spread, len(judged)))
        if len(judged) > 1:
            singly = np.arange(judged.sum()) < right.sum(), np.ones(judged.sum())
            intervals.append([clustered_interval(right, judged), clustered_interval(*singly)])
    low, high = np.transpose(intervals)
    share, independent = ((low <= truth) & (truth <= high)).mean(axis=1)
    return Coverage(share, np.median(high[0] - low[0]), independent)
