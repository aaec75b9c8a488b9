"""What a classifier gives."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from holtercloud.ecg.types import Bool, Float32


@dataclass(frozen=True)
class Labels:
    """Each array is (beat,)."""

    label: npt.NDArray[np.str_]  # N, S, V, F, Q, or / for paced
    confidence: Float32  # from 0 to 1
    in_af: Bool
