"""The reader of WFDB records, with one segment or many."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from holtercloud.errors import SourceError
from holtercloud.formats.annotations import gather
from holtercloud.formats.channels import mv_per_unit, uncalibrated
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.limits import MAX_HEADER_BYTES, check_size
from holtercloud.formats.packing import Integers
from holtercloud.formats.protocol import Annotations, Calibration, Header, Lead, Slab
from holtercloud.formats.wfdb.annotations import parse_annotations
from holtercloud.formats.wfdb.data import DataFile
from holtercloud.formats.wfdb.header import SignalLine, parse_header
from holtercloud.formats.wfdb.locating import data_files
from holtercloud.formats.wfdb.parts import find_parts, may_hold_annotations
from holtercloud.formats.wfdb.segments import Segment, Track, attach_tracks, find_segments

_DEFAULT_GAIN = 200.0  # per mV: what WFDB assumes of an uncalibrated signal


class WfdbReader:
    def __init__(self, files: RecordingFiles) -> None:
        main, folder, self._unit = files.main, files.folder, files.reading.ecg_unit
        stated = parse_header(main.read_all(MAX_HEADER_BYTES), main.url)
        warnings = list(stated.warnings)
        self._frame_rate_hz = stated.frame_rate_hz
        self._segments = find_segments(main, stated, folder, warnings)
        data = [
            file for s in self._segments for file in data_files(s.main, s.header, folder).values()
        ]
        self._annotation_files = [
            file
            for file in folder.namesakes(main)
            if may_hold_annotations(file) and file not in data
        ]
        names = []
        if any(segment.header.signals for segment in self._segments):
            names = attach_tracks(files, self._segments, warnings)
        tracks = list(self._tracks())
        if not tracks and (any(data) or not self._annotation_files):
            cause = warnings[-1] if names and warnings else "it has neither signals nor annotations"
            raise SourceError(f"{main.url}: there are no samples: {cause}")

        self._frame_samples = max((track.line.frame_samples for *_, track in tracks), default=1)
        if stated.segments:
            frames = sum(length for _, length in stated.segments)
        else:
            frames = max((s.held(file) for s, file, _ in tracks), default=stated.frames or 0)
        rate_hz, samples = stated.frame_rate_hz * self._frame_samples, frames * self._frame_samples
        check_size(main.url, leads=len(names), rate_hz=rate_hz, samples=samples)
        leads = tuple(lead for name in names if (lead := self._lead(name)))
        self._rows = {lead.name: row for row, lead in enumerate(leads)}
        checksums: Counter[str] = Counter()  # a file may serve as several segments
        for *_, track in tracks:
            if track.checksum_name:
                checksums[track.checksum_name] += track.line.checksum or 0
        if unscaled := {t.lead: None for *_, t in tracks if not self._is_calibrated(t.line)}:
            warnings.append(uncalibrated(list(unscaled)))
        self.header = Header(
            rate_hz=rate_hz,
            samples=samples,
            leads=leads,
            dtype="int32" if any(file.bits > 16 for _, file, _ in tracks) else "int16",
            start_date=stated.start_date,
            start_time=stated.start_time,
            age_years=stated.age_years,
            sex=stated.sex,
            identifiers={"comments": stated.comments} if stated.comments else {},
            checksums={name: total % 0x10000 for name, total in checksums.items()},
            warnings=tuple(dict.fromkeys(warnings)),
        )
        if not leads:
            self._measure_by_annotations(main.url)

    def read(self, start: int, stop: int) -> Slab:
        each, dtype = self._frame_samples, self.header.dtype
        samples = np.full((len(self._rows), stop - start), np.iinfo(dtype).min, dtype)
        sums: Counter[str] = Counter()
        for segment in self._segments:
            origin = segment.start * each
            for data, tracks in segment.tracks.items():
                first, last = max(start - origin, 0), min(stop - origin, segment.held(data) * each)
                if first >= last:
                    continue
                out = samples[:, origin + first - start : origin + last - start]
                for track, stored in self._stored(segment, data, tracks, first, last, skewed=False):
                    repeat = each // track.line.frame_samples
                    if track.checksum_name:  # a slow lead's sample counts where it begins
                        sums[track.checksum_name] += int(stored[-first % repeat :: repeat].sum())
                    if not track.line.skew:
                        _place(stored, data.missing, out[self._rows[track.lead]])
                for track in tracks:
                    if track.line.skew:
                        for _, stored in self._stored(
                            segment, data, [track], first, last, skewed=True
                        ):
                            _place(stored, data.missing, out[self._rows[track.lead]])
        return Slab(samples, {name: total % 0x10000 for name, total in sums.items()})

    def annotations(self) -> Annotations:
        parse = partial(
            parse_annotations, frame_rate_hz=self._frame_rate_hz, rate_hz=self.header.rate_hz
        )
        return gather(self._annotation_files, parse, self.header.samples or None)

    def _stored(
        self,
        segment: Segment,
        data: DataFile,
        tracks: list[Track],
        first: int,
        last: int,
        *,
        skewed: bool,
    ) -> Iterator[tuple[Track, Integers]]:
        """Give tracks from sample `first` to `last` of their segment, at the header's rate."""
        each, held = self._frame_samples, segment.held(data)
        skew = tracks[0].line.skew if skewed else 0
        start, stop = min(first // each + skew, held), min(-(-last // each) + skew, held)
        signals = data.read([track.position for track in tracks], start, stop)
        for track, signal in zip(tracks, signals, strict=True):
            repeat = each // track.line.frame_samples
            repeated = signal.repeat(repeat) if repeat > 1 else signal
            yield track, repeated[first % each :][: last - first]

    def _tracks(self) -> Iterator[tuple[Segment, DataFile, Track]]:
        for segment in self._segments:
            for data, tracks in segment.tracks.items():
                for track in tracks:
                    yield segment, data, track

    def _is_calibrated(self, line: SignalLine) -> bool:
        return bool(line.gain and mv_per_unit(self._unit or line.unit))

    def _lead(self, name: str) -> Lead | None:
        lines = [
            (segment, track.line) for segment, _, track in self._tracks() if track.lead == name
        ]
        if not lines:
            return None
        calibrations: list[Calibration] = []
        for segment, line in lines:
            calibration = _calibration(line, segment.start * self._frame_samples, self._unit)
            if not calibrations:
                calibrations.append(replace(calibration, start=0))
            elif replace(calibrations[-1], start=calibration.start) != calibration:
                calibrations.append(calibration)
        repeat = self._frame_samples // max(line.frame_samples for _, line in lines)
        return Lead(name, lines[0][1].name, tuple(calibrations), repeat)

    def _measure_by_annotations(self, url: str) -> None:
        """A record without signals needs marks, and lasts until the last if it has no length."""
        found = self.annotations()
        if found.table.empty:
            causes = [*self.header.warnings, *found.warnings]
            raise SourceError("; ".join([f"{url}: it has neither samples nor marks", *causes]))
        samples = self.header.samples or int(found.table["sample"].max()) + 1
        check_size(url, leads=0, rate_hz=self.header.rate_hz, samples=samples)
        self.header = replace(self.header, samples=samples)


def _place(stored: Integers, missing: int, out: Integers) -> None:
    """Copy all that is not the format's code for a missing sample."""
    np.copyto(out[: len(stored)], stored, where=stored != missing)


def _calibration(line: SignalLine, start: int, unit: str | None) -> Calibration:
    gain = line.gain / (mv_per_unit(unit or line.unit) or 1.0) if line.gain else _DEFAULT_GAIN
    limits = None
    if 1 < line.bits <= 32:
        half = 1 << (line.bits - 1)
        limits = (line.zero - half, line.zero + half - 1)
    return Calibration(start, gain, float(line.baseline), limits)


WFDB = KnownFormat("wfdb", WfdbReader, title="WFDB", extensions=("hea",), find_parts=find_parts)
