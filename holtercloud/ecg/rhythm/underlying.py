"""From each beat's chances to one path through the rhythms above the ventricles."""

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud.ecg.labels.series import runs
from holtercloud.ecg.rhythm.kinds import AF, ATRIAL, COMPLETE, FLUTTER, RHYTHMS, SINUS, TYPE_2, WENCKEBACH
from holtercloud.ecg.types import Bool, Float32, Float64, Int64

FAST_S = 0.6  # an atrial rhythm with shorter intervals is a tachycardia
RUN_BEATS = 3
# For each rhythm: the log odds that are added at each beat, the log odds that its beginning and
# its end each cost, and its fewest beats.
_PRIORS = {
    "sinus": (0.0, 0.0, 1),
    "atrial": (0.0, 0.7, RUN_BEATS),
    "junctional": (0.0, 1.0, RUN_BEATS),
    "af": (0.0, 4.0, 6),
    "flutter": (0.0, 4.0, 6),
    "av_block_2_type_1": (0.0, 1.0, 1),
    "av_block_2_type_2": (0.0, 0.7, 1),
    "av_block_3": (0.0, 2.0, RUN_BEATS),
}
LEANING, SWITCH, FEWEST = np.array([_PRIORS[name] for name in RHYTHMS]).T
# That it is one of these can be sure while it is open which. Their chances then count together.
KINDRED = ([AF, FLUTTER], [WENCKEBACH, TYPE_2, COMPLETE])
SUREST = 0.003  # so that a few very sure beats do not outweigh their neighbours


def likeliest_path(chances: Float32) -> Int64:
    """`chances` are (rhythm, beat)."""
    chances = chances * np.exp(LEANING)[:, None]
    for kin in KINDRED:
        chances[kin] *= chances[kin].sum(axis=0) / (chances[kin].max(axis=0) + 1e-9)
    path = _viterbi(np.log(chances + SUREST).T.copy(), SWITCH.copy())
    for rhythm, fewest in enumerate(FEWEST):
        for start, stop in zip(*runs(path == rhythm), strict=True):
            if stop - start < min(fewest, len(path)):
                path[start:stop] = SINUS
    return path


def chance_of(path: Int64, chances: Float32) -> Float32:
    return chances[path, np.arange(len(path))]


def named(path: Int64, is_s: Bool, rr_s: Float32) -> npt.NDArray[np.str_]:
    """Any run of S beats in sinus rhythm is an atrial rhythm, and those are named by their rate."""
    names = np.array(RHYTHMS)[np.where(path == ATRIAL, SINUS, path)]
    for start, stop in zip(*runs((path == ATRIAL) | is_s & (path == SINUS)), strict=True):
        if stop - start >= RUN_BEATS:
            within_s = rr_s[start + 1 : stop]
            within_s = within_s[np.isfinite(within_s)]
            names[start:stop] = "svt" if within_s.sum() <= FAST_S * len(within_s) else "ectopic_atrial"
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
            best[rhythm] = scores[beat, rhythm] + (best[rhythm] if stays else leaving - switch[rhythm])
    rhythm = np.argmax(best - switch / 2)
    for beat in range(beats - 1, -1, -1):
        path[beat], rhythm = rhythm, came_from[beat, rhythm]
    return path
