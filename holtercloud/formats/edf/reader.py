"""The reader of EDF, EDF+ and BDF files. What a discontinuous file skips is missing samples."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from holtercloud.errors import SourceError
from holtercloud.formats.annotations import no_annotations
from holtercloud.formats.channels import Channel, choose_leads, mv_per_unit, uncalibrated
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.edf.header import EdfSignal, number, read_header
from holtercloud.formats.files import attempt_each
from holtercloud.formats.limits import MAX_SEGMENTS, PIECE_SAMPLES, check_size, length_warnings
from holtercloud.formats.protocol import Annotations, Calibration, Header, Lead, Slab

_START = re.compile(rb"(0[ \0]{7}|\xffBIOSEMI).{176}[ 0-9\0]{8}.{60}[ 0-9\0]{4}", re.DOTALL)
_ONSET = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)[\x14\x15]")
_ONSET_BYTES = 48
_USUAL_GAIN = 1000.0  # per mV
_WIDEST_RANGE_MV = 1000  # a wider range without a unit is in µV


@dataclass(frozen=True)
class _Run:
    """Data records that follow each other without a gap."""

    record: int
    count: int
    sample: int


class EdfReader:
    def __init__(self, files: RecordingFiles) -> None:
        warnings: list[str] = []
        self._file = file = files.main
        self._stated = stated = read_header(file, warnings)
        signals = [s for s in stated.signals if s.count and not s.holds_annotations]
        channels = [Channel(s.fields["label"], s.fields["unit"], s.count) for s in signals]
        names = choose_leads(file.url, channels, warnings, files.reading)
        self._signals = [signals[index] for index in names]
        self._each = max(signal.count for signal in self._signals)
        if stated.record_s <= 0:
            raise SourceError(f"{file.url}: its data records have no duration")
        rate_hz = float(self._each / stated.record_s)
        held = stated.packing.count(file.size - stated.size_bytes) // stated.record_samples
        records = min(held, stated.records or held)
        check_size(file.url, leads=len(names), rate_hz=rate_hz, samples=records * self._each)
        if not records:
            raise SourceError(f"{file.url}: there are no samples after its header")
        claimed = (stated.records or 0) * self._each
        warnings += length_warnings(file.name, held * self._each, claimed, rate_hz)

        self._runs = self._find_runs(records) if stated.discontinuous else [_Run(0, records, 0)]
        samples = self._runs[-1].sample + self._runs[-1].count * self._each
        check_size(file.url, leads=len(names), rate_hz=rate_hz, samples=samples)
        leads = tuple(
            Lead(
                name,
                signal.fields["label"],
                (_calibration(signal, name, files, warnings),),
                self._each // signal.count,
            )
            for name, signal in zip(names.values(), self._signals, strict=True)
        )
        start_date, start_time = self._start()
        self.header = Header(
            rate_hz=rate_hz,
            samples=samples,
            leads=leads,
            dtype=self._dtype(leads),
            start_date=start_date,
            start_time=start_time,
            age_years=stated.age_years,
            sex=stated.sex,
            identifiers=stated.identifiers,
            warnings=tuple(warnings),
        )

    def read(self, start: int, stop: int) -> Slab:
        stated, each, dtype = self._stated, self._each, self.header.dtype
        width = stated.record_samples
        samples = np.full((len(self._signals), stop - start), np.iinfo(dtype).min, dtype)
        piece = max(1, PIECE_SAMPLES // width) * each
        for run in self._runs:
            end = min(stop - run.sample, run.count * each)
            for first in range(max(start - run.sample, 0), end, piece):
                last = min(first + piece, end)
                records = run.record + first // each, run.record - (-last // each)
                values = stated.packing.read(
                    self._file, stated.size_bytes, records[0] * width, records[1] * width
                ).reshape(-1, width)
                out = samples[:, run.sample + first - start : run.sample + last - start]
                for row, signal in zip(out, self._signals, strict=True):
                    own = values[:, signal.first : signal.first + signal.count].reshape(-1)
                    repeated = own.repeat(each // signal.count) if signal.count < each else own
                    row[:] = repeated[first % each :][: last - first]
        return Slab(samples)

    def annotations(self) -> Annotations:
        """EDF+ annotations are free text, which is not kept."""
        return no_annotations()

    def _dtype(self, leads: Sequence[Lead]) -> Literal["int16", "int32"]:
        """EDF has no code for a missing sample, so the type must have a value to spare."""
        limits = [lead.calibrations[0].limits for lead in leads]
        has_spare = all(one and one[0] > np.iinfo(np.int16).min for one in limits)
        return "int16" if has_spare and self._stated.packing.bits == 16 else "int32"

    def _onsets(self, records: Sequence[int]) -> list[Fraction | None]:
        """Give each data record's time since the header's start, where it states one."""
        stated = self._stated
        clock = next((signal for signal in stated.signals if signal.holds_annotations), None)
        if clock is None:
            return [None] * len(records)
        size = stated.packing.bits // 8
        starts = [
            stated.size_bytes + (record * stated.record_samples + clock.first) * size
            for record in records
        ]
        length = min(_ONSET_BYTES, clock.count * size)
        onsets = []
        for content in attempt_each(lambda start: self._file.read(start, start + length), starts):
            if isinstance(content, SourceError):
                raise content
            found = _ONSET.match(content)
            onsets.append(Fraction(found[1].decode()) if found else None)
        return onsets

    def _find_runs(self, records: int) -> list[_Run]:
        """Find the gaps by halving: where a stretch takes no extra time, it has none."""
        url, record_s = self._file.url, self._stated.record_s
        lag: dict[int, Fraction] = {}  # in samples, behind a recording without gaps
        stretches, breaks = [(0, records - 1)], [0]
        while stretches:
            unread = sorted({record for ends in stretches for record in ends} - lag.keys())
            for record, onset in zip(unread, self._onsets(unread), strict=True):
                if onset is None:
                    raise SourceError(f"{url}: data record {record + 1} does not state its time")
                lag[record] = (onset / record_s - record) * self._each
            broken = [(a, b) for a, b in stretches if abs(lag[b] - lag[a]) > 0.5]
            if len(breaks) + len(broken) > MAX_SEGMENTS:
                raise SourceError(f"{url}: it has more gaps than the limit of {MAX_SEGMENTS}")
            breaks += [b for a, b in broken if b - a == 1]
            stretches = [
                half
                for a, b in broken
                if b - a > 1
                for half in ((a, (a + b) // 2), ((a + b) // 2, b))
            ]
        breaks.sort()
        runs, free = [], 0
        for first, last in zip(breaks, [*breaks[1:], records], strict=True):
            sample = first * self._each + round(lag[first] - lag[0])
            if sample < free - self._each // 2:  # less than that is a clock's jitter
                raise SourceError(f"{url}: data record {first + 1} starts before the last one ends")
            runs.append(_Run(first, last - first, max(sample, free)))
            free = runs[-1].sample + runs[-1].count * self._each
        return runs

    def _start(self) -> tuple[dt.date | None, dt.time | None]:
        """In EDF+ the first data record may begin after the header's whole second."""
        date, time = self._stated.start_date, self._stated.start_time
        (onset,) = self._onsets([0])
        if time is None or not onset:
            return date, time
        try:
            start = dt.datetime.combine(date or dt.date(2000, 1, 1), time)
            start += dt.timedelta(seconds=float(onset))
        except OverflowError:
            return None, None
        return date and start.date(), start.time()


def _calibration(
    signal: EdfSignal, lead: str, files: RecordingFiles, warnings: list[str]
) -> Calibration:
    url = files.main.url
    low, high, lowest, highest = (
        number(signal.fields, f"{kind} {end}", url)
        for kind in ("physical", "digital")
        for end in ("minimum", "maximum")
    )
    if max(abs(lowest), abs(highest)) >= 2**31:
        raise SourceError(f"{url}: the digital range of {lead} is wider than its samples")
    scale = mv_per_unit(files.reading.ecg_unit or signal.fields["unit"])
    if scale is None or low == high or lowest == highest:
        warnings.append(uncalibrated([lead]))
    if low == high or lowest == highest:
        return Calibration(0, _USUAL_GAIN, 0.0)
    scale = scale or (1e-3 if abs(high - low) > _WIDEST_RANGE_MV else 1.0)
    steps = (highest - lowest) / (high - low)
    limits = int(min(lowest, highest)), int(max(lowest, highest))
    return Calibration(0, float(steps) / scale, float(lowest - low * steps), limits)


EDF = KnownFormat(
    "edf",
    EdfReader,
    title="EDF or BDF",
    extensions=("edf", "bdf"),
    recognise=lambda files: _START.match(files.head) is not None,
)
