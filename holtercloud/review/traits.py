"""What tells beats apart that the machine gave one label, and that a reviewer might not."""

from dataclasses import dataclass

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.rhythm_names import WITHOUT_S_BEATS
from holtercloud.measures.series import Floats, Ints, Mask, after, before, running_median

BEAT_COLUMNS = ("family", "pattern_rating")
EARLY = -0.12  # the logarithm of an interval over the usual one
_USUAL_BEATS = 15  # the normal intervals around a beat that say what is usual there
_FAMILIES = 8  # the commonest among the beats; the rest count as one


@dataclass(frozen=True)
class Timing:
    """Each array has a value per beat."""

    usual_ms: Floats
    earliness: Floats  # as EARLY; 0 where it is unknown
    due: Mask  # the rhythm is one in which a beat can be early

    @classmethod
    def of(cls, analysed: Analysed) -> "Timing":
        known = analysed.settled if analysed.settled.any() else np.isfinite(analysed.rr_ms)
        usual_ms = np.full(len(known), np.nan)
        if known.any():
            medians_ms = running_median(analysed.rr_ms[known], _USUAL_BEATS)
            usual_ms = np.interp(analysed.time_s, analysed.time_s[known], medians_ms)
        earliness = _log_ratio(analysed.rr_ms, usual_ms, -0.5, 0.15)
        return cls(usual_ms, earliness, ~analysed.under(*WITHOUT_S_BEATS))


def traits(analysed: Analysed, timing: Timing, rows: Ints, doubt: Floats) -> Floats:
    """(beat, trait) for these rows, scaled so that a step of 1 matters about alike in each.

    The scales were chosen with a simulated reviewer, on SVDB and on DS1 of MIT-BIH.
    """
    label, rr_ms, usual_ms = analysed.label, analysed.rr_ms, timing.usual_ms[rows]
    ectopic = label != "N"

    def column(name: str) -> Floats:
        return analysed.beats[name].to_numpy(np.float32)

    qrs_ms, rating = column("qrs_ms"), column("pattern_rating")
    p_family, p_early = _p_waves(analysed)
    columns = [
        0.4 * np.log(doubt + 0.02),
        3.0 * timing.earliness[rows],
        1.2 * _log_ratio(rr_ms[rows], before(rr_ms, np.nan)[rows], -0.4, 0.2),
        1.5 * _log_ratio(after(rr_ms, np.nan)[rows], usual_ms, -0.3, 0.3),
        1.0 * _log_ratio(usual_ms, _median(timing.usual_ms), -0.5, 0.5),
        0.3 * (ectopic & (before(label, "") == label))[rows],
        0.3 * (ectopic & (after(label, "") == label))[rows],
        0.3 * before(ectopic, False)[rows],
        1.0 * timing.due[rows],
        0.5 * np.isnan(column("pr_ms")[rows]),
        0.5 * (p_family[rows] > 0),
        0.3 * p_early[rows],
        0.7 * np.nan_to_num((qrs_ms[rows] - _median(qrs_ms[~ectopic])) / 60).clip(-0.3, 1),
        1.0 * np.nan_to_num(rating[rows] / max(_median(rating), 1e-6)).clip(0, 1.2),
        0.3 * analysed.time_s[rows] / analysed.duration_s,
    ]
    family = analysed.beats["family"].to_numpy()[rows]
    commonest = np.argsort(-np.bincount(family + 1, doubt), kind="stable")[:_FAMILIES] - 1
    return np.array([*columns, *(family == one for one in commonest)], np.float32).T


def _p_waves(analysed: Analysed) -> tuple[Ints, Mask]:
    """The family of each beat's P wave, and whether that came early."""
    beats = len(analysed.time_s)
    family, early = np.full(beats + 1, -1), np.zeros(beats + 1, bool)
    if (p_waves := analysed.p_waves) is not None:
        beat = p_waves["beat"].to_numpy(np.intp)
        family[beat], early[beat] = p_waves["family"], p_waves["early"]
    return family[:-1], early[:-1]


def _log_ratio(above: Floats, below: Floats | float, least: float, most: float) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):  # annotations can give two beats one time
        return np.asarray(np.nan_to_num(np.log(above / below)).clip(least, most))


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan
