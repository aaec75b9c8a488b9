"""The header of EDF, EDF+ and BDF files."""

import datetime as dt
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from holtercloud.errors import SourceError
from holtercloud.formats import dates
from holtercloud.formats.files import File
from holtercloud.formats.limits import MAX_CHANNELS, MAX_FRAME_SAMPLES
from holtercloud.formats.packing import INT16, INT24, Packing
from holtercloud.formats.text import decode_field

_BLOCK_BYTES = 256  # of the part for the file, and of that for each signal
# Each field's width in bytes.
_FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header's size": 8,
    "variant": 44,
    "number of data records": 8,
    "duration of a data record": 8,
    "number of signals": 4,
}
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "number of samples in a data record": 8,
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", re.ASCII)
_TRIPLE = re.compile(r"(\d\d?)\D+(\d\d?)\D+(\d\d?)", re.ASCII)
_LONG_DATE = re.compile(r"(\d\d?)-([A-Za-z]{3})-(\d{4})", re.ASCII)
_FIRST_YEAR = 1985  # of the century that a year of two digits lies in
_SEX_BY_LETTER: dict[str, Literal["female", "male"]] = {"F": "female", "M": "male"}


@dataclass(frozen=True)
class EdfSignal:
    fields: dict[str, str]
    first: int  # of its samples in a data record
    count: int

    @property
    def holds_annotations(self) -> bool:
        return self.fields["label"] in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class EdfHeader:
    packing: Packing
    size_bytes: int
    records: int | None
    record_s: Fraction
    discontinuous: bool
    signals: tuple[EdfSignal, ...]
    start_date: dt.date | None
    start_time: dt.time | None
    age_years: float | None
    sex: Literal["female", "male"] | None
    identifiers: dict[str, str]

    @property
    def record_samples(self) -> int:
        return self.signals[-1].first + self.signals[-1].count


def read_header(file: File, warnings: list[str]) -> EdfHeader:
    content = file.read(0, _BLOCK_BYTES)
    if len(content) < _BLOCK_BYTES or not content.startswith((b"0", b"\xffBIOSEMI")):
        raise SourceError(f"{file.url}: it does not start with an EDF or BDF header")
    (fields,) = _split(content, _FILE_FIELDS, 1)
    count = int(number(fields, "number of signals", file.url))
    if not 1 <= count <= MAX_CHANNELS:
        raise SourceError(f"{file.url}: its number of signals is not from 1 to {MAX_CHANNELS}")
    size_bytes = _BLOCK_BYTES * (count + 1)
    if number(fields, "header's size", file.url) != size_bytes:
        raise SourceError(f"{file.url}: its header's size does not fit its number of signals")
    if file.size < size_bytes:
        raise SourceError(f"{file.url}: it ends inside its header")
    signals, first = [], 0
    for described in _split(file.read(_BLOCK_BYTES, size_bytes), _SIGNAL_FIELDS, count):
        samples = number(described, "number of samples in a data record", file.url)
        if samples < 0 or samples.denominator != 1 or first + samples > MAX_FRAME_SAMPLES:
            raise SourceError(
                f"{file.url}: a data record must hold from 0 to {MAX_FRAME_SAMPLES} samples"
            )
        signals.append(EdfSignal(described, first, int(samples)))
        first += int(samples)

    start_date = _start_date(fields, warnings)
    clock = _TRIPLE.fullmatch(fields["start time"])
    start_time = dates.time_or_none(*map(int, clock.groups())) if clock else None
    if start_time is None:
        warnings.append(dates.BAD_TIME)
    if start_date is None and start_time == dt.time(0):  # as anonymizers leave it
        start_time = None
    # EDF+ has a code, the sex, the birth date and the name here. Plain EDF has anything.
    _, sex, birth, *_ = [*fields["patient"].split(), "", "", ""]
    is_structured = birth == "X" or _LONG_DATE.fullmatch(birth)
    return EdfHeader(
        packing=INT16 if content.startswith(b"0") else INT24,
        size_bytes=size_bytes,
        records=max(0, int(number(fields, "number of data records", file.url))) or None,
        record_s=number(fields, "duration of a data record", file.url),
        discontinuous=fields["variant"].startswith(("EDF+D", "BDF+D")),
        signals=tuple(signals),
        start_date=start_date,
        start_time=start_time,
        age_years=dates.age_years(_long_date(birth), start_date),
        sex=_SEX_BY_LETTER.get(sex) if is_structured else None,
        identifiers={name: fields[name] for name in ("patient", "recording") if fields[name]},
    )


def number(fields: dict[str, str], name: str, url: str) -> Fraction:
    text = fields[name].replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise SourceError(f"{url}: the {name} in its header is not a number")
    return Fraction(text)


def _split(content: bytes, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """Each field is stored for all signals, and then the next."""
    rows: list[dict[str, str]] = [{} for _ in range(count)]
    at = 0
    for name, width in widths.items():
        for row in rows:
            row[name] = decode_field(content[at : at + width])
            at += width
    return rows


def _start_date(fields: dict[str, str], warnings: list[str]) -> dt.date | None:
    keyword, stated, *_ = [*fields["recording"].split(), "", ""]
    if keyword == "Startdate" and (stated == "X" or _long_date(stated)):
        return _long_date(stated)
    if short := _TRIPLE.fullmatch(fields["start date"]):
        day, month, year = map(int, short.groups())
        date = dates.date_or_none(_FIRST_YEAR + (year - _FIRST_YEAR) % 100, month, day)
        if date:
            return None if date == dt.date(_FIRST_YEAR, 1, 1) else date  # the mark for "unknown"
    warnings.append(dates.BAD_DATE)
    return None


def _long_date(text: str) -> dt.date | None:
    found = _LONG_DATE.fullmatch(text)
    if found is None:
        return None
    return dates.date_or_none(int(found[3]), dates.month_number(found[2]), int(found[1]))
