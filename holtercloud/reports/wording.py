"""How numbers, times and the names of things are written on a page."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from holtercloud.measures.clock import DAY_S, HOUR_S
from holtercloud.measures.declarations import COUNT, Measure
from holtercloud.measures.flags import MEANINGS
from holtercloud.measures.registry import MEASURES
from holtercloud.measures.rhythm_names import RHYTHMS

UNKNOWN = "–"

LABELS = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "/": "paced",
    "Q": "unclassified",
}
RHYTHM_TITLES = {one.name: one.title for one in RHYTHMS}
_SPELT = {"1": "", COUNT: "", "1/min": "bpm", "1/h": "per h", "ms2": "ms²"}
_DECIMALS = {"%": 1, "1/h": 1, COUNT: 0, "1/min": 0, "ms": 0, "ms2": 0, "year": 0}
_OTHER_DECIMALS = 2
AGE = Measure("age_years", "year", "age of the subject", "Age", shown_units="years")
_BUILT_IN = {one.name: one for one in (*MEASURES, AGE)}

Named = Measure | str  # a built-in one can go by its name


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


def declared(measure: Named) -> Measure:
    return _BUILT_IN[measure] if isinstance(measure, str) else measure


def decimals(measure: Named) -> int:
    one = declared(measure)
    return _DECIMALS.get(one.units, _OTHER_DECIMALS) if one.decimals is None else one.decimals


def bare(value: Any, measure: Named) -> str:
    """A measure's value, where a heading has its unit."""
    return duration(value) if declared(measure).units == "s" else number(value, decimals(measure))


def quantity(value: Any, measure: Named) -> str:
    return UNKNOWN if pd.isna(value) else f"{bare(value, measure)} {unit(measure)}".rstrip()


def unit(measure: Named) -> str:
    """A duration names its own."""
    one = declared(measure)
    return "" if one.units == "s" else one.shown_units or _SPELT.get(one.units, one.units)


def title(measure: Named) -> str:
    return declared(measure).title or declared(measure).name


def heading(measure: Named) -> str:
    return f"{title(measure)} ({unit(measure)})" if unit(measure) else title(measure)


def flags_in_words(flags: list[str]) -> str:
    return "; ".join(MEANINGS.get(flag, flag) for flag in flags)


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
