"""A table's file as rows of text, from wherever its header is."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from holtercloud.errors import SourceError
from holtercloud.formats.files import File
from holtercloud.formats.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from holtercloud.formats.tables.packed import GZIP_MAGIC, Unpacking
from holtercloud.formats.tables.values import Spelling
from holtercloud.formats.tables.workbook import UNCOMPUTED, WORKBOOK_MAGIC, read_sheets
from holtercloud.formats.text import decode

PARQUET_MAGIC = b"PAR1"
# What a column may be called, where no column has the name itself.
_ALIASES = {
    "id": ("recording", "recording_id", "record_id", "record"),
    "path": ("file", "file_path", "filepath", "file_name", "filename", "url"),
    "subject": ("subject_id",),
    "start": ("start_datetime", "start_time", "start_date"),
}
_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 50
_OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"  # also of an .xlsx file with a password

_Row = tuple[int, list[str]]  # with the line that it starts on


@dataclass(frozen=True)
class Cells:
    names: list[str]
    rows: dict[int, list[str]]  # by line, or by row of a sheet or a Parquet file
    delimiter: str | None  # None for Parquet
    notes: list[str]
    unit: str = "line"


def column_name(text: str) -> str:
    """Spell a column's name in one way: "Weight (kg)" is weight_kg."""
    folded = unicodedata.normalize("NFKC", text).lower().replace("%", " pct ")
    return re.sub(r"\W+", "_", folded).strip("_")


def read_cells(file: File, key: str, spelling: Spelling) -> Cells:
    """Read the table whose header has the column `key`."""
    content = file.read_all(MAX_TABLE_BYTES)
    if content.startswith(GZIP_MAGIC):
        unpacking = Unpacking(io.BytesIO(content), file.url)
        content = unpacking.read_fully(MAX_TABLE_BYTES)
        if unpacking.is_cut or len(content) == MAX_TABLE_BYTES:
            raise SourceError(f"{file.url}: it is truncated, or too large once it is unpacked")
    if content.startswith(PARQUET_MAGIC):
        return _parquet_cells(content, file.url, key)
    if content.startswith(WORKBOOK_MAGIC):
        return _workbook_cells(content, file.url, key, spelling.decimal or ".")
    if content.startswith(_OLD_WORKBOOK_MAGIC):
        raise SourceError(
            f"{file.url}: it is an old .xls workbook, or has a password; save it as a plain .xlsx"
        )
    text = decode(content, file.url, spelling.encoding)
    if not text.content.strip():
        raise SourceError(f"{file.url}: the table is empty")
    headers = {one: _header(_rows(text.content, one, None), key) for one in _DELIMITERS}
    delimiter = max(headers, key=lambda one: _rank(headers[one]))
    if (header := headers[delimiter]) is None:
        raise SourceError(_no_column(file.url, key))
    notes = []
    if text.guessed_line is not None:
        notes.append(
            f"{file.url}, line {text.guessed_line}: the text is not UTF-8 and was read as Western "
            "European; if letters look wrong, name the code page, as in --encoding cp1250"
        )
    rows = _below(header, _rows(text.content, delimiter, file.url))
    return Cells(header_names(header[1]), rows, delimiter, notes)


def _header(rows: Iterable[_Row], key: str) -> _Row | None:
    """A title or details of an export may stand above the header: the widest row with the key."""
    keyed = [row for row in islice(rows, _HEADER_WITHIN_ROWS) if key in header_names(row[1])]
    return max(keyed, key=_rank, default=None)


def _rank(header: _Row | None) -> tuple[int, int]:
    return (sum(map(bool, header[1])), -header[0]) if header else (0, 0)


def _below(header: _Row, rows: Iterable[_Row]) -> dict[int, list[str]]:
    return {
        line: cells
        for line, cells in rows
        if line > header[0] and any(cells) and cells != header[1] and cells[0] != "```"
    }


def _workbook_cells(content: bytes, url: str, key: str, decimal: str) -> Cells:
    sheets = dict(read_sheets(content, url, decimal))
    headers = {name: header for name, rows in sheets.items() if (header := _header(rows, key))}
    if not headers:
        raise SourceError(f"{_no_column(url, key)}, and no sheet has one")
    # A sheet that explains the columns has the key too, in a row of two or three cells.
    name = max(
        headers, key=lambda name: (headers[name] == sheets[name][0], _rank(headers[name])[0] > 2)
    )
    header, others = headers[name], [other for other in headers if other != name]
    rows = _below(header, sheets[name])
    if uncomputed := [number for number, cells in rows.items() if UNCOMPUTED in cells]:
        raise SourceError(
            f"{url}, row {uncomputed[0]}: a formula's result was not saved; open the workbook in "
            "a spreadsheet program, and save it again"
        )
    notes = []
    if others:
        passed = ", ".join(repr(other) for other in others)
        notes.append(f"{url}: only the sheet {name!r} is read, and not {passed}")
    # A number that was typed as text may have either decimal mark, as between commas.
    return Cells(header_names(header[1]), rows, ",", notes, "row")


def _rows(text: str, delimiter: str, url: str | None) -> Iterator[_Row]:
    """Without a `url` to complain about, stop at what cannot be read."""
    # A space may follow a quoted cell, but the strict reader that notices an open quote refuses it.
    tidy = re.sub(
        rf'(?<=[^"\s{re.escape(delimiter)}])" +(?={re.escape(delimiter)}|\n|\Z)', '"', text
    )
    reader = csv.reader(
        io.StringIO(tidy), delimiter=delimiter, skipinitialspace=True, strict=url is not None
    )
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        if url is not None:
            raise SourceError(
                f'{url}, line {line}: a quote (") is out of place: {error}'
            ) from error


def header_names(header: list[str]) -> list[str]:
    names = [column_name(cell) for cell in header]
    for name, aliases in _ALIASES.items():
        alias = next((alias for alias in aliases if alias in names), None)
        if alias and name not in names:
            names[names.index(alias)] = name
    return names


def _no_column(url: str, key: str) -> str:
    return f"{url}: the table needs a header with a column named {key!r}"


def _parquet_cells(content: bytes, url: str, key: str) -> Cells:
    try:
        parquet = pq.ParquetFile(pa.BufferReader(content))
        if parquet.metadata.num_rows * parquet.metadata.num_columns > MAX_TABLE_CELLS:
            raise SourceError(f"{url}: it has more than the limit of {MAX_TABLE_CELLS} cells")
        table = parquet.read(use_threads=False)
        kept = [i for i, name in enumerate(table.column_names) if not name.startswith("__index")]
        columns = [table.column(index).to_pylist() for index in kept]
        names = header_names([table.column_names[index] for index in kept])
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise SourceError(f"{url}: it is not a readable Parquet file: {error}") from error
    if key not in names:
        raise SourceError(_no_column(url, key))
    rows = [list(map(_as_text, row)) for row in zip(*columns, strict=True)]
    return Cells(
        names, {n: row for n, row in enumerate(rows, start=1) if any(row)}, None, [], "row"
    )


def _as_text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
