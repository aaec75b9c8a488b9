"""Where the samples of a text table begin, how its cells are parted, and what stands above them."""

import csv
import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, pairwise
from typing import get_args

from holtercloud.errors import SourceError
from holtercloud.formats.channels import named_channels
from holtercloud.formats.reading import Reading
from holtercloud.formats.signal_tables import names
from holtercloud.formats.signal_tables.details import Details, key_and_value, read_details
from holtercloud.formats.tables import values

ONE_COLUMN, SPACES = "\x1f", " "
_DELIMITERS = ("\t", ";", "|", ",", ONE_COLUMN, SPACES)
_JUDGED_ROWS = 40
_STEADY_ROWS = 4  # so many rows of numbers follow each other only among the samples
_ELAPSED = re.compile(r"\[?\d+(:\d\d){1,2}([.,]\d+)?\]?")


class NoSignalError(SourceError):
    """It is a file of another kind."""


class UnclearError(SourceError):
    """It has rows of numbers that cannot be told apart."""

    def __init__(self, message: str, is_ecg: bool = False) -> None:
        super().__init__(message)
        self.is_ecg = is_ecg  # by the lines above them


@dataclass(frozen=True)
class Shape:
    delimiter: str
    first_line: int  # of the samples, from 0
    header: list[str]  # empty cells where there is none
    units: list[str]  # of a row below the header
    details: Details

    @property
    def has_header(self) -> bool:
        return any(self.header)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        cells = re.findall(r"\S+(?: +[(\[][^\s()\[\]]*[)\]])?", line.lstrip("# "))
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("'") for cell in cells]


@lru_cache(maxsize=1 << 12)
def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    cell = values.plain(cell)
    is_number = any(values.read_number(cell, mark) is not None for mark in get_args(values.Decimal))
    return is_number or bool(_ELAPSED.fullmatch(cell) or (cell and values.looks_like_moment(cell)))


def find_shape(lines: list[str], url: str, reading: Reading) -> Shape:
    filled = [line for line in lines if line.strip(" \t,;|")]
    judged = filled[len(filled) // 2 :][-_JUDGED_ROWS:]
    shares = {delimiter: _share_of_values(judged, delimiter) for delimiter in _DELIMITERS}
    if any(shares[one] and all(one in line for line in judged) for one in "\t;|"):
        shares[SPACES] = 0.0  # or it would take a timestamp for two numbers
    best = max(shares.values())
    if not best or not judged:
        raise NoSignalError(f"{url}: it has no rows of numbers near its start")
    # "12,5" is one number or two, which only the lines above can tell.
    tied = [delimiter for delimiter, share in shares.items() if share == best]
    shapes = [_shape(lines, judged, delimiter, reading) for delimiter in tied]
    shape = max(shapes, key=lambda one: (one.has_header, len(one.header)))
    if shape.delimiter == "," and not shape.has_header and ONE_COLUMN in tied:
        return (
            shapes[tied.index(ONE_COLUMN)] if _is_one_column(shape, judged, url, reading) else shape
        )
    above = [line for line in lines[: shape.first_line] if line.strip()][-1:]
    if above and not shape.has_header and not key_and_value(above[0]):
        cells = split(above[0], shape.delimiter)
        if len(cells) > 1 and all(map(names.is_telling, cells)):
            is_ecg = any(names.is_ecg(names.split_unit(cell)[0]) for cell in cells)
            raise UnclearError(too_many_cells(url, "its rows have", shape.delimiter), is_ecg)
    return shape


def too_many_cells(url: str, subject: str, delimiter: str) -> str:
    fix = "; with decimal commas, part the cells by semicolons" if delimiter == "," else ""
    return f"{url}: {subject} more cells than the header has names{fix}"


def _share_of_values(lines: list[str], delimiter: str) -> float:
    """Of the characters in all cells, those in numbers and times."""
    cells = [
        cell for line in lines for cell in split(line, delimiter) if not values.is_missing(cell)
    ]
    if delimiter != ONE_COLUMN and not any(delimiter in line.strip(" ") for line in lines):
        return 0.0
    # A table that is all missing at first still shows its delimiter.
    readable = sum(len(cell) for cell in cells if is_value(cell))
    return readable / sum(map(len, cells)) if cells else 0.01


def _shape(lines: list[str], judged: list[str], delimiter: str, reading: Reading) -> Shape:
    rows = [split(line, delimiter) for line in judged]
    widths = sorted(max((at + 1 for at, cell in enumerate(row) if cell), default=0) for row in rows)
    widths = [max(width, 1) for width in widths]
    width = widths[len(widths) // 2]
    numeric = [
        at
        for at in range(width)
        if 2 * sum(is_value(row[at]) or values.is_missing(row[at]) for row in rows if at < len(row))
        > len(rows)
    ]

    def is_samples(line: str) -> bool:
        row = split(line, delimiter)
        cells = [row[at] for at in numeric if at < len(row)]
        return all(is_value(cell) or values.is_missing(cell) for cell in cells) and any(cells)

    numbers = [number for number, line in enumerate(lines) if line.strip(" \t,;|")]
    steady = (
        place
        for place in range(len(numbers))
        if all(is_samples(lines[number]) for number in islice(numbers, place, place + _STEADY_ROWS))
    )
    place = next(steady, len(numbers))
    above = [number for number in numbers[:place] if not is_samples(lines[number])]
    # By line, those that could be the header. The lines of a title or of details come first.
    candidates = {
        number: cells
        for number in above
        if (number in above[-2:] or is_samples(lines[number + 1]))
        and len(cells := split(lines[number], delimiter)) >= width
        and not _is_detail(lines[number], cells, delimiter)
        and (len(above) == 1 or _is_header(cells, reading))
    }
    if not candidates:
        first = numbers[place] if place < len(numbers) else len(lines)
        return Shape(
            delimiter, first, [""] * widths[-1], [""] * widths[-1], read_details(lines[:first])
        )
    last = number = max(candidates)
    header, units = candidates[number], []
    earlier = max((other for other in candidates if other < number), default=None)
    if earlier is not None and _is_unit_row(header, candidates[earlier]):
        number, header, units = earlier, candidates[earlier], header
    width = max(at + 1 for at, cell in enumerate(header) if cell)
    units = [unit.strip("()[]") for unit in units] + [""] * width
    others = [lines[other] for other in above if other not in (number, last)]
    first = max([last, *(other for other in above if key_and_value(lines[other]))]) + 1
    return Shape(delimiter, first, header[:width], units[:width], read_details(others))


def _is_detail(line: str, cells: list[str], delimiter: str) -> bool:
    if delimiter == ONE_COLUMN:
        return re.search(r"[,;\t|:=]", line) is not None
    # A table may begin with a column "name" or "unit", and still have its leads after it.
    has_lead = any(names.is_ecg(names.split_unit(cell)[0]) for cell in cells[2:])
    return key_and_value(line) is not None and not has_lead


def _is_header(cells: list[str], reading: Reading) -> bool:
    wanted = [name for name in reading.ecg_channels or () if not name.isdigit()]
    is_named = named_channels([names.split_unit(cell)[0] for cell in cells], wanted)[0]
    words = [cell for cell in cells if not is_value(cell)]
    return any(map(names.is_telling, words)) or any(map(names.is_unit, cells)) or bool(is_named)


def _is_unit_row(cells: list[str], above: list[str]) -> bool:
    has_names = any(
        names.is_ecg(name) or names.is_time(name, "") for name, _ in map(names.split_unit, cells)
    )
    is_full = sum(map(bool, above)) >= sum(map(bool, cells))
    return is_full and not has_names and any(map(names.is_unit, cells))


def _is_one_column(shape: Shape, judged: list[str], url: str, reading: Reading) -> bool:
    """Whether the commas of rows such as "-36,953" are decimal marks."""
    if reading.decimal or "lead" in shape.details.values:
        return reading.decimal == "," or (
            not reading.decimal and "," not in shape.details.first("lead")
        )
    firsts = [values.read_number(line.partition(",")[0].strip(), ".") or 0 for line in judged]
    if all(earlier < later for earlier, later in pairwise(firsts)):  # a time or a counter
        return False
    raise UnclearError(
        f"{url}: its rows may be two numbers each, or one with a decimal comma; name the decimal "
        "mark, with --decimal . or --decimal ,",
        "rate" in shape.details.values or reading.ecg_rate_hz is not None,
    )
