"""Whole columns of cells as numbers and as times. NaN is a cell that is missing or unreadable."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import get_args

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from holtercloud.errors import SourceError
from holtercloud.formats.tables import values

Floats = npt.NDArray[np.float64]
Flags = npt.NDArray[np.bool_]

_JUDGED_CELLS = 500
_DAY_S = 86_400
# All up to the minute, the seconds, and a zone or "PM". The first and last change seldom.
_CLOCK = (
    r"^\[?(?P<minute>(?:.*?[Tt ])?(?:\d+:)?\d+):(?P<second>\d\d(?:[.,]\d+)?)"
    r"(?P<tail>[^\d:\]][^\]]*)?\]?$"
)
_UNDATED = re.compile(r"(?:(\d+):)?(\d+)")
_OFFSET = re.compile(r"([-+])(\d\d):?(\d\d)?$")
_EPOCH = dt.datetime(1970, 1, 1)


def is_text(cells: pa.Array) -> bool:
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def is_number_type(cells: pa.Array) -> bool:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return any(is_kind(cells.type) for is_kind in kinds)


def holds_times(cells: pa.Array) -> bool:
    if not is_text(cells):
        return bool(pa.types.is_temporal(cells.type) and not pa.types.is_date(cells.type))
    filled = [text for text in _texts(cells[:_JUDGED_CELLS]).to_pylist() if text]
    return 2 * sum(re.match(_CLOCK, text) is not None for text in filled) > len(filled)


class Numbers:
    """Reads numbers by the decimal mark that the first cells to have one settle."""

    def __init__(self, url: str, stated: str | None, delimiter: str | None) -> None:
        self._url, self._mark = url, stated
        self._is_dot_usual = delimiter in (",", None)

    def settle(self, columns: Sequence[pa.Array]) -> None:
        if self._mark:
            return
        texts = [_texts(cells) for cells in columns if is_text(cells)]
        marked = [
            one.filter(pc.match_substring_regex(one, r"\d[.,]|[.,]\d")).unique() for one in texts
        ]
        judged = [values.plain(text) for one in marked for text in one[:_JUDGED_CELLS].to_pylist()]
        read = {
            mark: [values.read_number(text, mark) for text in judged]
            for mark in get_args(values.Decimal)
        }
        misses = {mark: numbers.count(None) for mark, numbers in read.items()}
        if min(misses.values()) == len(judged):
            return
        self._mark = min(misses, key=misses.__getitem__)
        is_usual = self._is_dot_usual and not any("," in text for text in judged)
        if misses["."] == misses[","] and not is_usual:
            text = next(
                text for text, one in zip(judged, read["."], strict=True) if one is not None
            )
            raise SourceError(
                f"{self._url}: a number such as {text!r} can be read in two ways; name the "
                "decimal mark, with --decimal . or --decimal ,"
            )

    def read(self, cells: pa.Array) -> tuple[Floats, Flags]:
        """Also gives which cells are neither a number nor empty."""
        is_odd = np.zeros(len(cells), bool)
        if is_text(cells):
            texts, mark = _texts(cells), self._mark or "."
            try:
                if mark == "," and pc.any(pc.match_substring(texts, ".")).as_py():
                    raise pa.ArrowInvalid
                numbers = _floats(pc.replace_substring(texts, ",", ".") if mark == "," else texts)
            except pa.ArrowInvalid:
                numbers, is_odd = _read_each(texts, lambda text: values.read_number(text, mark))
        else:
            numbers = _floats(cells)
        return np.where(np.isfinite(numbers), numbers, np.nan), is_odd


class Times:
    """Reads timestamps, times of day or elapsed times, in their order, as seconds."""

    def __init__(self, url: str, order: str | None, sample: pa.Array) -> None:
        self._url = url
        self._last_s, self._days = np.nan, 0
        self.first: tuple[dt.date | None, dt.time | None] = (None, None)  # as it is written
        self.is_utc = False
        self._order = order or "ymd"
        if is_text(sample):
            self._begin_with_text(
                [text for text in _texts(sample).to_pylist() if re.match(_CLOCK, text or "")], order
            )
        elif pa.types.is_timestamp(sample.type) or pa.types.is_time(sample.type):
            self._begin_with_typed(sample.drop_null())

    def read(self, cells: pa.Array) -> tuple[Floats, Flags]:
        """Also gives which cells are neither a time nor empty."""
        if is_text(cells):
            seconds, is_odd = self._read_texts(_texts(cells))
        else:
            whole = cells.view(pa.int32() if cells.type.bit_width == 32 else pa.int64())
            per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
            seconds, is_odd = _floats(whole) / per_second, np.zeros(len(cells), bool)
        known = np.flatnonzero(~np.isnan(seconds))
        if self.first[0] is None and len(known):  # a time of day starts again at midnight
            passed = np.diff(seconds[known], prepend=self._last_s) < -_DAY_S / 2
            days = self._days + np.cumsum(passed)
            self._last_s, self._days = seconds[known[-1]], int(days[-1])
            seconds[known] += days * _DAY_S
        return seconds, is_odd

    def _begin_with_typed(self, sample: pa.Array) -> None:
        if not len(sample):
            return
        if pa.types.is_time(sample.type):
            self.first = None, sample.cast(pa.time64("us"), safe=False)[0].as_py()
            return
        try:
            moment = sample[:1].cast(pa.timestamp("us", sample.type.tz), safe=False)[0].as_py()
        except (ValueError, OverflowError, KeyError) as error:
            raise SourceError(f"{self._url}: its first timestamp is not a valid one") from error
        self.first, self.is_utc = (
            (moment.date(), moment.time()),
            sample.type.tz in ("UTC", "+00:00"),
        )

    def _begin_with_text(self, texts: list[str], order: str | None) -> None:
        found = re.match(_CLOCK, texts[0]) if texts else None
        if found is None or re.fullmatch(r"\d+|0+:00", found["minute"]):
            return  # elapsed time
        text = texts[0].strip("[]")
        orders = [order] if order else get_args(values.DateOrder)
        readings = {one: moment for one in orders if (moment := values.read_moment(text, one))}
        if len(set(readings.values())) > 1:
            raise SourceError(
                f"{self._url}: the time {text!r} is ambiguous; name the order of its date, with "
                "--date-order dmy, mdy or ymd"
            )
        for self._order, moment in readings.items():
            date, _, time = moment.rpartition("T")
            self.first = dt.date.fromisoformat(date) if date else None, dt.time.fromisoformat(time)
        self.is_utc = re.search(r"(z|utc|gmt)$", text, re.IGNORECASE) is not None

    def _read_texts(self, texts: pa.Array) -> tuple[Floats, Flags]:
        for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")) if self.first[0] else ():
            try:
                texts[:1].cast(kind)  # a whole column takes long to fail
                return _floats(texts.cast(kind).view(pa.int64())) / 1e6, np.zeros(len(texts), bool)
            except pa.ArrowInvalid:
                continue
        parts = pc.extract_regex(texts, _CLOCK)
        minute, second, tail = parts.flatten()
        minutes_s, _ = _read_each(pc.binary_join_element_wise(minute, tail, "|"), self._minute_s)
        seconds = minutes_s + _floats(pc.replace_substring(second, ",", "."))
        return seconds, np.isnan(seconds) & texts.is_valid().to_numpy(zero_copy_only=False)

    def _minute_s(self, joined: str) -> float | None:
        minute, _, tail = joined.rpartition("|")
        if (undated := _UNDATED.fullmatch(minute)) and not tail.strip():
            return None if self.first[0] else 3600.0 * int(undated[1] or 0) + 60 * int(undated[2])
        moment = values.read_moment(f"{minute}:00{tail}", self._order)
        if moment is None or ("T" in moment) != (self.first[0] is not None):
            return None
        local = dt.datetime.fromisoformat(moment if "T" in moment else f"1970-01-01T{moment}")
        zone = _OFFSET.search(tail)  # it changes with summer time, while the recording goes on
        offset_s = (
            int(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0)) if zone else 0
        )
        return (local - _EPOCH).total_seconds() - offset_s


def _texts(cells: pa.Array) -> pa.Array:
    """Trimmed, and null where empty."""
    texts = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    return pc.if_else(pc.equal(texts, ""), None, texts)


def _floats(cells: pa.Array) -> Floats:
    return np.array(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _read_each(texts: pa.Array, read: Callable[[str], float | None]) -> tuple[Floats, Flags]:
    """Read each distinct text once."""
    coded = texts.dictionary_encode()
    distinct = [values.plain(text) for text in coded.dictionary.to_pylist()] + [""]
    numbers = np.array([read(text) for text in distinct], float)
    is_odd = np.isnan(numbers) & ~np.array([values.is_missing(text) for text in distinct])
    codes = coded.indices.fill_null(len(distinct) - 1).to_numpy()
    return numbers[codes], is_odd[codes]
