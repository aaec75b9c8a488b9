"""What the name of a signal table's column says."""

import re

from holtercloud.formats.lead_names import channel_kind, names_a_lead
from holtercloud.formats.tables.cells import column_name
from holtercloud.formats.units import (
    SECONDS_PER_UNIT,
    is_garbled_microvolt,
    time_unit,
    voltage_unit,
)

_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[](?:in )?([^()\[\]]*)[)\]]\W*")
_SUFFIXED = re.compile(r"(?:(.*?)(?:\s+in\s+|[\s_/.,-]+))?([^\s_/.,-]+)")
_TIME = re.compile(
    r".*(time|stamp|zeit|elapsed|epoch|clock).*|t|ts|temps|tiempo|tempo|tijd|utc|unix"
)
_COUNTER = re.compile(
    r"(sample_?)?(index|idx|number|num|nr|no|n|count|counter)|sample|seq|row|unnamed_0"
)
_PLAIN_SIGNAL = re.compile(r"(raw_?)?(value|values|voltage|amplitude|data|samples?|waveform|y)|raw")
_IDENTITY = re.compile(
    r"(\w+_)?(id|name)|subject|patient|participant|case|record(ing)?|(file_?)?(path|name)|file|url"
)
_LONG_UNITS = {("min", "mins", "minutes"): 60.0, ("h", "hr", "hrs", "hours"): 3600.0}
# Words of a column that is about the ECG, and not the ECG itself.
_ABOUT = re.compile(
    r"id|qual\w*|valid\w*|flag|off|label|class|rate|freq\w*|peaks?|gain|count\w*|index|type|unit|"
    r"channels|noise|amp|sqi|date|done|result|normal|abnormal|file|path|seq\w*|packet|lost"
)


def split_unit(text: str) -> tuple[str, str]:
    """Give the name and the unit of "ecg [uV]", "ECG (mV)", "time_ms" and the like."""
    text = text.strip(" #'\"")
    if (found := _BRACKETED.fullmatch(text)) and not names_a_lead(text):
        return found[1], found[2].strip()
    found = _SUFFIXED.fullmatch(text)
    # Without brackets, V is the lead.
    if found and is_unit(found[2]) and found[2] not in "vV":
        return found[1] or "", found[2]
    return text, ""


def is_unit(text: str) -> bool:
    return bool(voltage_unit(text) or time_unit(text) or is_garbled_microvolt(text))


def seconds_per_unit(title: str, unit: str) -> float | None:
    """Of a time column. Minutes that were taken for seconds could give a plausible rate."""
    words = {column_name(unit), column_name(title).rpartition("_")[2]}
    long = (seconds for spellings, seconds in _LONG_UNITS.items() if words & set(spellings))
    return SECONDS_PER_UNIT.get(time_unit(unit) or "") or next(long, None)


def is_time(name: str, unit: str) -> bool:
    return bool(_TIME.fullmatch(column_name(name)) or (not name and time_unit(unit)))


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(column_name(name)))


def is_identity(name: str) -> bool:
    return bool(_IDENTITY.fullmatch(column_name(name)))


def is_plain_signal(name: str) -> bool:
    """Whether a name says that there is a signal, and not of what."""
    return channel_kind(name) == "anonymous" or bool(_PLAIN_SIGNAL.fullmatch(column_name(name)))


def is_ecg(name: str) -> bool:
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    says_ecg = channel_kind(name) == "ecg" and re.search("e[ck]g", name, re.IGNORECASE)
    is_about = any(map(_ABOUT.fullmatch, words)) or is_time(name, "")
    return names_a_lead(name) or bool(says_ecg and not is_about)


def is_telling(text: str) -> bool:
    """Whether a cell reads as a column's name, which a person's name does not."""
    name, unit = split_unit(text)
    is_known = is_time(name, unit) or is_counter(name) or is_plain_signal(name)
    return bool(text) and (is_known or is_unit(unit) or channel_kind(name) != "unknown")
