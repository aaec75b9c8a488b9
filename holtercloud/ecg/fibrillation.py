"""Suspected ventricular flutter and fibrillation."""

import numpy as np

from holtercloud.ecg.types import Bool, Conditioned


def suspect_fibrillation(conditioned: Conditioned) -> Bool:
    return np.zeros(conditioned.quality.weight.shape[1], np.bool_)
