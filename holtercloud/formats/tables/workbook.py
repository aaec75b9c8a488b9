"""The sheets of an .xlsx workbook, as rows of text."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from holtercloud.errors import SourceError
from holtercloud.formats.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS

WORKBOOK_MAGIC = b"PK\x03\x04"
UNCOMPUTED = "\0"  # stands for a formula whose result was not saved

Sheet = list[tuple[int, list[str]]]  # each row with its number


def read_sheets(content: bytes, url: str, decimal: str) -> Iterator[tuple[str, Sheet]]:
    """Give the visible sheets by name. Numbers are written with the `decimal` mark."""
    workbook, formulas = _load(content, url, data_only=True), None
    for sheet in workbook.worksheets:
        if sheet.sheet_state != "visible":
            continue
        formulas = formulas or _load(content, url, data_only=False)
        # Only the cells that exist: formatting can stretch a sheet to a million empty rows.
        cells = {place: cell for place, cell in sheet._cells.items() if cell.value is not None}
        texts = {place: _text(cell, decimal) for place, cell in cells.items()}
        for place, cell in formulas[sheet.title]._cells.items():
            if (
                cell.data_type == "f"
                and place not in cells
                and sheet._cells[place].data_type == "n"
            ):
                texts[place] = UNCOMPUTED
        last_row = max((row for row, _ in texts), default=0)
        width = max((column for _, column in texts), default=0)
        if last_row * width > MAX_WORKBOOK_CELLS:
            raise SourceError(
                f"{url}: a sheet has more than the limit of {MAX_WORKBOOK_CELLS} cells"
            )
        for merged in sheet.merged_cells.ranges:  # one value for several rows is each row's
            for row in range(merged.min_row + 1, min(merged.max_row, last_row) + 1):
                texts[row, merged.min_col] = texts.get((merged.min_row, merged.min_col), "")
        columns = range(1, width + 1)
        rows = sorted({row for row, _ in texts})
        yield sheet.title, [(row, [texts.get((row, at), "") for at in columns]) for row in rows]


def _load(content: bytes, url: str, *, data_only: bool) -> Any:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            if sum(member.file_size for member in packed.infolist()) > MAX_WORKBOOK_BYTES:
                raise ValueError(f"unpacked, it is larger than {MAX_WORKBOOK_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            return openpyxl.load_workbook(io.BytesIO(content), data_only=data_only)
    except Exception as error:  # of zipfile, the XML parser or openpyxl
        raise SourceError(
            f"{url}: it is not a readable .xlsx workbook ({error}); save it as CSV"
        ) from error


def _text(cell: Any, decimal: str) -> str:
    value, style = cell.value, cell.number_format.lower()
    if isinstance(value, dt.datetime):
        is_day = value.time() == dt.time(0) and "h" not in re.sub(r'"[^"]*"|\[[^\]]*\]', "", style)
        return value.date().isoformat() if is_day else value.isoformat(" ")
    if isinstance(value, dt.timedelta) and dt.timedelta(0) <= value < dt.timedelta(days=1):
        return (dt.datetime.min + value).time().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if value % 1 == 0:
        # The id 007 is stored as 7, in the format 000.
        return f"{int(value):0{len(style) if re.fullmatch('0+', style) else 1}}"
    return f"{value:.15g}".replace(".", decimal)
