"""Statistics of a cohort by group. The unit is the subject, not the recording."""

import numpy as np
import pandas as pd
import scipy

CONFIDENCE = 0.95
STATISTICS = ("n", "missing", "median", "q1", "q3", "mean", "ci_low", "ci_high")


def describe(values: pd.DataFrame, subject: np.ndarray) -> pd.DataFrame:
    """The STATISTICS of each column, after each subject's recordings have been averaged."""
    subjects = values.astype(float).groupby(subject).mean()
    # Sorted with NaN last, so that all columns' quantiles are found at once.
    ordered = np.sort(subjects.to_numpy(), axis=0)
    ordered = np.vstack([ordered, np.full(values.shape[1], np.nan)])
    n = subjects.count().to_numpy()

    def quantile(share: float) -> np.ndarray:
        rank, column = share * np.maximum(n - 1, 0), np.arange(len(n))
        low, high = (ordered[end(rank).astype(int), column] for end in (np.floor, np.ceil))
        return low + (high - low) * (rank % 1)

    mean = subjects.mean().to_numpy()
    margin = scipy.special.stdtrit(n - 1, (1 + CONFIDENCE) / 2) * subjects.sem().to_numpy()
    statistics = (
        *(n, len(subjects) - n, quantile(0.5), quantile(0.25), quantile(0.75)),
        *(mean, mean - margin, mean + margin),
    )
    return pd.DataFrame(dict(zip(STATISTICS, statistics, strict=True)), index=values.columns)
