"""WFDB's .hea files. No message quotes one, since any of its lines may name a patient."""

import datetime as dt
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from holtercloud.errors import SourceError
from holtercloud.formats.dates import BAD_DATE, BAD_TIME, date_or_none, month_number, time_or_none
from holtercloud.formats.limits import MAX_AGE_YEARS, MAX_CHANNELS, MAX_FRAME_SAMPLES, MAX_SEGMENTS
from holtercloud.formats.text import decode_leniently

ABSENT = "~"  # in place of a segment's or a data file's name
_DEFAULT_RATE_HZ = 250.0

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}(\.0*)?")
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,18}))?", re.ASCII)
_GAIN = re.compile(r"([^(/]*)(?:\(([^)]*)\))?(?:/(.*))?")
# A file's name may hold spaces, against the specification, if it ends in an extension.
_FILE_NAME = re.compile(r"(.{1,255}?\.[A-Za-z]\w*|\S+)\s+(?=\d+(?:[x:+]\d+)*(?:\s|$))")
_TIME = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:[.,](\d{1,9}))?", re.ASCII)
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?|[A-Za-z]{3})[-/.](\d{1,4})", re.ASCII)
_AGE = re.compile(r"(?:^|<|[,;] *)age>?\s*[:=]\s*(\d{1,3}(?:\.\d+)?)(?!\d| *[dwm])", re.I | re.M)
_SEX = re.compile(r"\b(?:sex|gender)>?\s*[:=]\s*(m|f)(?:ale|emale)?\b", re.I)
_AGE_AND_SEX = re.compile(r"(?:(\d{1,3})|-1|\?+) +([MF])(?:\s|$)")  # as MIT-BIH has them


@dataclass(frozen=True)
class SignalLine:
    file_name: str
    format: int
    frame_samples: int
    skew: int  # in frames
    offset: int
    gain: float  # 0 where uncalibrated
    baseline: int
    unit: str
    bits: int  # 0 where not stated
    zero: int
    first_value: int
    checksum: int | None
    name: str


@dataclass(frozen=True)
class WfdbHeader:
    name: str
    frame_rate_hz: float
    frames: int | None
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]  # the name and the frames of each
    start_date: dt.date | None
    start_time: dt.time | None
    comments: str
    warnings: tuple[str, ...]

    @property
    def age_years(self) -> float | None:
        found = _AGE.search(self.comments) or _AGE_AND_SEX.match(self.comments)
        if found and found[1] and float(found[1]) <= MAX_AGE_YEARS:
            return float(found[1])
        return None

    @property
    def sex(self) -> Literal["female", "male"] | None:
        found = _SEX.search(self.comments) or _AGE_AND_SEX.match(self.comments)
        if found is None:
            return None
        return "female" if found.groups()[-1] in "Ff" else "male"


def parse_header(content: bytes, url: str) -> WfdbHeader:
    lines, comments = [], []
    for number, line in enumerate(decode_leniently(content).content.split("\n"), start=1):
        if line.strip().startswith("#"):
            comments.append(line.strip().lstrip("#").strip())
        elif line.strip():
            lines.append((f"{url}, line {number}", line.strip()))
    if not lines:
        raise SourceError(f"{url}: the header is empty")
    (place, record_line), *rest = lines
    name, count, rate, frames, time, date = _record_fields(record_line, url)
    signals = _count(count, place, "number of signals", MAX_CHANNELS)
    segmented = "/" in name
    expected = signals
    if segmented:
        expected = _count(name.rpartition("/")[2], place, "number of segments", MAX_SEGMENTS)
    if len(rest) < expected:
        kind = "segments" if segmented else "signals"
        raise SourceError(f"{url}: it announces {expected} {kind} and describes {len(rest)}")
    rate_hz = _real(re.split("[/(]", rate)[0], place, "sampling rate") if rate else _DEFAULT_RATE_HZ
    if rate_hz <= 0:
        raise SourceError(f"{place}: the sampling rate is not above zero")
    warnings: list[str] = []
    if len(rest) > expected:
        warnings.append("the header has more lines than it announces; the rest are ignored")
    return WfdbHeader(
        name=name.partition("/")[0],
        frame_rate_hz=rate_hz,
        frames=_count(frames or "0", place, "length") or None,
        signals=() if segmented else tuple(_signal(*line) for line in rest[:expected]),
        segments=tuple(_segment(*line) for line in rest[:expected]) if segmented else (),
        start_date=_date(date, warnings),
        start_time=_time(time, warnings),
        comments="\n".join(comments).strip(),
        warnings=tuple(warnings),
    )


def _record_fields(line: str, url: str) -> list[str]:
    # The file's own name shows where a name with spaces ends.
    own = unicodedata.normalize("NFC", url.rpartition("/")[2].rpartition(".")[0])
    skipped = len(own) if line.startswith(own) else 0
    fields = ("x" + line[skipped:]).split(" #")[0].split(maxsplit=6)
    fields[0] = line[:skipped] + fields[0][1:]
    fields = (fields + [""] * 6)[:6]
    if _DATE.fullmatch(fields[4]) and not _DATE.fullmatch(fields[5]):
        fields[4], fields[5] = fields[5], fields[4]
    return fields


def _segment(place: str, line: str) -> tuple[str, int]:
    *name, frames = line.split()
    if not name:
        raise SourceError(f"{place}: a segment needs a name and a length")
    return " ".join(name), _count(frames, place, "segment's length")


def _signal(place: str, line: str) -> SignalLine:
    named = _FILE_NAME.match(line)
    fields = (line[named.end() :].split(maxsplit=7) if named else []) + [""] * 8
    storage, scale = _FORMAT.fullmatch(fields[0]), _GAIN.fullmatch(fields[1])
    if not named or not storage:
        raise SourceError(f"{place}: a signal needs a file name and a format")
    if not scale:
        raise SourceError(f"{place}: the gain is not a number")
    # Some writers leave out numbers before the description.
    numbers: list[int] = []
    while len(numbers) < 5 and _INTEGER.fullmatch(fields[2 + len(numbers)]):
        numbers.append(_integer(fields[2 + len(numbers)], place, "field"))
    name = " ".join(fields[2 + len(numbers) :]).strip()
    if len(numbers) < 5 and re.match(r"\S+\s+-?\d+\s|[-+\d]", name):
        raise SourceError(f"{place}: field {len(numbers) + 4} is not a whole number")
    bits, zero = [*numbers, 0, 0][:2]
    frame_samples = int(storage[2] or 1) or 1
    if frame_samples > MAX_FRAME_SAMPLES // MAX_CHANNELS:
        raise SourceError(f"{place}: the number of samples in a frame is past the limit")
    return SignalLine(
        file_name=named[1],
        format=int(storage[1]),
        frame_samples=frame_samples,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=_real(scale[1] or "0", place, "gain"),
        baseline=_integer(scale[2], place, "baseline") if scale[2] else zero,
        unit=scale[3] or "mV",
        bits=bits,
        zero=zero,
        first_value=numbers[2] if len(numbers) > 2 else zero,
        # Writers that compute no checksum put 0.
        checksum=numbers[3] % 0x10000 if len(numbers) > 3 and numbers[3] else None,
        name=name,
    )


def _integer(text: str, place: str, what: str) -> int:
    if not _INTEGER.fullmatch(text):
        raise SourceError(f"{place}: the {what} is not a whole number of at most 18 digits")
    return int(text.partition(".")[0])


def _count(text: str, place: str, what: str, limit: float = math.inf) -> int:
    count = _integer(text, place, what)
    if count < 0:
        raise SourceError(f"{place}: the {what} is negative")
    if count > limit:
        raise SourceError(f"{place}: the {what} is past the limit of {limit}")
    return count


def _real(text: str, place: str, what: str) -> float:
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise SourceError(f"{place}: the comma in the {what} is ambiguous; use a decimal point")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-15 < abs(value) < 1e15):
        raise SourceError(f"{place}: the {what} is not a usable number")
    return value


def _time(text: str, warnings: list[str]) -> dt.time | None:
    if not text:
        return None
    if found := _TIME.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        # WFDB reads 10:30 as minutes and seconds, which a person who typed it did not mean.
        is_clear = found[1] is not None or minute == second == 0
        microsecond = int((found[4] or "").ljust(6, "0")[:6])
        if is_clear and (time := time_or_none(hour, minute, second, microsecond)):
            return time
    warnings.append(f"{BAD_TIME} written as hh:mm:ss")
    return None


def _date(text: str, warnings: list[str]) -> dt.date | None:
    if not text.strip("0/"):
        return None
    if found := _DATE.fullmatch(text):
        year, month, day = found.groups() if len(found[1]) == 4 else found.groups()[::-1]
        number = int(month) if month.isdigit() else month_number(month)
        if len(year) == 4 and (date := date_or_none(int(year), number, int(day))):
            return date
    warnings.append(f"{BAD_DATE} written as dd/mm/yyyy")
    return None
