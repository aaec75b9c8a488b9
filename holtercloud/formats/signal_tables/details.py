"""The "key,value" lines above a table's samples. No message quotes one, as it may name a person."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from holtercloud.errors import SourceError
from holtercloud.formats.channels import mv_per_unit
from holtercloud.formats.limits import MAX_RATE_HZ, MIN_RATE_HZ
from holtercloud.formats.tables import values
from holtercloud.formats.tables.cells import column_name

_KEYS = {
    "rate": r"(ecg_)?((sampl(e|ing)_?)?(rate|freq(uency)?)|fs|sfreq|abtastrate|messrate)"
    r"(_(in_)?hz)?"
    r"|fr[eé]quence_d_[eé]chantillonnage|frecuencia_de_muestreo|frequenza_di_campionamento",
    "unit": r"(ecg_|signal_|voltage_)?(units?|einheit|unit[eéà]|unidad)",
    "lead": r"leads?|ableitung|d[eé]rivation|derivaci[oó]n|derivazione",
    "start": r"(record(ed|ing)_)?(start_?)?(date|time|date_?time)|start|recorded"
    r"|aufzeichnungsdatum",
    "birth": r"date_of_birth|birth_?(date|day)|dob|geburtsdatum",
    "sex": r"sex|gender",
    "scale": r"(adc_)?(gain|scal(e|ing)|resolution|lsb|sensitivity)(_\w+)?",
    "name": r"((first|last|patient|subject|user)_?)?name|patient|subject",
}
_LINE = re.compile(r"""[\s#%;/"']*([^,;\t|:="']+?)["']?\s*[,;\t|:=][\s,;|:=]*(.*?)[\s,;|]*""")
_RATE = re.compile(
    r"(\d[\d.,' ]*?)[\s,;|\"]*(k?)((?:hz|hertz|sps|samples?|/s)\b.*)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Details:
    values: dict[str, list[str]]  # by the keys of _KEYS
    text: str = ""  # all of it, for those who keep identifiers

    def first(self, key: str) -> str:
        return next(iter(self.values.get(key, [])), "")

    @property
    def unit(self) -> str:
        """The line may have a unit for each column, that of the time included."""
        cells = [cell.strip(" \"'") for cell in re.split(r"[,;\t|]", self.first("unit"))]
        voltages = {cell for cell in cells if mv_per_unit(cell)}
        return voltages.pop() if len(voltages) == 1 else ""

    def rate_hz(self, url: str) -> float | None:
        if "rate" not in self.values:
            return None
        found = _RATE.fullmatch(self.first("rate"))
        marks = get_args(values.Decimal) if found else ()
        read = [values.read_number(found[1], mark) for mark in marks if found]
        rates = {one * (1000.0 if found and found[2] else 1.0) for one in read if one}
        # Of the two ways to read 511,422 or 1,000, only one is a rate of an ECG.
        usable = {one for one in rates if MIN_RATE_HZ <= one <= MAX_RATE_HZ} or rates
        if len(usable) != 1:
            raise SourceError(f"{url}: its sampling rate is not a number; give it with --ecg-rate")
        return usable.pop()

    def moment(
        self, key: str, order: str | None, warnings: list[str]
    ) -> tuple[dt.date | None, dt.time | None]:
        """A date and a time may stand on one line or on two."""
        date = time = None
        for text in self.values.get(key, []):
            orders = [order] if order else get_args(values.DateOrder)
            read = {values.read_moment(text, one) for one in orders} - {None}
            parts = [set(str(one).split("T")) for one in read]
            if len(read) != 1 and key == "start":
                warnings.append(
                    "the start above the samples is not a clear date; write it as yyyy-mm-dd "
                    "hh:mm:ss, or name the order with --date-order"
                )
            for part in set.intersection(*parts) if parts else ():
                if ":" in part:
                    time = time or dt.time.fromisoformat(part)
                else:
                    date = date or dt.date.fromisoformat(part)
        return date, time

    @property
    def sex(self) -> Literal["female", "male"] | None:
        text = self.first("sex").lower()
        return "female" if text in ("f", "female") else "male" if text in ("m", "male") else None


def key_and_value(line: str) -> tuple[str, str] | None:
    """Give what a line states, if its key is a known one."""
    found = _LINE.fullmatch(line)
    name = column_name(found[1]) if found else ""
    key = next((key for key, pattern in _KEYS.items() if re.fullmatch(pattern, name)), None)
    if found is None or key is None:
        return None
    value = found[2].strip(" \"'")
    if key == "start" and not (values.looks_like_moment(value) or name.startswith("record")):
        return None  # the header "time,ecg"
    return key, value


def read_details(lines: Iterable[str]) -> Details:
    lines = [line for line in lines if line.strip()]
    stated: dict[str, list[str]] = {}
    for key, value in filter(None, map(key_and_value, lines)):
        if value:
            stated.setdefault(key, []).append(value)
    return Details(stated, "\n".join(lines))
