"""A WFDB record as stretches of time, each with the data files that hold its leads."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from holtercloud.errors import SourceError
from holtercloud.formats.channels import Channel, choose_leads, list_names, mv_per_unit
from holtercloud.formats.declaration import RecordingFiles
from holtercloud.formats.files import File, Folder, UnreachableError
from holtercloud.formats.lead_names import canonical_lead
from holtercloud.formats.limits import length_warnings
from holtercloud.formats.wfdb.data import DataFile
from holtercloud.formats.wfdb.header import ABSENT, SignalLine, WfdbHeader
from holtercloud.formats.wfdb.locating import data_files, is_renamed, read_headers, segment_headers

# A signal's canonical name, and how many before it in its header have the same.
_Key = tuple[str, int]


@dataclass(frozen=True)
class Track:
    """One lead in one segment."""

    lead: str
    line: SignalLine
    position: int  # among the signals of its file
    checksum_name: str | None  # None where the sum cannot be checked


@dataclass
class Segment:
    main: File
    header: WfdbHeader
    start: int  # in frames
    frames: int | None  # None until the data tell
    tracks: dict[DataFile, list[Track]] = field(default_factory=dict)

    def held(self, data: DataFile) -> int:
        """The frames of the segment that a file holds."""
        return data.frames if self.frames is None else min(data.frames, self.frames)


def find_segments(
    main: File, header: WfdbHeader, folder: Folder, warnings: list[str]
) -> list[Segment]:
    """Give the segments that can be read. An ordinary record is its own only segment."""
    if not header.segments:
        return [Segment(main, header, 0, header.frames)]
    files = segment_headers(header, folder)
    parsed = read_headers([file for file in files.values() if file])
    segments, missing, start = [], [], 0
    for name, frames in header.segments:
        if name != ABSENT and frames:
            file = files[name]
            part = parsed[file.url] if file else None
            if file is None or part is None:
                missing.append(f"{name}.hea")
            elif isinstance(part, UnreachableError):
                raise part
            elif isinstance(part, SourceError):
                warnings.append(f"a segment is a gap: {part}")
            elif part.segments or abs(part.frame_rate_hz / header.frame_rate_hz - 1) > 1e-6:
                warnings.append(f"{file.name} is a gap: it has another rate, or segments itself")
            else:
                segments.append(Segment(file, part, start, frames))
        start += frames
    if missing:
        warnings.append(f"missing segments are gaps: {list_names(missing)}")
    if not segments:
        raise SourceError(
            f"{main.url}: no segment can be read: {'; '.join(warnings) or 'all gaps'}"
        )
    return segments


def attach_tracks(files: RecordingFiles, segments: list[Segment], warnings: list[str]) -> list[str]:
    """Find each segment's ECG in its data files. Gives the leads' names, in order."""
    channels: dict[_Key, Channel] = {}
    for segment in segments:
        for key, line in _keyed(segment.header):
            if key not in channels or line.frame_samples > channels[key].frame_samples:
                channels[key] = Channel(line.name, line.unit, line.frame_samples)
    keys = list(channels)
    chosen = choose_leads(files.main.url, list(channels.values()), warnings, files.reading)
    leads = {keys[index]: name for index, name in chosen.items()}
    fastest = max(channels[key].frame_samples for key in leads)
    missing: list[str] = []
    for segment in segments:
        for name, file in data_files(segment.main, segment.header, files.folder).items():
            lines = [(key, line) for key, line in _keyed(segment.header) if line.file_name == name]
            wanted = {at: leads[key] for at, (key, _) in enumerate(lines) if key in leads}
            for at, lead in wanted.items():
                key, line = lines[at]
                in_volts = mv_per_unit(line.unit) is not None
                if fastest % line.frame_samples or in_volts != bool(
                    mv_per_unit(channels[key].unit)
                ):
                    raise SourceError(f"{segment.main.url}: {lead} changes its rate or its kind")
            if wanted and file:
                _attach(
                    segment, DataFile(file, [line for _, line in lines]), lines, wanted, warnings
                )
            elif wanted and is_renamed(segment.main, segment.header):  # perhaps to hide a name
                missing.append(f"{segment.main.stem}.{name.rpartition('.')[2][:4]}")
            elif wanted:
                missing.append(name)
    if missing:
        warnings.append(f"data files are missing: {list_names(missing)}")
    return list(leads.values())


def _attach(
    segment: Segment,
    data: DataFile,
    lines: list[tuple[_Key, SignalLine]],
    wanted: Mapping[int, str],
    warnings: list[str],
) -> None:
    claimed, rate_hz, name = segment.frames, segment.header.frame_rate_hz, data.file.name
    if not data.frames:
        warnings.append(f"{name} is empty")
        return
    warnings += length_warnings(name, data.frames, claimed, rate_hz)
    whole = segment.held(data) == segment.header.frames
    segment.tracks[data] = [
        Track(
            lead,
            lines[at][1],
            at,
            f"{lead} in {name}" if whole and lines[at][1].checksum is not None else None,
        )
        for at, lead in wanted.items()
    ]


def _keyed(header: WfdbHeader) -> Iterator[tuple[_Key, SignalLine]]:
    seen: Counter[str] = Counter()
    for line in header.signals:
        name = canonical_lead(line.name)
        yield (name, seen[name]), line
        seen[name] += 1
