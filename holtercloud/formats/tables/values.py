"""Numbers and dates as people write them. What could be read in two ways is never guessed."""

import datetime as dt
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal, get_args

from holtercloud.errors import SettingsError
from holtercloud.formats.dates import date_or_none, month_number, time_or_none

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal[".", ","]


@dataclass(frozen=True)
class Spelling:
    """What the user says about how a table is written."""

    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *get_args(DateOrder)):
            raise SettingsError(f"the date order is dmy, mdy or ymd, not {self.date_order!r}")
        if self.decimal not in (None, *get_args(Decimal)):
            raise SettingsError(f"the decimal mark is '.' or ',', not {self.decimal!r}")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?=[{decimal}]?\d)({whole})?([{decimal}]\d*)?([eE][-+]?\d+)?", re.A)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_EXACT_INTEGERS = 2**53
_MISSING = re.compile(r"|na|n/a|nan|nat|null|<na>|[-+]?inf(inity)?|[-–—.?]|#[\w/]+[!?]|#n/a", re.I)

_TIME = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
)
_DATE = r"(?P<a>\d{1,4}|[a-z]{3,9})[-/. ] ?(?P<b>\d\d?|[a-z]{3,9})[-/., ] ?(?P<c>\d{1,4})\.?"
_MOMENT = re.compile(rf"(?:{_DATE}(?:$|t|,? +))?(?:{_TIME})?", re.ASCII | re.IGNORECASE)
_FIRST_YEAR = 1969  # of the century that a year of two digits lies in, as in POSIX


def plain(text: str) -> str:
    """Turn full-width digits and no-break spaces into ordinary ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def read_number(text: str, decimal: str) -> int | float | None:
    text = text.replace("−", "-")
    found = _NUMBERS[decimal].fullmatch(text)
    if found is None:
        return None
    value = float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))
    if not math.isfinite(value):
        return None
    return int(value) if value.is_integer() and abs(value) < _EXACT_INTEGERS else value


def is_code(text: str) -> bool:
    """Whether a number would lose digits of this text, as of 007 or a long serial number."""
    return re.fullmatch(r"0\d+|\d{16,}", text) is not None


def looks_like_moment(text: str) -> bool:
    found = _MOMENT.fullmatch(text)
    # 1.2.3 is a version, and no date.
    return found is not None and (not found["a"] or max(len(found["a"]), len(found["c"])) > 1)


def has_time_zone(text: str) -> bool:
    found = _MOMENT.fullmatch(text)
    return bool(found and found["zone"])


def read_moment(text: str, order: str) -> str | None:
    """Give a date, a time or both in ISO form. `order` decides only what the text leaves open."""
    found = _MOMENT.fullmatch(text)
    if found is None:
        return None
    date = _date(found, order) if found["a"] else None
    time = _time(found) if found["hour"] else None
    if (found["a"] and date is None) or (found["hour"] and time is None):
        return None
    return "T".join(part.isoformat() for part in (date, time) if part is not None) or None


def _date(found: re.Match[str], order: str) -> dt.date | None:
    first, second, third = found["a"], found["b"], found["c"]
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif second.isalpha() and (len(third) == 4 or order != "ymd"):
        order = "dmy"
    parts = dict(zip(order, (first, second, third), strict=True))
    if not (parts["y"].isdigit() and parts["d"].isdigit() and len(parts["y"]) in (2, 4)):
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
    month = int(parts["m"]) if parts["m"].isdigit() else month_number(parts["m"])
    return date_or_none(year, month, int(parts["d"]))


def _time(found: re.Match[str]) -> dt.time | None:
    hour = int(found["hour"])
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    return time_or_none(hour, int(found["minute"]), int(found["second"] or 0), microsecond)
