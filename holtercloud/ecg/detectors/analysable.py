"""Decides in which cells a detector's beats, and its silences, can be believed."""

import numpy as np

from holtercloud.ecg.detectors.peaks import place_peaks
from holtercloud.ecg.types import Conditioned, Detections, Int64

USABLE_WEIGHT = 0.2


def conclude(conditioned: Conditioned, rough: Int64) -> Detections:
    """Place beats found near the ascending working samples `rough`, and keep the believable."""
    position = place_peaks(conditioned, rough)
    analysable = (conditioned.quality.weight > USABLE_WEIGHT).any(axis=0)
    return Detections(
        position[analysable[position.astype(np.int64) // conditioned.cell]], analysable
    )
