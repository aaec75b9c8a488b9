"""From each beat's chances to one path through the rhythms above the ventricles."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud.ecg.labels.series import runs
from holtercloud.ecg.rhythm.kinds import AF, ATRIAL, BLOCKS, FLUTTER, JUNCTIONAL, RHYTHMS, SINUS
from holtercloud.ecg.types import Bool, Float32, Float64, Int64

FAST_S = 0.6  # an atrial rhythm with shorter intervals is a tachycardia
RUN_BEATS = 3
# For each rhythm: the log odds that are added at each beat, the log odds that its beginning and
# its end each cost, and its fewest beats.
_PRIORS = {
    "sinus": (0.0, 0.0, 1),
    "atrial": (0.0, 0.7, RUN_BEATS),
    "junctional": (0.0, 1.0, RUN_BEATS),
    "af": (0.2, 4.0, 6),
    "flutter": (0.3, 4.0, 6),
    "av_block_2_type_1": (0.0, 1.0, 1),
    "av_block_2_type_2": (0.0, 0.7, 1),
    "av_block_3": (0.0, 2.0, RUN_BEATS),
}
LEANING, SWITCH, FEWEST = np.array([_PRIORS[name] for name in RHYTHMS]).T
# That it is one of these can be sure while it is open which. Their chances then count together.
KINDRED = ([AF, FLUTTER], list(BLOCKS))
SUREST = 0.003  # so that a few very sure beats do not outweigh their neighbours


@dataclass(frozen=True)
class Path:
    """Each array is (beat,)."""

    rhythm: Int64  # among the RHYTHMS
    confidence: Float32

    @classmethod
    def likeliest(cls, chances: Float32) -> Self:
        """`chances` are (rhythm, beat)."""
        scores = chances * np.exp(LEANING)[:, None]
        for kin in KINDRED:
            scores[kin] *= scores[kin].sum(axis=0) / (scores[kin].max(axis=0) + 1e-9)
        path = _viterbi(np.log(scores + SUREST).T.copy(), SWITCH.copy())
        for rhythm, fewest in enumerate(FEWEST):
            for start, stop in zip(*runs(path == rhythm), strict=True):
                if stop - start < fewest:
                    path[start:stop] = SINUS
        return cls(path, chances[path, np.arange(len(path))])

    @classmethod
    def of_fibrillation(cls, in_af: Bool) -> Self:
        return cls(np.where(in_af, AF, SINUS), np.full(len(in_af), np.nan, np.float32))

    def with_sinus(self, beats: Bool) -> Self:
        changed = beats & (self.rhythm != SINUS)
        confidence = np.where(changed, 1 - self.confidence, self.confidence)
        return type(self)(np.where(beats, SINUS, self.rhythm), confidence)

    @cached_property
    def rules_out_s(self) -> Bool:
        return np.isin(self.rhythm, [AF, FLUTTER, *BLOCKS])

    @cached_property
    def is_ectopic(self) -> Bool:
        return np.isin(self.rhythm, [ATRIAL, JUNCTIONAL])

    def names(self, label: npt.NDArray[np.str_], rr_s: Float32) -> npt.NDArray[Any]:
        """An ectopic rhythm is a run of S beats, and is named by its rate and its origin."""
        names = np.array(RHYTHMS, object)[np.where(self.is_ectopic, SINUS, self.rhythm)]
        starts, stops = runs((label == "S") & ~self.rules_out_s)
        long = stops - starts >= RUN_BEATS
        for start, stop in zip(starts[long], stops[long], strict=True):
            junctional = self.rhythm[start:stop] == JUNCTIONAL
            edges = start + np.flatnonzero(
                np.diff(junctional, prepend=~junctional[0], append=~junctional[-1])
            )
            if np.diff(edges).min() < RUN_BEATS:
                edges = edges[[0, -1]]
            for first, end in pairwise(edges):
                within_s = rr_s[first + 1 : end][np.isfinite(rr_s[first + 1 : end])]
                from_junction = junctional[first - start : end - start].mean() > 0.5
                slow = "junctional" if from_junction else "ectopic_atrial"
                names[first:end] = "svt" if within_s.sum() <= FAST_S * len(within_s) else slow
        return names


@kernel
def _viterbi(scores: Float64, switch: Float64) -> Int64:
    """`scores` are (beat, rhythm). To begin or end in a rhythm costs half a switch."""
    beats, rhythms = scores.shape
    came_from, path = np.empty((beats, rhythms), np.int8), np.empty(beats, np.int64)
    best = -switch / 2
    for beat in range(beats):
        leader = np.argmax(best - switch)
        leaving = best[leader] - switch[leader]
        for rhythm in range(rhythms):
            stays = not beat or best[rhythm] >= leaving - switch[rhythm]
            came_from[beat, rhythm] = rhythm if stays else leader
            best[rhythm] = scores[beat, rhythm] + (
                best[rhythm] if stays else leaving - switch[rhythm]
            )
    rhythm = int(np.argmax(best - switch / 2))
    for beat in range(beats - 1, -1, -1):
        path[beat], rhythm = rhythm, came_from[beat, rhythm]
    return path
