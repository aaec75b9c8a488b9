"""Manifests and metadata tables in CSV, TSV, .xlsx or Parquet, read as people save them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import pandas as pd

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SourceError
from holtercloud.formats.channels import list_names
from holtercloud.formats.files import File, require_file
from holtercloud.formats.tables import values
from holtercloud.formats.tables.cells import Cells, column_name, read_cells
from holtercloud.formats.tables.values import DateOrder, Decimal, Spelling

__all__ = ["column_name", "read_table"]

_SUMMARY_ROW = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)
_UNIT_CELL = re.compile(r"|[(\[].*[)\]]")
_TRUTH = {"true": True, "false": False}

_Column = dict[int, str]  # the cells that are not missing, by line
_Reading = Callable[[str, str], Any]  # of a text under a convention, or None


@dataclass
class Table:
    url: str
    unit: str  # what the rows are counted in
    rows: dict[int, dict[str, Any]] = field(default_factory=dict)  # JSON values, by line
    names: list[str] = field(default_factory=list)
    problems: dict[int, str] = field(default_factory=dict)  # of single rows
    notes: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        return f"{self.url}, {self.unit} {line}"


def read_table(
    location: Location,
    *,
    key: str = "id",
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
) -> pd.DataFrame:
    """Read a table that has one row for each value of the column `key`.

    Names are spelled by `column_name`. Ids, subjects and paths stay text, and dates become ISO
    text. `encoding`, `date_order` and `decimal` settle what the file leaves open; an error names
    the one that is needed. `attrs["notes"]` of the result has what the user should be told.
    """
    spelling = Spelling(encoding, date_order, decimal)
    table = parse_table(require_file(absolute_url(location)), key, spelling)
    if table.problems:
        raise SourceError(table.problems[min(table.problems)])
    lines: dict[str, int] = {}
    for line, row in table.rows.items():
        if row[key] is None:
            raise SourceError(f"{table.place(line)}: the {key} is empty")
        if lines.setdefault(row[key], line) != line:
            raise SourceError(
                f"{table.place(line)}: the {key} {row[key]!r} is also in "
                f"{table.unit} {lines[row[key]]}; keep one of the two"
            )
    frame = pd.DataFrame(
        {name: _series([row[name] for row in table.rows.values()]) for name in table.names}
    )
    frame.attrs["notes"] = table.notes
    return frame


def parse_table(file: File, key: str, spelling: Spelling, texts: Sequence[str] = ()) -> Table:
    """Read a table, keeping the faults of single rows apart from those of the whole.

    The columns `texts` stay as they are written.
    """
    cells = read_cells(file, key, spelling)
    table = Table(file.url, cells.unit, notes=cells.notes)
    columns = _columns(cells, key, table)
    free = {name: column for name, column in columns.items() if not _is_text(name, (key, *texts))}
    moments = {
        name: column
        for name, column in free.items()
        if name == "start" or _mostly(column, values.looks_like_moment)
    }
    numbers = {
        name: column
        for name, column in free.items()
        if name not in moments and _is_numeric(name, column, table)
    }
    typed: dict[str, dict[int, Any]] = dict(columns)
    typed |= _read_numbers(numbers, spelling.decimal, cells.delimiter, table)
    typed |= _read_moments(moments, spelling.date_order, table)
    for name, column in free.items():
        if all(text.lower() in _TRUTH for text in column.values()):
            typed[name] = {line: _TRUTH[text.lower()] for line, text in column.items()}
        elif typed[name] is column:
            _note_near_twins(name, column, table)
    _join_start(typed)
    table.names = list(typed)
    for line, row in table.rows.items():
        row.update({name: column.get(line) for name, column in typed.items()})
    return table


def _is_text(name: str, texts: Sequence[str]) -> bool:
    return name in (*texts, "id", "path", "subject") or name.endswith("_id")


def _columns(cells: Cells, key: str, table: Table) -> dict[str, _Column]:
    named = {name: index for index, name in enumerate(cells.names) if name}
    if twice := [name for name in named if cells.names.count(name) > 1]:
        raise SourceError(f"{table.url}: two columns are named {twice[0]!r}; rename one")
    columns: dict[str, _Column] = {name: {} for name in named}
    passed = []
    for line, row in cells.rows.items():
        texts = {name: row[index] for name, index in named.items() if index < len(row)}
        label = texts.get("id") or texts.get(key, "")
        is_summary = _SUMMARY_ROW.fullmatch(label) and not (texts.get("id") and texts.get("path"))
        if not label or is_summary or all(map(_UNIT_CELL.fullmatch, row)):
            passed.append(str(line))
            continue
        table.rows[line] = {}
        if cells.unit == "line" and any(row[max(named.values()) + 1 :]):
            table.problems[line] = (
                f"{table.place(line)}: it has more cells than the header has names; put quotes "
                f"around a value that holds {cells.delimiter!r}"
            )
            texts = {name: text for name, text in texts.items() if name in ("id", "path")}
        for name, text in texts.items():
            if text and (name in (key, "id", "path") or not values.is_missing(text)):
                columns[name][line] = text if name == "path" else unicodedata.normalize("NFC", text)
    if passed:
        table.notes.append(
            f"{table.url}: passed over, for naming no recording: {table.unit} {list_names(passed)}"
        )
    return columns


def _note_near_twins(name: str, column: _Column, table: Table) -> None:
    """Labels such as "Oslo" and "OSLO." would make two groups."""
    first: dict[str, str] = {}
    for line, text in column.items():
        if (twin := first.setdefault(values.plain(text).casefold().rstrip("."), text)) != text:
            table.notes.append(
                f"{table.place(line)}: {text!r} and {twin!r} in the column {name} count as two "
                "values; spell them alike if they are one"
            )
            return


def _mostly(column: _Column, test: Callable[[str], bool]) -> bool:
    return 2 * sum(test(values.plain(text)) for text in column.values()) >= max(len(column), 1)


def _is_numeric(name: str, column: _Column, table: Table) -> bool:
    def is_number(text: str) -> bool:
        return any(values.read_number(text, mark) is not None for mark in get_args(Decimal))

    if any(map(values.is_code, column.values())):
        return False
    odd = next((line for line, text in column.items() if not is_number(values.plain(text))), None)
    if odd is not None and _mostly(column, lambda text: is_number(text.partition(" ")[0])):
        table.notes.append(
            f"{table.place(odd)}: {column[odd]!r} is not a number, so the column {name} is text"
        )
    return odd is None


def _read_numbers(
    columns: dict[str, _Column], stated: str | None, delimiter: str | None, table: Table
) -> dict[str, dict[int, Any]]:
    marks = [stated] if stated else list(get_args(Decimal)) if delimiter else ["."]
    # Where commas part the cells, 1.234 is what it seems.
    if delimiter == "," and not any("," in text for c in columns.values() for text in c.values()):
        marks = marks[:1]
    fix = "name the decimal mark, with --decimal . or --decimal ,"
    typed = _read_alike(columns, values.read_number, marks, table, fix)
    for name, column in typed.items():
        if odd := [line for line, value in column.items() if value is None]:
            raise SourceError(
                f"{table.place(odd[0])}: {columns[name][odd[0]]!r} in the column {name} has "
                "another decimal mark than the rest; write all numbers alike"
            )
    return typed


def _read_moments(
    columns: dict[str, _Column], stated: str | None, table: Table
) -> dict[str, dict[int, Any]]:
    orders = [stated] if stated else list(get_args(DateOrder))
    fix = "write it as yyyy-mm-dd, or name the order, with --date-order dmy, mdy or ymd"
    typed = _read_alike(columns, values.read_moment, orders, table, fix)
    for name, column in columns.items():
        for line in [line for line, value in typed[name].items() if value is None]:
            message = (
                f"{table.place(line)}: {column[line]!r} in the column {name} is not a date or "
                "time like the others; write it as yyyy-mm-dd hh:mm:ss"
            )
            if name.startswith("start"):
                table.problems.setdefault(line, message)
            elif typed[name] is not column:
                table.notes.append(f"{message}. The column is text")
                typed[name] = column
        if name == "start" and any(map(values.has_time_zone, column.values())):
            table.notes.append(
                f"{table.url}: starts are kept as the clock times written, zone apart"
            )
    return typed


def _read_alike(
    columns: dict[str, _Column], read: _Reading, conventions: Sequence[str], table: Table, fix: str
) -> dict[str, dict[int, Any]]:
    """Read each column by the convention that fits it best, or else that fits the whole table."""
    readings = {
        name: {
            c: {n: read(values.plain(text), c) for n, text in column.items()} for c in conventions
        }
        for name, column in columns.items()
    }
    fitting = {}
    for name, by_convention in readings.items():
        misses = {c: list(by_convention[c].values()).count(None) for c in conventions}
        fitting[name] = [c for c in conventions if misses[c] == min(misses.values())]
    shared = [c for c in conventions if all(c in fits for fits in fitting.values())]
    typed = {}
    for name, by_convention in readings.items():
        first, *others = (by_convention[c] for c in shared or fitting[name])
        for line, value in first.items():
            if rivals := [other[line] for other in others if other[line] != value]:
                readable = " or ".join(str(one) for one in (value, rivals[0]) if one is not None)
                raise SourceError(
                    f"{table.place(line)}: {columns[name][line]!r} in the column {name} is "
                    f"ambiguous, and may be {readable}; {fix}"
                )
        typed[name] = first
    return typed


def _join_start(columns: dict[str, dict[int, Any]]) -> None:
    """A start may come as a date and a time in two columns."""
    other = next((name for name in ("start_date", "start_time") if name in columns), None)
    if "start" not in columns or other is None:
        return
    start = columns["start"]
    for line, value in columns.pop(other).items():
        parts = f"{value or ''}T{start.get(line) or ''}".split("T")
        date = [part for part in parts if re.fullmatch(r"\d{4}-\d\d-\d\d", part)][-1:]
        time = [part for part in parts if re.fullmatch(r"\d\d:\d\d:[\d.]+", part)][-1:]
        start[line] = "T".join(date + time) or None


def _series(column: list[Any]) -> pd.Series:
    kinds = {type(value) for value in column if value is not None}
    if kinds == {bool}:
        return pd.Series(column, dtype="boolean" if None in column else "bool")
    if kinds and kinds <= {int, float}:
        return pd.Series(column, dtype="int64" if kinds == {int} and None not in column else float)
    return pd.Series(column, dtype="string").astype(pd.StringDtype(na_value=float("nan")))
