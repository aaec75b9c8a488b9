"""The shape of the P wave that conducts to each beat."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from holtercloud.ecg.types import Int64


def family_by_beat(p_waves: Mapping[str, Any], beats: int) -> Int64:
    """From the P waves' columns `beat` and `family`. It is −1 without a P wave of known shape."""
    beat, family = np.asarray(p_waves["beat"], np.int64), np.full(beats, -1)
    family[beat[beat >= 0]] = np.asarray(p_waves["family"])[beat >= 0]
    return family
