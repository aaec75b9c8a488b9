"""What a classifier gives."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import numpy.typing as npt

from holtercloud.ecg.rhythm.underlying import Path
from holtercloud.ecg.types import Bool, Columns, Float32


@dataclass(frozen=True)
class Labels:
    """Each array is (beat,)."""

    label: npt.NDArray[np.str_]  # N, S, V, F, Q, or / for paced
    confidence: Float32  # from 0 to 1
    underlying: npt.NDArray[Any]  # the rhythm above the ventricles, by its name
    underlying_confidence: Float32
    atrial_rate_bpm: Float32  # NaN outside flutter
    # A row for each: time_s (ascending), confidence, beat, family and early.
    p_waves: Columns = field(default_factory=dict)

    @property
    def in_af(self) -> Bool:
        return np.asarray(self.underlying == "af", np.bool_)

    @classmethod
    def along(
        cls, path: Path, beats: Columns, label: npt.NDArray[np.str_], confidence: Float32
    ) -> Self:
        underlying = path.names(label, beats["rr_s"])
        rate_bpm = np.where(underlying == "flutter", beats.get("flutter_bpm", np.nan), np.nan)
        return cls(label, confidence, underlying, path.confidence, rate_bpm.astype(np.float32))
