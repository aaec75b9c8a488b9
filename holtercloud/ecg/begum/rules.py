"""Begum's diagnostic rules, over all beats of a recording.

`beats` holds `rr_s` (NaN where unknown) and the times `qrs_onset`, `qrs_offset` and `p_peak` in
seconds from any origin (NaN where absent), by any delineator. It may hold `p_family`, the shape of
each beat's P wave (−1 where unknown).
"""

import numpy as np
import numpy.typing as npt
import scipy

from holtercloud.ecg.labels.series import runs
from holtercloud.ecg.types import Bool, Columns, Int64

WIDE_QRS_S = 0.11  # the paper's limits
TACHYARRHYTHMIA_RR_S = 60 / 150
TACHYCARDIA_RR_S = 0.6
BRADYCARDIA_RR_S = 1.0
EARLY = 0.85  # of the usual interval; sinus arrhythmia seldom goes below
USUAL_BEATS = 9  # the usual interval is the median of this many, up to the beat's own
RHYTHM_BEATS = 3  # fewer in a row are not a rhythm


def label_by_begum(beats: Columns) -> npt.NDArray[np.str_]:
    """V if wide. S if narrow and early after an ectopic P wave, or in a tachyarrhythmia.

    A beat whose width is unknown is Q, and any other N.
    """
    width_s = beats["qrs_offset"] - beats["qrs_onset"]
    atrial = _early_with_another_p(beats) | _tachyarrhythmia(beats)
    return np.select([np.isnan(width_s), width_s > WIDE_QRS_S, atrial], ["Q", "V", "S"], "N")


def begum_findings(beats: Columns) -> dict[str, int]:
    """The findings of the paper's Table 3: counts of premature beats, and of each rhythm's runs."""
    return {name: len(first) for name, first in _first_beats(beats).items()}


def findings_by_beat(beats: Columns) -> npt.NDArray[np.object_]:
    """The names of the findings that begin at each beat, with spaces between."""
    names = np.full(len(beats["rr_s"]), "", object)
    for name, first in _first_beats(beats).items():
        names[first] = [f"{before} {name}".lstrip() for before in names[first]]
    return names


def _first_beats(beats: Columns) -> dict[str, Int64]:
    label, rr_s = label_by_begum(beats), beats["rr_s"]
    fast = _tachyarrhythmia(beats)
    ventricular = label == "V"
    # A run's first beat is in it however late it comes, so these intervals are one fewer.
    within_run = ventricular[1:] & ventricular[:-1] & (rr_s[1:] < TACHYCARDIA_RR_S)
    return {
        "pvc": np.flatnonzero(ventricular),
        "apc": np.flatnonzero((label == "S") & ~fast),
        "ventricular_tachycardia": _long_runs(within_run, RHYTHM_BEATS - 1)[:, 0],
        "supraventricular_tachyarrhythmia": _long_runs(fast)[:, 0],
        "bradycardia": _long_runs((label == "N") & (rr_s > BRADYCARDIA_RR_S))[:, 0],
    }


def _early_with_another_p(beats: Columns) -> Bool:
    """The sinus P is that of most beats on time. A P wave of unknown shape counts as another."""
    early = _early(beats)
    family = beats.get("p_family", np.full(len(early), -1))
    on_time = family[~early & (family >= 0)]
    sinus = np.bincount(on_time).argmax() if len(on_time) else -1
    return early & np.where(family >= 0, family != sinus, np.isfinite(beats["p_peak"]))


def _early(beats: Columns) -> Bool:
    known = np.isfinite(beats["rr_s"])
    rr_s, early = beats["rr_s"][known], np.zeros(len(known), bool)
    if len(rr_s):
        early[known] = rr_s < EARLY * scipy.ndimage.median_filter(
            rr_s, USUAL_BEATS, origin=USUAL_BEATS // 2
        )
    return early


def _tachyarrhythmia(beats: Columns) -> Bool:
    """Fast narrow runs, other than sinus tachycardia, which sets in slowly and shows its P."""
    narrow = beats["qrs_offset"] - beats["qrs_onset"] <= WIDE_QRS_S
    early, inside = _early(beats), np.zeros(len(narrow), bool)
    for start, stop in _long_runs(narrow & (beats["rr_s"] < TACHYARRHYTHMIA_RR_S)):
        inside[start:stop] = early[start] or np.isnan(beats["p_peak"][start:stop]).mean() > 0.5
    return inside


def _long_runs(mask: Bool, shortest: int = RHYTHM_BEATS) -> Int64:
    """(run, 2): where each starts and stops."""
    start, stop = runs(mask)
    return np.column_stack([start, stop])[stop - start >= shortest]
