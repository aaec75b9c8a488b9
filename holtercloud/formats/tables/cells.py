"""A table's file as rows of text, from wherever its header is."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.kinds import PARQUET_MAGIC
from holtercloud.formats.files import File
from holtercloud.formats.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from holtercloud.formats.text import decode

# What a column may be called, where no column has the name itself.
_ALIASES = {
    "id": ("recording", "recording_id", "record_id", "record"),
    "path": ("file", "file_path", "filepath", "file_name", "filename", "url"),
    "subject": ("subject_id",),
    "start": ("start_datetime", "start_time", "start_date"),
}
_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 50
_SPREADSHEET_MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_Row = tuple[int, list[str]]  # with the line that it starts on


@dataclass(frozen=True)
class Cells:
    names: list[str]
    rows: dict[int, list[str]]  # by line, or by row of a Parquet file
    delimiter: str | None  # None for Parquet
    notes: list[str]


def column_name(text: str) -> str:
    """Spell a column's name in one way: "Weight (kg)" is weight_kg."""
    folded = unicodedata.normalize("NFKC", text).lower().replace("%", " pct ")
    return re.sub(r"\W+", "_", folded).strip("_")


def read_cells(file: File, key: str, encoding: str | None) -> Cells:
    """Read the table whose header has the column `key`."""
    content = file.read_all(MAX_TABLE_BYTES)
    if content.startswith(PARQUET_MAGIC):
        return _parquet_cells(content, file.url, key)
    if content.startswith(_SPREADSHEET_MAGICS):
        raise SourceError(f"{file.url}: it is a spreadsheet; save it as CSV")
    text = decode(content, file.url, encoding)
    if not text.content.strip():
        raise SourceError(f"{file.url}: the table is empty")
    # A title or details of an export may stand above the header: the widest row with the key.
    headers = [
        (sum(map(bool, cells)), -line, delimiter, cells)
        for delimiter in _DELIMITERS
        for line, cells in islice(_rows(text.content, delimiter, None), _HEADER_WITHIN_ROWS)
        if key in _names(cells)
    ]
    if not headers:
        raise SourceError(_no_column(file.url, key))
    _, negated_line, delimiter, header = max(headers, key=lambda found: found[:2])
    rows = {
        line: cells
        for line, cells in _rows(text.content, delimiter, file.url)
        if line > -negated_line and any(cells) and cells != header and cells[0] != "```"
    }
    notes = []
    if text.guessed_line is not None:
        notes.append(
            f"{file.url}, line {text.guessed_line}: the text is not UTF-8 and was read as Western "
            "European; if letters look wrong, name the code page, as in --encoding cp1250"
        )
    return Cells(_names(header), rows, delimiter, notes)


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


def _names(header: list[str]) -> list[str]:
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
        names = _names([table.column_names[index] for index in kept])
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise SourceError(f"{url}: it is not a readable Parquet file: {error}") from error
    if key not in names:
        raise SourceError(_no_column(url, key))
    rows = [list(map(_as_text, row)) for row in zip(*columns, strict=True)]
    return Cells(names, {n: row for n, row in enumerate(rows, start=1) if any(row)}, None, [])


def _as_text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
