"""The times and the values of a table's rows, block by block."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from holtercloud.errors import SourceError
from holtercloud.formats.reading import Reading
from holtercloud.formats.signal_tables import cells
from holtercloud.formats.signal_tables.cells import Floats, Numbers
from holtercloud.formats.signal_tables.columns import Roles, join_dates
from holtercloud.formats.signal_tables.tables import Table

_MOST_ODD_SHARE, _MOST_ODD_ROWS = 0.01, 10  # a footer, or a word where a lead was off
_INTERLEAVED_SHARE = 0.02


@dataclass(frozen=True)
class Block:
    times: Floats | None  # NaN where a row has none, as the later rows of a packet may
    values: Floats  # (lead, row), NaN where missing


def read_blocks(
    table: Table, roles: Roles, time: int | None, url: str, reading: Reading, warnings: list[str]
) -> Iterator[Block]:
    parser = _Parser(table, roles, time, Numbers(url, reading.decimal, table.delimiter))
    rows = odd_rows = first_odd = 0
    for arrays in table.blocks(parser.wanted, warnings):
        if not len(arrays[0]):
            continue
        block, is_odd = parser.parse(arrays)
        if is_odd.any() and not odd_rows:
            first_odd = rows + int(is_odd.argmax()) + 1
        rows, odd_rows = rows + len(is_odd), odd_rows + int(is_odd.sum())
        if block.values.size:
            yield block
    if odd_rows:
        remark = f"{odd_rows} rows of samples hold what is no number or time, first row {first_odd}"
        if odd_rows > max(_MOST_ODD_ROWS, _MOST_ODD_SHARE * rows):
            raise SourceError(
                f"{url}: {remark}; write all numbers alike, and leave missing ones empty"
            )
        warnings.append(f"{remark}; they count as missing")


class _Parser:
    def __init__(self, table: Table, roles: Roles, time: int | None, numbers: Numbers) -> None:
        self._leads, self._time, self._numbers = roles.leads, time, numbers
        self._clock = roles.times(time) if time is not None and time in roles.clocks else None
        self._dates = None if time is None else roles.dates_of(time)
        self._title = table.columns[self._leads[0]].title
        self._is_interleaved: bool | None = None  # with the rows of other sensors
        self._numeric = self._leads + ([] if time is None or self._clock else [time])
        self.wanted = sorted({at for at in (*self._leads, time, self._dates) if at is not None})

    def parse(self, arrays: list[pa.Array]) -> tuple[Block, cells.Flags]:
        """Also gives which rows could not be read."""
        columns = dict(zip(self.wanted, arrays, strict=True))
        self._numbers.settle([columns[at] for at in self._numeric])
        read = [self._numbers.read(columns[at]) for at in self._leads]
        values = np.array([numbers for numbers, _ in read])
        is_odd = np.logical_or.reduce([flags for _, flags in read])
        kept = np.ones_like(is_odd)
        if is_odd.any():
            kept = ~_repeats(columns[self._leads[0]], self._title)
        if self._time is None:
            return Block(None, values[:, kept]), is_odd & kept

        own = columns[self._time]
        own = own if self._dates is None else join_dates(columns[self._dates], own)
        times, is_odd_time = (self._clock or self._numbers).read(own)
        is_empty = np.isnan(values).all(axis=0)
        is_odd = kept & (is_odd | (is_odd_time & ~is_empty))
        kept &= ~is_odd_time & ~(is_empty & np.isnan(times))
        if self._is_interleaved is None:
            holes = np.count_nonzero(np.diff(is_empty[kept])) / 2
            self._is_interleaved = holes > _INTERLEAVED_SHARE * kept.sum()
        kept &= ~(is_empty & self._is_interleaved)
        return Block(times[kept], values[:, kept]), is_odd


def _repeats(column: pa.Array, title: str) -> cells.Flags:
    """The rows that repeat the header, as where files were joined."""
    is_title = pc.equal(pc.utf8_trim_whitespace(column.cast(pa.string())), title)
    return np.array(is_title.fill_null(False)) & bool(title)
