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
    times: Floats | None
    values: Floats  # (lead, row), NaN where missing


def read_blocks(
    table: Table, roles: Roles, time: int | None, url: str, reading: Reading, warnings: list[str]
) -> Iterator[Block]:
    leads = roles.leads
    numbers = Numbers(url, reading.decimal, table.delimiter)
    clock = roles.times(time)[0] if time is not None and time in roles.clocks else None
    dates = None if time is None else roles.dates_of(time)
    wanted = list(dict.fromkeys(at for at in (*leads, time, dates) if at is not None))
    numeric = [at for at in wanted if at in leads or (at == time and clock is None)]
    title = table.columns[leads[0]].title
    last_time, skips_empty = np.nan, None
    rows = odd_rows = first_odd = 0
    for arrays in table.blocks(wanted, warnings):
        columns = dict(zip(wanted, arrays, strict=True))
        if not len(arrays[0]):
            continue
        numbers.settle([columns[at] for at in numeric])
        values, odd_cells = map(
            np.array, zip(*(numbers.read(columns[at]) for at in leads), strict=True)
        )
        is_empty, is_odd = np.isnan(values).all(axis=0), odd_cells.any(axis=0)
        kept = ~_repeats(columns[leads[0]], title) if is_odd.any() else np.ones_like(is_odd)
        is_odd &= kept
        times = None
        if time is not None:
            own = columns[time] if dates is None else join_dates(columns[dates], columns[time])
            times, is_odd_time = (clock or numbers).read(own)
            is_odd |= is_odd_time & kept & ~is_empty
            kept &= ~is_odd_time & ~(is_empty & np.isnan(times))
            if skips_empty is None:  # the rows of other sensors may stand between the ECG's
                skips_empty = (
                    np.mean(np.diff(is_empty[kept], prepend=False)) > 2 * _INTERLEAVED_SHARE
                )
            kept &= ~(is_empty & skips_empty)
            # A packet may have its time in its first row alone.
            times = np.append(last_time, times[kept])
            times = times[
                np.maximum.accumulate(np.where(np.isnan(times), 0, np.arange(len(times))))
            ]
            last_time, times = times[-1], times[1:]
            kept[kept], times = ~np.isnan(times), times[~np.isnan(times)]
        if is_odd.any() and not odd_rows:
            first_odd = rows + int(is_odd.argmax()) + 1
        rows, odd_rows = rows + len(kept), odd_rows + int(is_odd.sum())
        if kept.any():
            yield Block(times, values[:, kept])
    if odd_rows:
        remark = f"{odd_rows} rows of samples hold what is no number or time, first row {first_odd}"
        if odd_rows > max(_MOST_ODD_ROWS, _MOST_ODD_SHARE * rows):
            raise SourceError(
                f"{url}: {remark}; write all numbers alike, and leave missing ones empty"
            )
        warnings.append(f"{remark}; they count as missing")


def _repeats(column: pa.Array, title: str) -> cells.Flags:
    """The rows that repeat the header, as where files were joined."""
    is_title = pc.equal(pc.utf8_trim_whitespace(column.cast(pa.string())), title)
    return np.array(is_title.fill_null(False)) & bool(title)
