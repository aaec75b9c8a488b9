"""Units of voltage and time, as files and people spell them."""

import re
import unicodedata

MV_PER_UNIT = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

# "âμ" is µ in UTF-8 that was read as Western.
_PREFIXES = {"": "", "m": "m", "milli": "m", "м": "m", "n": "n", "nano": "n"}
_PREFIXES |= dict.fromkeys(["u", "μ", "âμ", "micro", "mikro", "mc", "mk", "мк"], "u")
_VOLTAGE = re.compile(r"(\w*?)[ -]?(?:v|в|volts?)")
_TIME = re.compile(r"(\w*?)[ -]?(?:s|secs?|seconds?)")
# Only µ is no ASCII letter, so only µ turns into other signs on its way through a code page.
_GARBLED_MICROVOLT = re.compile(r"[^\sA-Za-z0-9(\[/]{1,6}[Vv]")


def voltage_unit(text: str) -> str | None:
    """Give the key of MV_PER_UNIT that a text spells."""
    found = _VOLTAGE.fullmatch(_plain(text))
    return f"{_PREFIXES[found[1]]}V" if found and found[1] in _PREFIXES else None


def time_unit(text: str) -> str | None:
    """Give the key of SECONDS_PER_UNIT that a text spells."""
    found = _TIME.fullmatch(_plain(text))
    return f"{_PREFIXES[found[1]]}s" if found and found[1] in _PREFIXES else None


def is_garbled_microvolt(text: str) -> bool:
    return voltage_unit(text) is None and _GARBLED_MICROVOLT.fullmatch(text.strip()) is not None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip(" ()[]").lower()
