"""Which of a table's columns are leads and which tells the time, as its first rows show."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from holtercloud.errors import SourceError
from holtercloud.formats.channels import Channel, evident_leads, mv_per_unit, named_channels
from holtercloud.formats.lead_names import channel_kind, names_a_lead
from holtercloud.formats.limits import MAX_LEADS, MAX_RATE_HZ, MIN_RATE_HZ
from holtercloud.formats.reading import Reading
from holtercloud.formats.signal_tables import cells, names
from holtercloud.formats.signal_tables.cells import Floats, Numbers, Times
from holtercloud.formats.signal_tables.tables import Column, Table
from holtercloud.formats.tables import values
from holtercloud.formats.tables.cells import column_name, header_names
from holtercloud.formats.units import SECONDS_PER_UNIT

NO_TIME_COLUMN = "none"
_FEWEST_ROWS = 20  # fewer are no signal, whatever their names
_CHANNEL_COLUMNS = ("lead", "lead_name", "channel", "channel_name", "sensor", "variable")
_SLOWEST_SIGNAL_HZ = 10  # what is slower is a trend or a list of beats


@dataclass(frozen=True)
class Timing:
    """A column whose values rise."""

    column: int
    unit_s: float | None  # where the table says
    step: float  # from row to row, in that unit
    roughness: float
    is_counter: bool


class Roles:
    def __init__(self, table: Table, url: str, reading: Reading) -> None:
        self._url, self._reading, self._details = url, reading, table.details
        self.columns = columns = table.columns
        self.clocks = [at for at, column in enumerate(columns) if cells.holds_times(column.sample)]
        self.date_column = next((at for at, one in enumerate(columns) if _holds_dates(one)), None)
        self._values = {
            at: found for at, one in enumerate(columns) if (found := _numbers(one)) is not None
        }
        self._timings = [one for at in range(len(columns)) if (one := self._timing(at))]
        timing = {one.column for one in self._timings} | set(self.clocks)
        timing |= {at for at, one in enumerate(columns) if names.is_time(one.name, one.unit)}
        self.signals = [at for at in self._values if at not in timing]
        named, self.absent = named_channels(
            [one.name for one in columns], reading.ecg_channels or ()
        )
        titled, unknown = named_channels([one.title for one in columns], self.absent)
        self.named, self.absent = sorted({*named, *titled}), unknown
        self.evident = self.named or self._evident()

    @property
    def leads(self) -> list[int]:
        """Where no name says ECG, the signals that have no name, or else the only one."""
        columns = self.columns
        filled = [at for at in self.signals if np.isfinite(self._values[at]).any()]
        signals = filled or self.signals  # a spreadsheet leaves empty columns
        plain = [at for at in signals if names.is_plain_signal(columns[at].name)]
        is_alone = len(signals) == 1 and channel_kind(columns[signals[0]].name) == "unknown"
        is_axes = {"x", "y"} <= {columns[at].name.lower() for at in signals}
        unsure = [] if is_axes else plain or (signals if is_alone else [])
        return self.evident or [
            at for at in unsure if not columns[at].unit or mv_per_unit(columns[at].unit)
        ]

    @property
    def is_long(self) -> bool:
        return len(self.columns[0].sample) >= _FEWEST_ROWS

    @property
    def has_paths(self) -> bool:
        spelt = header_names([column.title for column in self.columns])
        return "path" in spelt and len(_distinct(self.columns[spelt.index("path")])) > 1

    @property
    def stacking(self) -> list[int]:
        """The columns that say which channel a row is of."""
        return [
            at
            for at, one in enumerate(self.columns)
            if column_name(one.name) in _CHANNEL_COLUMNS and 1 < len(_distinct(one)) <= MAX_LEADS
            if at not in self.leads
        ]

    @property
    def is_list(self) -> bool:
        """Whether its rows are people or files, as in metadata and manifests."""
        return any(
            names.is_identity(one.name) and len(_distinct(one)) > 1
            if at in self._values
            else at not in self.clocks and 2 * len(_distinct(one)) > len(one.sample)
            for at, one in enumerate(self.columns)
        )

    @property
    def is_ecg(self) -> bool:
        """Whether the table itself, or an option, leaves no doubt."""
        if not self.leads:
            return False
        stated = self._details.values.keys()
        timing = self._best_timing()
        is_timed = timing is not None and not timing.is_counter
        if timing and is_timed and not self._reading.ecg_time_unit:
            if timing.unit_s and timing.step * timing.unit_s > 1 / _SLOWEST_SIGNAL_HZ:
                return False
            is_timed = bool(timing.unit_s or units_that_fit(timing.step))
        is_bare = not any(one.title for one in self.columns)
        is_said = "rate" in stated and (self._details.unit or "lead" in stated)
        if not (self.evident or is_said or (is_bare and self._reading.ecg_rate_hz)):
            return False
        is_sure = any(names.is_ecg(self.columns[at].name) for at in self.leads) and is_timed
        return is_sure or "rate" in stated or not self.is_list

    def timing(self) -> Timing | None:
        wanted = self._reading.ecg_time_column
        if wanted is not None and wanted.lower() == NO_TIME_COLUMN:
            return None
        if wanted is not None:
            found = named_channels([one.name for one in self.columns], [wanted])[0]
            found = found or named_channels([one.title for one in self.columns], [wanted])[0]
            if not found:
                raise SourceError(f"{self._url}: it has no column {wanted!r} to tell the time")
            if timing := self._timing(found[0], is_named=True):
                return timing
            raise SourceError(f"{self._url}: the times in its column {wanted!r} do not rise")
        for at, column in enumerate(self.columns):
            is_time = at in self.clocks or names.is_time(column.name, column.unit)
            if not self._timings and is_time and len(_distinct(column)) > 1:
                raise SourceError(
                    f"{self._url}: the times in its column {column.name!r} do not rise; sort the "
                    f"rows by time, or ignore them with --ecg-time-column {NO_TIME_COLUMN}"
                )
        return self._best_timing()

    def times(self, column: int) -> Times:
        """A new reader of a column of times."""
        sample = self.columns[column].sample
        if (dates := self.dates_of(column)) is not None:
            sample = join_dates(self.columns[dates].sample, sample)
        return Times(self._url, self._reading.date_order, sample)

    def dates_of(self, column: int) -> int | None:
        """The column that holds the dates of a column of times, if they stand apart."""
        sample = self.columns[column].sample
        is_undated = (
            column in self.clocks
            and cells.is_text(sample)
            and re.match(r"\s*\d+:", sample[0].as_py() or "")
        )
        return self.date_column if is_undated else None

    def _best_timing(self) -> Timing | None:
        """A sensor's own clock is steadier than a phone's."""
        return min(self._timings, key=lambda one: (one.is_counter, one.roughness), default=None)

    def _timing(self, at: int, *, is_named: bool = False) -> Timing | None:
        column = self.columns[at]
        unit_s = names.seconds_per_unit(column.title, column.unit)
        is_time = is_named or at in self.clocks or names.is_time(column.name, column.unit)
        is_first = at == 0 and len(self.columns) > 1 and not names.is_ecg(column.name)
        if at in self.clocks:
            unit_s, times = 1.0, self._seconds(at)
        elif at in self._values and (is_time or is_first or names.is_counter(column.name)):
            times = self._values[at]
        else:
            return None
        rows = np.flatnonzero(~np.isnan(times))
        times = times[rows]
        steps = np.diff(times) / np.diff(rows)
        if len(steps) < 1 or times[-1] <= times[0] or not (is_time or np.mean(steps > 0) > 0.95):
            return None
        reach = max(len(steps) // 4, 1)
        paces = (times[reach:] - times[:-reach]) / (rows[reach:] - rows[:-reach])
        if np.mean(paces >= 0) < 0.7:
            return None
        step = max(float(np.median(paces)), 0) or (times[-1] - times[0]) / (rows[-1] - rows[0])
        roughness = float(np.percentile(np.abs(steps / step - 1), 75))
        rises_by_one = unit_s is None and np.median(steps) == 1 and roughness < 0.2
        is_counter = rises_by_one or (names.is_counter(column.name) and not is_time)
        return Timing(at, unit_s, step, round(roughness, 3), bool(is_counter))

    def _seconds(self, at: int) -> Floats:
        """Any order of the date that can be read will do, since only the steps count here."""
        sample, given = self.columns[at].sample, self._reading.date_order
        read = [Times(self._url, given or one, sample).read(sample)[0] for one in ("dmy", "mdy")]
        return max(read, key=lambda seconds: np.isfinite(seconds).sum())

    def _evident(self) -> list[int]:
        """Unlike in a recorder's file, a column without a unit is no lead for being called X."""
        channels = [Channel(self.columns[at].name, self.columns[at].unit) for at in self.signals]
        found = {self.signals[index]: channels[index] for index in evident_leads(channels)}
        sure = [at for at, one in found.items() if names.is_ecg(one.name) or mv_per_unit(one.unit)]
        beside = [at for at, one in found.items() if re.fullmatch("i|v|es|as|ai", one.name, re.I)]
        return sorted({*sure, *beside}) if sure else []

    def lead(self, at: int) -> Column:
        """With the name and the unit that the lines above the samples give it."""
        column, alone = self.columns[at], len(self.leads) == 1
        stated = self._details.first("lead")
        is_unnamed = names.is_plain_signal(column.name) or column_name(column.name) == "ecg"
        name = stated if alone and is_unnamed and channel_kind(stated) == "ecg" else column.name
        return replace(column, name=name, unit=column.unit or self._details.unit)


def units_that_fit(step: float) -> list[float]:
    """The rates of ECGs span less than a factor of 1,000, so at most one unit gives such a rate."""
    slack = 1.02
    units = SECONDS_PER_UNIT.values()
    return [one for one in units if MIN_RATE_HZ / slack <= 1 / (step * one) <= MAX_RATE_HZ * slack]


def join_dates(dates: pa.Array, times: pa.Array) -> pa.Array:
    trimmed = (pc.utf8_trim_whitespace(one.cast(pa.string())) for one in (dates, times))
    return pc.binary_join_element_wise(*trimmed, " ")


def _numbers(column: Column) -> Floats | None:
    """The first values of a column of numbers, by the decimal mark that reads the most."""
    if not (cells.is_text(column.sample) or cells.is_number_type(column.sample)):
        return None
    readings = (Numbers("", mark, None).read(column.sample) for mark in ".,")
    numbers, is_odd = min(readings, key=lambda reading: reading[1].sum())
    # A lead that cannot be read is an error, and not a column of another kind.
    is_numeric = np.isfinite(numbers).sum() >= is_odd.sum() or names_a_lead(column.name)
    return numbers if is_numeric else None


def _holds_dates(column: Column) -> bool:
    first = column.sample[0].as_py() if cells.is_text(column.sample) and len(column.sample) else ""
    return bool(first) and ":" not in first and values.looks_like_moment(first.strip())


def _distinct(column: Column) -> pa.Array:
    return pa.array([]) if pa.types.is_nested(column.sample.type) else column.sample.unique()
