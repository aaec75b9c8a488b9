"""How numbers, times and the names of things are written on a page."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from holtercloud.archive.schema.measures import MEASURES
from holtercloud.measures.clock import DAY_S, HOUR_S

UNKNOWN = "–"

LABELS = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "/": "paced",
    "Q": "unclassified",
}
# The gravest first, which is the order of every list.
EPISODES = {
    "suspected_vf": "Suspected VF",
    "v_tachycardia": "V tachycardia",
    "pause": "Pause",
    "af": "Atrial fibrillation",
    "s_tachycardia": "S tachycardia",
    "st_elevation": "ST elevation",
    "st_depression": "ST depression",
    "bradycardia": "Bradycardia",
    "tachycardia": "Tachycardia",
    "v_run": "V run",
    "v_couplet": "V couplet",
    "v_bigeminy": "V bigeminy",
    "v_trigeminy": "V trigeminy",
    "s_run": "S run",
    "s_couplet": "S couplet",
    "s_bigeminy": "S bigeminy",
    "s_trigeminy": "S trigeminy",
    "irregular_rhythm": "Irregular rhythm",
    "inverted_p": "Inverted P waves",
    "inverted_t": "Inverted T waves",
    "tall_t_without_p": "Tall T without P",
}
FLAGS = {
    "short": "too little analysable time",
    "noisy": "too small a share is analysable",
    "unclassified": "too many unclassified beats",
    "implausible_rate": "an implausible mean heart rate",
}
TITLES = {
    "duration_s": "Duration",
    "analysable_pct": "Analysable",
    "beats": "Beats",
    "hr_mean_bpm": "Mean HR",
    "hr_min_bpm": "Min HR",
    "hr_max_bpm": "Max HR",
    "s_burden_pct": "S burden",
    "v_burden_pct": "V burden",
    "s_per_hour": "S beats",
    "v_per_hour": "V beats",
    "af_burden_pct": "AF burden",
    "pauses": "Pauses",
    "sdnn_ms": "SDNN",
    "sdann_ms": "SDANN",
    "sdnn_index_ms": "SDNN index",
    "rmssd_ms": "RMSSD",
    "pnn50_pct": "pNN50",
    "triangular_index": "Triangular index",
    "lf_ms2": "LF power",
    "hf_ms2": "HF power",
    "lf_hf_ratio": "LF/HF",
    "dfa_alpha1": "DFA α1",
    "deceleration_capacity_ms": "Deceleration capacity",
    "turbulence_onset_pct": "Turbulence onset",
    "turbulence_slope_ms": "Turbulence slope",
    "pr_ms": "PR",
    "qrs_ms": "QRS",
    "qt_ms": "QT",
    "qtcf_ms": "QTcF",
    "qtcb_ms": "QTcB",
    "qt_rr_slope": "QT/RR slope",
    "age_years": "Age",
}

_SPELT = {"1": "", "1/min": "bpm", "1/h": "per h", "ms2": "ms²"}
UNITS = {one.name: _SPELT.get(one.units, one.units) for one in MEASURES}
UNITS |= {"age_years": "years", "turbulence_slope_ms": "ms/RR"}
DECIMALS = {
    one.name: 0 if one.dtype == "int64" else {"%": 1, "1/h": 1, "1": 2}.get(one.units, 0)
    for one in MEASURES
}
DECIMALS |= {"age_years": 0, "triangular_index": 1}
DECIMALS |= {"deceleration_capacity_ms": 1, "turbulence_slope_ms": 1}


def number(value: Any, decimals: int = 0) -> str:
    """What is there at all is never rounded to nothing."""
    if pd.isna(value):
        return UNKNOWN
    if value > 0 and round(value, decimals) == 0:
        return f"<{10**-decimals:.{decimals}f}"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def signed(value: Any, decimals: int = 0) -> str:
    if pd.isna(value):
        return UNKNOWN
    rounded = round(float(value), decimals)
    return "+" * (rounded > 0) + number(rounded, decimals)


def duration(seconds: Any) -> str:
    if pd.isna(seconds):
        return UNKNOWN
    if seconds < 0:
        return f"−{duration(-seconds)}"
    if seconds < 59.95:
        return f"{seconds:.{2 if seconds < 10 else 1}f} s" if seconds else "0 s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s".removesuffix(" 0 s")
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min".removesuffix(" 0 min")


def bare(value: Any, measure: str) -> str:
    """A measure's value, where a heading has its unit."""
    return duration(value) if UNITS[measure] == "s" else number(value, DECIMALS[measure])


def quantity(value: Any, measure: str) -> str:
    return UNKNOWN if pd.isna(value) else f"{bare(value, measure)} {unit(measure)}".rstrip()


def unit(measure: str) -> str:
    """A duration names its own."""
    return "" if UNITS[measure] == "s" else UNITS[measure]


def heading(measure: str) -> str:
    return f"{TITLES[measure]} ({unit(measure)})" if unit(measure) else TITLES[measure]


def episode_title(kind: str) -> str:
    return EPISODES.get(kind, kind)


def flags_in_words(flags: list[str]) -> str:
    return "; ".join(FLAGS.get(flag, flag) for flag in flags)


@dataclass(frozen=True)
class Times:
    """Writes a moment as the clock showed it, or else as the time since the start."""

    start: dt.time | None

    @property
    def offset_s(self) -> float:
        if (start := self.start) is None:
            return 0.0
        return start.hour * HOUR_S + start.minute * 60 + start.second + start.microsecond / 1e6

    @property
    def meaning(self) -> str:
        return "time since the start" if self.start is None else "clock time"

    def at(self, time_s: Any, *, seconds: bool = True, day: bool = True) -> str:
        if pd.isna(time_s):
            return UNKNOWN
        whole = math.floor(self.offset_s + time_s + 1e-6)
        days, rest = divmod(whole, DAY_S) if self.start is not None else (0, whole)
        text = f"{rest // HOUR_S:02}:{rest // 60 % 60:02}" + f":{rest % 60:02}" * seconds
        return f"{text} day {days + 1}" if days and day else text
