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
_SEGMENT = re.compile(r"(.+?)\s+\S+")
_TIME = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:[.,](\d{1,9}))?", re.ASCII)
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?|[A-Za-z]{3})[-/.](\d{1,4})", re.ASCII)
_AGE = re.compile(r"(?:^|<|[,;] *)age>?\s*[:=]\s*(\d{1,3}(?:\.\d+)?)(?!\d| *[dwm])", re.I | re.M)
_SEX = re.compile(r"\b(?:sex|gender)>?\s*[:=]\s*(m|f)(?:ale|emale)?\b", re.I)
_AGE_AND_SEX = re.compile(r"(?:(\d{1,3})|-1|\?+) +([MF])(?:\s|$)")  # as MIT-BIH has them

_Line = tuple[str, str]  # its place, for messages, and its text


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
    segment_names: tuple[str, ...]  # also of those on lines that are ignored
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
    lines, comments = _lines(content, url)
    if not lines:
        raise SourceError(f"{url}: the header is empty")
    (place, record_line), *rest = lines
    path, count, rate, length, time, date = _record_fields(record_line, url)
    signals = _count(count, place, "number of signals", MAX_CHANNELS)
    name, announced = _name_and_segments(path, rest, place)
    frames = _count(length or "0", place, "length") or None
    warnings: list[str] = []
    if announced is None:
        segments: tuple[tuple[str, int], ...] = ()
        _check_count(url, "signals", signals, len(rest), warnings)
    else:
        segments = _segments(url, rest, announced, frames, warnings)
    rate_hz = _real(re.split("[/(]", rate)[0], place, "sampling rate") if rate else _DEFAULT_RATE_HZ
    if rate_hz <= 0:
        raise SourceError(f"{place}: the sampling rate is not above zero")
    start_date, start_time = _date(date, warnings), _time(time, warnings)
    if start_date is None and start_time == dt.time(0):  # WFDB's way to say "not recorded"
        start_time = None
    return WfdbHeader(
        name=name,
        frame_rate_hz=rate_hz,
        frames=frames,
        signals=tuple(_signal(*line) for line in rest[:signals]) if announced is None else (),
        segments=segments,
        segment_names=tuple(named_segments(content)) if segments else (),
        start_date=start_date,
        start_time=start_time,
        comments="\n".join(comments).strip(),
        warnings=tuple(warnings),
    )


def named_segments(content: bytes) -> list[str]:
    """The names on all lines that could be a segment's, however damaged the header is."""
    found = (_SEGMENT.fullmatch(line) for _, line in _lines(content, "")[0][1 : MAX_SEGMENTS + 1])
    return list(dict.fromkeys(one[1] for one in found if one and one[1] != ABSENT))


def _lines(content: bytes, url: str) -> tuple[list[_Line], list[str]]:
    lines, comments = [], []
    for number, line in enumerate(decode_leniently(content).content.split("\n"), start=1):
        if line.strip().startswith("#"):
            comments.append(line.strip().lstrip("#").strip())
        elif line.strip():
            lines.append((f"{url}, line {number}", line.strip()))
    return lines, comments


def _name_and_segments(path: str, rest: list[_Line], place: str) -> tuple[str, int | None]:
    """A slash comes before the number of segments, but writers also leave folders in the name."""
    *folders, last = path.replace("\\", "/").split("/")
    # In "exported/100", the next line tells that 100 is the record.
    is_own_data = rest and re.search(rf"(^|[/\\]){re.escape(last)}(_\w+)?\.\w+\s+\d", rest[0][1])
    if not folders or not _INTEGER.fullmatch(last) or is_own_data:
        return last, None
    return folders[-1], _count(last, place, "number of segments", MAX_SEGMENTS)


def _segments(
    url: str, lines: list[_Line], announced: int, frames: int | None, warnings: list[str]
) -> tuple[tuple[str, int], ...]:
    """A miscount does no harm where the lengths add up, since then no segment is out of place."""
    if len(lines) != announced and all(line.split()[-1].isdigit() for _, line in lines):
        listed = tuple(_segment(*line) for line in lines[:MAX_SEGMENTS])
        if sum(length for _, length in listed) == frames:
            warnings.append(
                f"the header announces {announced} segments and lists {len(listed)}, which are "
                "read, since they add up to its length"
            )
            return listed
    _check_count(url, "segments", announced, len(lines), warnings)
    return tuple(_segment(*line) for line in lines[:announced])


def _check_count(url: str, kind: str, announced: int, described: int, warnings: list[str]) -> None:
    if described < announced:
        raise SourceError(f"{url}: it announces {announced} {kind} and describes {described}")
    if described > announced:
        warnings.append("the header has more lines than it announces; the rest are ignored")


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
        microsecond = int((found[4] or "").ljust(6, "0")[:6])
        if time := time_or_none(hour, minute, second, microsecond):
            # WFDB leaves out an hour of 0, but a person who typed 10:30 did not.
            if found[1] is None and not found[4] and 0 < int(found[2] or found[3]) < 24:
                warnings.append(
                    "the start time is read as WFDB defines it, as minutes and seconds; if it "
                    "begins with the hour, write it as hh:mm:ss"
                )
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
