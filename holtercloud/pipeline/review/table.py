"""A table of corrections, from a file or a DataFrame. An error names the row that is at fault."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SourceError
from holtercloud.formats.files import require_file
from holtercloud.formats.tables.cells import header_names
from holtercloud.formats.tables.reader import parse_table
from holtercloud.formats.tables.values import Decimal, Spelling, plain, read_number
from holtercloud.review.corrections import Correction

_TEXTS = ("value", "reviewer", "note")
_TIMES = ("time_s", "end_s")
_FRAME = "the DataFrame"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Line:
    place: str
    recording: str
    reviewer: str
    note: str | None
    correction: Correction  # as it was given


def read_lines(
    table: Location | pd.DataFrame, spelling: Spelling, reviewer: str | None
) -> list[Line]:
    """`reviewer` stands in where a row names none."""
    is_frame = isinstance(table, pd.DataFrame)
    url, names, rows = _of_frame(table) if is_frame else _of_file(table, spelling)
    needed = ["id", "action", *["reviewer"] * (not reviewer)]
    if absent := [name for name in needed if name not in names]:
        raise SourceError(
            f"{url}: it has no column {absent[0]}. A table of corrections has id, reviewer, "
            f"action, time_s, end_s and value; this one has {', '.join(names) or 'no columns'}"
        )
    lines = []
    for place, row in rows:
        try:
            lines.append(_line(place, row, reviewer))
        except ValueError as error:
            raise refusal(place, error) from None
    return lines


def refusal(place: str, why: object) -> SourceError:
    return SourceError(f"{place}: {why}. Nothing was stored")


_Read = tuple[str, list[str], Iterator[tuple[str, Mapping[str, Any]]]]


def _of_file(location: Location, spelling: Spelling) -> _Read:
    # By its action, a row without an id is a fault here, and not a footnote to pass over.
    table = parse_table(require_file(absolute_url(location)), "action", spelling, _TEXTS)
    if table.problems:
        raise SourceError(table.problems[min(table.problems)])
    for line, row in table.rows.items():
        # One cell that is no number leaves its whole column as text, and it alone is to blame.
        for name in _TIMES:
            if isinstance(text := row.get(name), str) and not _could_be_number(text):
                raise refusal(table.place(line), _no_seconds(name, text))
    for note in table.notes:
        if "count as two values" not in note:  # about groups, which these columns do not make
            log.warning("%s", note)
    return table.url, table.names, ((table.place(line), row) for line, row in table.rows.items())


def _could_be_number(text: str) -> bool:
    return any(read_number(plain(text), mark) is not None for mark in get_args(Decimal))


def _of_frame(frame: pd.DataFrame) -> _Read:
    names = header_names([str(name) for name in frame.columns])
    if twice := [name for name in names if names.count(name) > 1]:
        raise SourceError(f"{_FRAME}: two columns are named {twice[0]!r}; rename one")
    cells = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = (
        (f"{_FRAME}, row {index!r}", dict(zip(names, row, strict=True)))
        for index, row in zip(frame.index, cells, strict=True)
    )
    return _FRAME, names, rows


def _line(place: str, row: Mapping[str, Any], reviewer: str | None) -> Line:
    if not (recording := _text(row["id"])):
        raise ValueError("the id is empty")
    if not (reviewer := _text(row.get("reviewer")) or _text(reviewer)):
        raise ValueError("the reviewer is empty")
    time_s, end_s = (_seconds(name, row.get(name)) for name in _TIMES)
    correction = Correction(
        _text(row["action"]), time_s, _text(row.get("value")), None if math.isnan(end_s) else end_s
    )
    return Line(place, recording, reviewer, _text(row.get("note")) or None, correction)


def _text(value: Any) -> str:
    """pandas reads the id 100 as a number, and beside a missing one as 100.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def _seconds(name: str, value: Any) -> float:
    if value is None or (isinstance(value, str) and not value.strip()):
        return math.nan
    number = read_number(plain(value).strip(), ".") if isinstance(value, str) else value
    if not isinstance(number, Real) or isinstance(number, bool | np.timedelta64):
        raise ValueError(_no_seconds(name, value))
    return float(number)


def _no_seconds(name: str, value: Any) -> str:
    return f"{name} must be a number of seconds from the start of the recording, not {value!r}"
