"""Dates and times from headers, where any number may stand in for an unknown one."""

import datetime as dt

from holtercloud.formats.limits import MAX_AGE_YEARS

BAD_DATE = "the start date is left out: it is not a valid date"
BAD_TIME = "the start time is left out: it is not a time of day"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def date_or_none(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def time_or_none(hour: int, minute: int, second: int, microsecond: int = 0) -> dt.time | None:
    try:
        return dt.time(hour, minute, second, microsecond)
    except ValueError:
        return None


def month_number(name: str) -> int:
    """Give 1 for "JAN" or "January", whatever the locale, and 0 for what is no month."""
    return _MONTHS.index(name[:3].lower()) + 1 if name[:3].lower() in _MONTHS else 0


def age_years(birth: dt.date | None, start: dt.date | None) -> float | None:
    """Give whole years, since a finer age would give the birth date away."""
    if birth is None or start is None or birth == start:  # recorders fill in today's date
        return None
    years = start.year - birth.year - ((start.month, start.day) < (birth.month, birth.day))
    return float(years) if 0 <= years <= MAX_AGE_YEARS else None
