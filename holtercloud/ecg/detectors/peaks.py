"""Places each detected beat on its main peak."""

import numpy as np

from holtercloud.ecg.types import Conditioned, Float64, Int64

SEARCH_S = 0.08  # a detection lies within this of its main peak


def place_peaks(conditioned: Conditioned, rough: Int64) -> Float64:
    """The main peak near each of the ascending working samples `rough`."""
    reach = round(SEARCH_S * conditioned.rate_hz)
    near = np.clip(rough[:, None] + np.arange(-reach, reach + 1), 0, len(conditioned.activity) - 1)
    weight = conditioned.quality.weight[:, rough // conditioned.cell, None]
    size = (weight * conditioned.detecting_mv[:, near] ** 2).sum(axis=0)
    return near[np.arange(len(rough)), size.argmax(axis=1)].astype(np.float64)
