"""What a classifier gives."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import numpy.typing as npt

from holtercloud.ecg.labels.series import runs
from holtercloud.ecg.types import Bool, Columns, Float32

RUN_BEATS, FAST_S = 3, 0.6


@dataclass(frozen=True)
class Labels:
    """Each array is (beat,)."""

    label: npt.NDArray[np.str_]  # N, S, V, F, Q, or / for paced
    confidence: Float32  # from 0 to 1
    underlying: npt.NDArray[Any]  # the rhythm above the ventricles, by its name
    underlying_confidence: Float32
    atrial_rate_bpm: Float32  # NaN outside flutter
    p_waves: Columns  # a row for each: time_s (ascending), confidence, beat, family and early

    @property
    def in_af(self) -> Bool:
        return np.asarray(self.underlying == "af", np.bool_)

    @classmethod
    def from_beats(
        cls, beats: Columns, label: npt.NDArray[np.str_], confidence: Float32, in_af: Bool
    ) -> Self:
        """With the rhythm that AF and the runs of S show, and the P waves before the beats."""
        time_s = beats["time_s"]
        underlying = np.array(["sinus", "af"], object)[in_af.astype(int)]
        for start, stop in zip(*runs((label == "S") & ~in_af), strict=True):
            if stop - start >= RUN_BEATS:
                fast = np.diff(time_s[start:stop]).mean() <= FAST_S
                underlying[start:stop] = "svt" if fast else "ectopic_atrial"
        unknown = np.full(len(label), np.nan, np.float32)
        peak_s = time_s + beats.get("p_peak", unknown)
        beat = np.flatnonzero(np.isfinite(peak_s) & ~in_af)
        beat = beat[np.argsort(peak_s[beat], kind="stable")]
        p_waves = {
            "time_s": peak_s[beat],
            "confidence": unknown[beat],
            "beat": beat,
            "family": np.full(len(beat), -1),
            "early": label[beat] == "S",
        }
        return cls(label, confidence, underlying, confidence, unknown, p_waves)
