"""The reader of signal tables. It goes through the file once to measure it, and once to read it."""

import datetime as dt
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from holtercloud.errors import SourceError
from holtercloud.formats import dates
from holtercloud.formats.annotations import no_annotations
from holtercloud.formats.channels import is_assumed, list_names, mv_per_unit, unique_leads
from holtercloud.formats.declaration import RecordingFiles
from holtercloud.formats.lead_names import channel_kind
from holtercloud.formats.limits import check_size
from holtercloud.formats.packing import Integers
from holtercloud.formats.protocol import Annotations, Calibration, Header, Lead, Slab
from holtercloud.formats.scale import factor_to_usual
from holtercloud.formats.signal_tables import cells
from holtercloud.formats.signal_tables.clock import Clock, Rows
from holtercloud.formats.signal_tables.columns import Roles
from holtercloud.formats.signal_tables.names import is_plain_signal
from holtercloud.formats.signal_tables.placing import Placing, place, unit_of
from holtercloud.formats.signal_tables.precision import Precision
from holtercloud.formats.signal_tables.rows import Block, read_blocks
from holtercloud.formats.signal_tables.tables import Column, open_table
from holtercloud.formats.units import MV_PER_UNIT

_FEWEST_STEPS = 1000  # in the usual swing of a signal that has to be rounded


class TableReader:
    def __init__(self, files: RecordingFiles) -> None:
        self._url, self._reading = url, reading = files.main.url, files.reading
        self._table = open_table(files)
        self._roles = roles = Roles(self._table, url, reading)
        warnings: list[str] = []
        columns = self._lead_columns(warnings)
        self._timing = timing = roles.timing()
        details = self._table.details
        stated_hz = reading.ecg_rate_hz or details.rate_hz(url)
        if timing is None and stated_hz is None:
            raise SourceError(
                f"{url}: it has no time column and states no sampling rate; give it with "
                "--ecg-rate, or name the column with --ecg-time-column"
            )
        if timing:  # fails now, and not after all rows are read
            unit_of(url, timing, timing.step, reading.ecg_time_unit, stated_hz)
        check_size(url, leads=len(columns), rate_hz=stated_hz or 250, samples=0)
        start_date, start_time = self._start(warnings)
        birth_date, _ = details.moment("birth", reading.date_order, [])

        precisions = [Precision(is_single=one.sample.type == pa.float32()) for one in columns]
        self._rows, self._placing = self._measure(precisions, stated_hz, warnings)
        samples = int(self._placing.samples_of(np.array([self._rows - 1]))[0]) + 1
        check_size(url, leads=len(columns), rate_hz=self._placing.rate_hz, samples=samples)

        self._steps = np.array([[one.steps_per_unit] for one in precisions])
        largest = max(one.largest * one.steps_per_unit for one in precisions)
        self.header = Header(
            rate_hz=float(self._placing.rate_hz),
            samples=samples,
            leads=self._leads(columns, precisions, warnings),
            dtype="int16" if largest <= np.iinfo(np.int16).max else "int32",
            start_date=start_date,
            start_time=start_time,
            age_years=dates.age_years(birth_date, start_date),
            sex=details.sex,
            identifiers={"comments": details.text} if details.text else {},
            warnings=tuple(warnings),
        )
        self._ahead: Iterator[tuple[Rows, Integers]] | None = None
        self._held: tuple[Rows, Integers] | None = None
        self._position = 0

    def read(self, start: int, stop: int) -> Slab:
        """Reading in order goes on where it stopped. Going back begins again."""
        dtype = self.header.dtype
        samples = np.full((len(self._steps), stop - start), np.iinfo(dtype).min, dtype)
        if self._ahead is None or start < self._position:
            self._ahead, self._held = self._placed_blocks(), None
        self._position = stop
        while start < stop and (held := self._held or next(self._ahead, None)):
            at, integers = self._held = held
            first, last = np.searchsorted(at, [start, stop])
            samples[:, at[first:last] - start] = integers[:, first:last]
            if at[-1] >= stop - 1:
                break
            self._held = None
        return Slab(samples)

    def annotations(self) -> Annotations:
        return no_annotations()

    def _measure(
        self, precisions: list[Precision], stated_hz: float | None, warnings: list[str]
    ) -> tuple[int, Placing]:
        """Go through all rows. Gives their number and their places."""
        clock, rows, last_filled = Clock(self._url), 0, -1
        for block in self._blocks(warnings):
            for precision, values in zip(precisions, block.values, strict=True):
                precision.add(values)
            if block.times is not None:
                clock.add(block.times)
            filled = np.flatnonzero(~np.isnan(block.values).all(axis=0))
            last_filled = rows + int(filled[-1]) if len(filled) else last_filled
            rows += block.values.shape[1]
        if last_filled < 0:
            raise SourceError(f"{self._url}: it has no samples")
        if self._timing is None:
            assert stated_hz is not None
            return last_filled + 1, Placing(stated_hz)  # spreadsheets leave empty rows at the end
        runs, given = clock.runs(), self._reading.ecg_time_unit
        unit_s = unit_of(self._url, self._timing, runs.period, given, stated_hz)
        return rows, place(self._url, runs, rows, unit_s, stated_hz, warnings)

    def _blocks(self, warnings: list[str]) -> Iterator[Block]:
        time = self._timing.column if self._timing else None
        return read_blocks(self._table, self._roles, time, self._url, self._reading, warnings)

    def _placed_blocks(self) -> Iterator[tuple[Rows, Integers]]:
        limits, row = np.iinfo(self.header.dtype), 0
        for block in self._blocks([]):
            steps = np.rint(block.values * self._steps)
            if (np.abs(steps) > limits.max).any():
                break
            rows, row = np.arange(row, row + steps.shape[1]), row + steps.shape[1]
            yield (
                self._placing.samples_of(rows),
                np.nan_to_num(steps, nan=limits.min).astype(limits.dtype),
            )
        if row < self._rows:
            raise SourceError(f"{self._url}: the file changed while it was being read")

    def _lead_columns(self, warnings: list[str]) -> list[Column]:
        roles = self._roles

        def listed(columns: list[int]) -> str:
            return list_names(
                [roles.columns[at].title[:40] or f"column {at + 1}" for at in columns]
            )

        lacks = f"it has no column {list_names(roles.absent)}"
        if not roles.leads or (roles.absent and not roles.evident):
            raise SourceError(
                f"{self._url}: {lacks if roles.absent else 'no column is named as ECG'}; it has "
                f"{listed(list(range(len(roles.columns))))}. Name the leads with --ecg-channels"
            )
        for at in roles.leads:
            sample = roles.columns[at].sample
            if not (cells.is_text(sample) or cells.is_number_type(sample)):
                raise SourceError(
                    f"{self._url}: its column {listed([at])} needs a number in each row"
                )
        if stacked := roles.stacking:
            raise SourceError(
                f"{self._url}: its column {listed(stacked)} shows that rows of several channels "
                "are mixed; give each lead a column of its own"
            )
        if roles.absent:
            warnings.append(lacks)
        if others := [at for at in roles.signals if at not in roles.leads]:
            warnings.append(f"left out, as not ECG: {listed(others)}")
        columns = [roles.lead(at) for at in roles.leads]
        named = zip(roles.leads, columns, strict=True)
        unsure = [at for at, one in named if channel_kind(one.name) != "ecg"]
        if unsure and not roles.named:
            warnings.append(f"taken as ECG, though no name says so: {listed(unsure)}")
        if "scale" in self._table.details.values:
            warnings.append(
                "a gain or scale above the samples is not applied: check the amplitudes"
            )
        return columns

    def _leads(
        self, columns: list[Column], precisions: list[Precision], warnings: list[str]
    ) -> tuple[Lead, ...]:
        units = [self._reading.ecg_unit or column.unit for column in columns]
        names = unique_leads(["" if is_plain_signal(one.name) else one.name for one in columns])
        unscaled = [
            one.swing for one, unit in zip(precisions, units, strict=True) if not mv_per_unit(unit)
        ]
        likely_mv = min(max(factor_to_usual(max(unscaled, default=0) or 1), 1e-6), 1e3)
        leads, assumed = [], dict[float, list[str]]()
        for name, column, precision, unit in zip(names, columns, precisions, units, strict=True):
            if (
                precision.is_rounded
                and 0 < precision.swing * precision.steps_per_unit < _FEWEST_STEPS
            ):
                raise SourceError(
                    f"{self._url}: {name} has a value of {precision.largest:.3g}, beside which its "
                    "signal would be lost; leave a cell empty where a sample is missing"
                )
            scale = mv_per_unit(unit) or likely_mv
            if is_assumed(unit):
                assumed.setdefault(scale, []).append(name)
            calibration = Calibration(0, precision.steps_per_unit / scale, 0.0)
            leads.append(Lead(name, column.title[:80] or column.name, (calibration,)))
        for scale, its_leads in assumed.items():
            unit = min(MV_PER_UNIT, key=lambda unit: abs(np.log(MV_PER_UNIT[unit] / scale)))
            warnings.append(
                f"the unit of {list_names(its_leads)} is not clear, so its scale is assumed to be "
                f"{unit} and amplitudes may be wrong; name the unit with --ecg-unit"
            )
        return tuple(leads)

    def _start(self, warnings: list[str]) -> tuple[dt.date | None, dt.time | None]:
        """A count of seconds since 1970 gives no start, since it does not tell the local time."""
        date, time = self._table.details.moment("start", self._reading.date_order, warnings)
        for at in self._roles.clocks:
            clock = self._roles.times(at)
            if clock.first[1] is None or re.search("elapsed", self._roles.columns[at].name, re.I):
                continue
            if clock.is_utc:
                warnings.append(
                    "its times are in UTC; for day and night, give the local start in a manifest"
                )
            return clock.first[0] or date, clock.first[1]
        return date, time
