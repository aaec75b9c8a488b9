"""Sorting files into recordings by what the formats declare, with as few reads as will do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from holtercloud.errors import SourceError
from holtercloud.formats import foreign, kinds
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.discovery.groups import Group
from holtercloud.formats.files import File, Folder, attempt_each, by_folder
from holtercloud.formats.headerless.reader import RAW
from holtercloud.formats.known import known_formats, recognised
from holtercloud.formats.reading import Reading

# Of more files than this, a telling extension is believed until the file is opened.
_MOST_CHECKED = 1000

Folders = Mapping[str, Folder]  # by URL
Strays = dict[File, str]  # the files that belong to no recording, and as what they are passed over


class ForeignError(SourceError):
    kind: str


def group_all(
    files: Sequence[File], reading: Reading, is_wanted: Callable[[str], bool]
) -> tuple[list[Group], Strays]:
    """Of all files of some folders, give the recordings and the strays whose URLs are wanted."""
    folders = by_folder(files)
    groups = _with_parts(dict.fromkeys(files, reading), folders)
    taken = {file for group in groups for file in group.others}
    mains = {group.main for group in groups}
    groups = without_parts(groups)
    # A file that a header took for its annotations may yet be a recording, as a.ecg beside a.hea.
    candidates = [
        RecordingFiles(file, folders[file.folder], reading)
        for file in files
        if file not in mains
        and (_is_telling(file) if file in taken else _is_worth_a_look(file, reading))
    ]
    reasons: Strays = {}
    for one, found in zip(candidates, _identify(candidates, taken), strict=True):
        if isinstance(found, Group):
            groups.append(found)
        elif isinstance(found, ForeignError):
            reasons[one.main] = f"{found.kind}, which is not read"
        elif isinstance(found, SourceError):
            reasons[one.main] = f"unreadable ({str(found).removeprefix(f'{one.main.url}: ')})"
    groups = [one for one in without_parts(groups) if any(is_wanted(f.url) for f in one.files)]
    # Tables are often exported from a recording, and left beside it under its name.
    names = {_name(group.main) for group in groups if not _is_table(group.main)}
    copies = {
        group.main for group in groups if _is_table(group.main) and _name(group.main) in names
    }
    groups = [group for group in groups if group.main not in copies]
    reasons |= dict.fromkeys(copies, "tables that have the name of another recording")
    taken |= {file for group in groups for file in group.files}
    strays = [file for file in files if file not in taken and is_wanted(file.url)]
    return groups, {file: reasons.get(file) or _kind(file) for file in strays}


def group_named(named: Sequence[tuple[File, Reading]], folders: Folders) -> list[Group]:
    """Give the recording that each of some files is, or is a part of."""

    def main_of(file: File) -> File:
        if not _is_telling(file) and not _is_table(file):
            for other in folders[file.folder].namesakes(file, _formats_with_parts()):
                if other.extension in _formats_with_parts():
                    return other
        return file

    mains = attempt_each(main_of, [file for file, _ in named])
    wanted = [(main, one[1]) for main, one in zip(mains, named, strict=True)]
    pairs = dict.fromkeys((main, reading) for main, reading in wanted if isinstance(main, File))
    by_main = {group.main: group for group in _with_parts(dict(list(pairs)), folders)}
    groups = {
        (main, reading): replace(by_main[main], reading=reading)
        for main, reading in pairs
        if main in by_main
    }
    rest = [
        RecordingFiles(main, folders[main.folder], reading)
        for main, reading in pairs
        if main not in by_main
    ]
    for one, found in zip(rest, _identify(rest, set(), is_named=True), strict=True):
        assert found is not None
        groups[one.main, one.reading] = (
            found if isinstance(found, Group) else Group(one.main, problem=str(found))
        )
    return [
        groups[main, reading] if isinstance(main, File) else Group(file, problem=str(main))
        for (main, reading), (file, _) in zip(wanted, named, strict=True)
    ]


def without_parts(groups: Sequence[Group]) -> list[Group]:
    """Leave out what is a part of another recording of its format, as a WFDB record's segments."""
    parts = {(file, group.format) for group in groups for file in group.others}
    return [group for group in groups if (group.main, group.format) not in parts]


def refuse_foreign(files: RecordingFiles) -> None:
    if kind := foreign.foreign_format(files):
        error = ForeignError(f"{files.main.url}: it is {kind}, which is not read; {foreign.ADVICE}")
        error.kind = kind
        raise error


def claimants(extension: str) -> list[KnownFormat]:
    return [one for one in known_formats().values() if extension in one.extensions]


def _formats_with_parts() -> dict[str, KnownFormat]:
    """By extension. Their main files are known by that alone."""
    formats = [one for one in known_formats().values() if one.find_parts]
    return {extension: one for one in formats for extension in one.extensions}


def _with_parts(readings: Mapping[File, Reading], folders: Folders) -> list[Group]:
    groups = []
    for extension, format in _formats_with_parts().items():
        assert format.find_parts is not None
        mains = [file for file in readings if file.extension == extension]
        for main, parts in zip(mains, format.find_parts(mains, folders), strict=True):
            groups.append(Group(main, format, readings[main], parts.files, parts.problem))
    return groups


def _identify(
    candidates: Sequence[RecordingFiles], taken: set[File], *, is_named: bool = False
) -> list[Group | SourceError | None]:
    believed = {
        one.main: format
        for one in candidates
        if one.main not in taken
        and len(claimants(one.main.extension)) < 2
        and (format := _by_extension(one, is_named=False))
    }
    if len(believed) <= _MOST_CHECKED:
        believed = {}
    companions = {
        (file.folder, file.stem, extension)
        for file, format in believed.items()
        for extension in format.companions
    }

    def identify(candidate: RecordingFiles) -> Group | None:
        main = candidate.main
        files = RecordingFiles(main, candidate.folder, candidate.reading)  # its head is not kept
        if main in believed:
            return _group(files, believed[main], is_unseen=True)
        if not is_named and (main.folder, main.stem, main.extension) in companions:
            return None
        by_extension = None if main in taken else _by_extension(files, is_named=is_named)
        try:
            files.head  # noqa: B018
        except SourceError:
            if by_extension is None:
                raise
            return _group(files, by_extension, is_unseen=True)  # it fails when it is opened
        if format := recognised(files):
            return _group(files, format)
        if by_extension is None or by_extension.recognise or by_extension is RAW:
            refuse_foreign(files)
        format = by_extension or (RAW if is_named else None)
        return _group(files, format) if format else None

    return attempt_each(identify, candidates)


def _by_extension(files: RecordingFiles, *, is_named: bool) -> KnownFormat | None:
    extension, layout = files.main.extension, files.reading.layout
    if layout and extension in layout.extensions:
        return RAW
    formats = claimants(extension)
    if extension in kinds.COMMON_EXTENSIONS:
        # A table that the user names is meant as one, and its reader says what it lacks.
        is_meant = is_named and _is_table(files.main)
        formats = [one for one in formats if not one.recognise or (is_meant and not one.version)]
    return formats[0] if formats else None


def _group(files: RecordingFiles, format: KnownFormat, *, is_unseen: bool = False) -> Group:
    main = files.main
    if format is RAW and files.reading.layout is None:
        if main.extension in kinds.PACKED_EXTENSIONS:
            return Group(main, problem=f"{main.url}: it is compressed; unpack it first")
        if main.extension in kinds.SPREADSHEET_EXTENSIONS:
            return Group(main, problem=f"{main.url}: it is a spreadsheet; save a signal as CSV")
        problem = (
            f"{main.url}: it has no WFDB, ISHNE or EDF header, so it needs a layout profile. Run "
            "`holtercloud probe` on this file to write one, and pass that with --layout"
        )
        return Group(main, RAW, problem=problem)
    others = tuple(filter(None, map(files.beside, format.companions)))
    return Group(main, format, files.reading, others, is_unseen=is_unseen)


def _is_telling(file: File) -> bool:
    return file.extension not in kinds.COMMON_EXTENSIONS and bool(claimants(file.extension))


def _is_worth_a_look(file: File, reading: Reading) -> bool:
    claimed = (*foreign.EXTENSIONS, *(reading.layout.extensions if reading.layout else ()))
    extension = file.extension
    is_document = extension in kinds.DOCUMENT_EXTENSIONS
    return not is_document or extension in claimed or bool(claimants(extension))


def _is_table(file: File) -> bool:
    return file.extension in kinds.TABLE_EXTENSIONS


def _name(file: File) -> tuple[str, str]:
    return file.folder, file.stem


def _kind(file: File) -> str:
    if file.extension in kinds.DATA_EXTENSIONS:
        return "data without a .hea header or a layout profile"
    if file.extension in kinds.PACKED_EXTENSIONS:
        return "compressed, and must be unpacked first"
    if _is_table(file):
        return "text or tables in which no ECG was recognised"
    return "not recordings"
