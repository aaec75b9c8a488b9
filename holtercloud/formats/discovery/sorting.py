"""Sorting listed files into recordings, with as few reads as will do."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from holtercloud.errors import SourceError
from holtercloud.formats.discovery import kinds
from holtercloud.formats.files import File, Folder, read_ranges
from holtercloud.formats.headerless.profile import Layout
from holtercloud.formats.protocol import Source
from holtercloud.formats.wfdb.header import WfdbHeader
from holtercloud.formats.wfdb.locating import data_files, read_headers, segment_headers

# Of more files than this, a telling extension is believed until the file is opened.
_MOST_CHECKED = 1000
_STAMP_DIGITS = 32

Folders = Mapping[str, Folder]  # by URL


@dataclass(frozen=True)
class Group:
    """The files of one recording."""

    main: File
    format: str
    others: tuple[File, ...] = ()
    layout: Layout | None = None
    problem: str | None = None

    @property
    def files(self) -> list[File]:
        return sorted({self.main, *self.others}, key=lambda file: file.url)

    def source(self, name: str, metadata: Mapping[str, Any] | None = None) -> Source:
        files = self.files
        options: dict[str, Any] = {"files": {file.name: file.size for file in files}}
        if self.layout:
            options["layout"] = self.layout.model_dump(mode="json", exclude={"extensions"})
        state = json.dumps([options, [file.version for file in files]])
        return Source(
            id=name,
            url=self.main.url,
            format=self.format,
            size_bytes=sum(file.size for file in files),
            stamp=hashlib.sha256(state.encode()).hexdigest()[:_STAMP_DIGITS],
            options=options,
            metadata=metadata or {},
            problem=self.problem,
        )


def by_folder(files: Iterable[File]) -> dict[str, Folder]:
    members: dict[str, list[File]] = {}
    for file in files:
        members.setdefault(file.folder, []).append(file)
    return {url: Folder(its_files) for url, its_files in members.items()}


def group_all(files: Sequence[File], layout: Layout | None) -> tuple[list[Group], list[File]]:
    """Give the recordings among all files of some folders, and the files that belong to none."""
    folders = by_folder(files)
    groups = _wfdb_groups([file for file in files if file.extension == "hea"], folders)
    taken = {file.url for group in groups for file in group.others}
    groups = [group for group in groups if group.main.url not in taken]  # without segments
    raw_extensions = layout.extensions if layout else ()
    candidates = [
        file
        for file in files
        if file.extension != "hea"
        and (file.url not in taken or file.extension == "ecg")  # ISHNE's, or an annotator's name
        and (file.extension not in kinds.DOCUMENT_EXTENSIONS or file.extension in raw_extensions)
    ]
    believed = [
        file
        for file in candidates
        if file.url not in taken
        and (file.extension in ("edf", "bdf", "ecg") or file.extension in raw_extensions)
    ]
    formats: dict[str, str | None] = {}
    if len(believed) > _MOST_CHECKED:
        formats = dict.fromkeys(file.url for file in believed)
        formats |= {f.url: None for file in believed for f in _companions(file, folders)}
    formats |= _formats_by_content([file for file in candidates if file.url not in formats])
    for file in candidates:
        found = formats[file.url]
        if found is None and file.url not in taken:
            is_raw = file.extension in raw_extensions
            found = "raw" if is_raw else kinds.FORMAT_BY_EXTENSION.get(file.extension)
        if found:
            groups.append(_single_group(file, found, folders, layout))
    taken |= {file.url for group in groups for file in group.files}
    return groups, [file for file in files if file.url not in taken]


def group_named(files: Sequence[File], folders: Folders, layout: Layout | None) -> list[Group]:
    """Give the recording that each of some files is, or is a part of."""
    mains = [_header_of(file, folders[file.folder]) or file for file in files]
    headers = list({main.url: main for main in mains if main.extension == "hea"}.values())
    groups = {group.main.url: group for group in _wfdb_groups(headers, folders)}
    rest = list({main.url: main for main in mains if main.url not in groups}.values())
    believed = len(rest) > _MOST_CHECKED
    formats = _formats_by_content(
        [file for file in rest if not (believed and file.extension in ("edf", "bdf"))]
    )
    for file in rest:
        found = formats.get(file.url)
        if found is None and not (layout and file.extension in layout.extensions):
            found = kinds.FORMAT_BY_EXTENSION.get(file.extension)
        groups[file.url] = _single_group(file, found or "raw", folders, layout)
    return [groups[main.url] for main in mains]


def _header_of(file: File, folder: Folder) -> File | None:
    if file.extension in kinds.FORMAT_BY_EXTENSION:
        return None
    return next((other for other in folder.namesakes(file) if other.extension == "hea"), None)


def _formats_by_content(files: Sequence[File]) -> dict[str, str | None]:
    heads = read_ranges([(file, 0, kinds.HEAD_BYTES) for file in files])
    return {
        file.url: None if isinstance(head, SourceError) else kinds.format_by_content(head)
        for file, head in zip(files, heads, strict=True)
    }


def _companions(file: File, folders: Folders) -> tuple[File, ...]:
    return tuple(f for f in folders[file.folder].namesakes(file) if f.extension == "ann")


def _single_group(file: File, found: str, folders: Folders, layout: Layout | None) -> Group:
    if found != "raw":
        return Group(file, found, _companions(file, folders))
    if layout:
        return Group(file, found, layout=layout)
    if file.extension in kinds.PACKED_EXTENSIONS:
        return Group(file, "unknown", problem=f"{file.url}: it is compressed; unpack it first")
    problem = (
        f"{file.url}: it has no WFDB, ISHNE or EDF header, so it needs a layout profile. Run "
        "`holtercloud probe` on this file to write one, and pass that with --layout"
    )
    return Group(file, found, problem=problem)


def _wfdb_groups(mains: Sequence[File], folders: Folders) -> list[Group]:
    irregular = {url for url in {main.folder for main in mains} if not _is_regular(folders[url])}
    headers = read_headers([main for main in mains if main.folder in irregular])

    def parts_of(main: File) -> list[File]:
        header = headers.get(main.url)
        if not isinstance(header, WfdbHeader):
            return []
        return [file for file in segment_headers(header, folders[main.folder]).values() if file]

    parts = {main.url: parts_of(main) for main in mains}
    headers |= read_headers([f for files in parts.values() for f in files if f.url not in headers])
    groups = []
    for main in mains:
        folder, others = folders[main.folder], []
        for part in [main, *parts[main.url]]:
            others += [
                file
                for file in folder.namesakes(part)
                if file.extension in kinds.WFDB_DATA_EXTENSIONS
                or (part is main and kinds.may_hold_annotations(file))
            ]
            if isinstance(header := headers.get(part.url), WfdbHeader):
                others += [file for file in data_files(part, header, folder).values() if file]
                # A header with segments is no segment, or records could hide each other.
                others += [] if header.segments else [part]
            else:
                others.append(part)
        groups.append(Group(main, "wfdb", tuple(file for file in others if file != main)))
    return groups


def _is_regular(folder: Folder) -> bool:
    """Whether the names alone tell which files make each record, so that no header is read."""
    for file in folder.files:
        if file.extension in kinds.DOCUMENT_EXTENSIONS or not file.extension:
            continue
        extensions = {file.extension, *(other.extension for other in folder.namesakes(file))}
        if "hea" not in extensions or not extensions & kinds.WFDB_DATA_EXTENSIONS:
            return False
    return True
