"""Which files make a WFDB record: its segments, its data and its annotations."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

from holtercloud.errors import SourceError
from holtercloud.formats import kinds
from holtercloud.formats.declaration import Parts
from holtercloud.formats.files import File, Folder, UnlistedFolder, UnreachableError, attempt_each
from holtercloud.formats.limits import MAX_HEADER_BYTES
from holtercloud.formats.text import decode_leniently
from holtercloud.formats.wfdb.header import WfdbHeader, named_segments
from holtercloud.formats.wfdb.locating import data_files, read_headers

ANNOTATORS = "ANNOTATORS"  # PhysioNet's list: each line begins with an extension
USUAL_ANNOTATOR = "atr"
_MOST_ANNOTATORS = 32


def may_hold_annotations(file: File) -> bool:
    """Whether a file that has a WFDB record's name is worth reading as its annotations."""
    extension = file.extension
    return not (
        extension in kinds.DOCUMENT_EXTENSIONS
        or extension in kinds.DATA_EXTENSIONS
        or extension in ("", "hea", "edf", "bdf", "ho2")
        or extension.endswith(("~", "-"))
    )


def find_parts(mains: Sequence[File], folders: Mapping[str, Folder]) -> list[Parts]:
    urls = list({main.folder for main in mains})
    regular = {url for url in urls if _is_regular(folders[url])}
    annotators = dict(
        zip(urls, attempt_each(lambda url: _annotators(folders[url]), urls), strict=True)
    )

    def parts_of(main: File) -> Parts:
        folder, likely = folders[main.folder], annotators[main.folder]
        if isinstance(likely, SourceError):
            raise likely
        files = [file for file in folder.namesakes(main, likely) if may_hold_annotations(file)]
        files += _data_namesakes(main, folder)
        if main.folder not in regular:
            files += _named_files(main, folder)
        return Parts(tuple(file for file in files if file != main))

    return [
        found if isinstance(found, Parts) else Parts(problem=str(found))
        for found in attempt_each(parts_of, mains)
    ]


def _named_files(main: File, folder: Folder) -> list[File]:
    header = read_headers([main])[main.url]
    if isinstance(header, WfdbHeader) and not header.segments:
        return _data(main, header, folder)
    if isinstance(header, UnreachableError) and isinstance(folder, UnlistedFolder):
        raise header
    if isinstance(header, WfdbHeader):
        names = [f"{name}.hea" for name in header.segment_names]
        segments = list(filter(None, map(partial(_required, folder), names)))
    else:
        segments = _likely_segments(main, folder)
    files = []
    for segment, its_header in zip(segments, read_headers(segments).values(), strict=True):
        if isinstance(its_header, UnreachableError) and isinstance(folder, UnlistedFolder):
            raise its_header
        # A header with segments is no segment, or records could hide each other.
        if not (isinstance(its_header, WfdbHeader) and its_header.segments):
            files += [segment, *_data_namesakes(segment, folder)]
        if isinstance(its_header, WfdbHeader):
            files += _data(segment, its_header, folder)
    return files


def _likely_segments(main: File, folder: Folder) -> list[File]:
    """A record whose header is damaged fails as one, and its segments do not become recordings."""
    try:
        names = named_segments(main.read_all(MAX_HEADER_BYTES))
    except SourceError:
        names = []
    numbered = re.compile(rf"{re.escape(main.stem)}_(\d{{4}}|layout)\.hea", re.IGNORECASE)
    found = [folder.find(f"{name}.hea") for name in names]
    if any(folder.find(f"{main.stem}_{first}.hea") for first in ("layout", "0000", "0001")):
        found += [file for file in folder.files if numbered.fullmatch(file.name)]
    return [file for file in dict.fromkeys(found) if file and file != main]


def _data(main: File, header: WfdbHeader, folder: Folder) -> list[File]:
    found = data_files(main, header, folder)
    return list(filter(None, (file or _required(folder, name) for name, file in found.items())))


def _required(folder: Folder, name: str) -> File | None:
    """A file that is known to be missing is a gap. One that is refused may be there."""
    file = folder.find(name)
    if file is None and (refusal := folder.refusal(name)):
        raise refusal
    return file


def _data_namesakes(main: File, folder: Folder) -> list[File]:
    return [file for file in folder.namesakes(main) if file.extension in kinds.DATA_EXTENSIONS]


def annotators_file(folder: UnlistedFolder) -> File | None:
    """A database with a folder for each subject has the file above those."""
    parent = folder.url.rpartition("/")[0]
    has_parent = not parent.endswith(":/")
    return folder.find(ANNOTATORS) or (
        UnlistedFolder(parent).find(ANNOTATORS) if has_parent else None
    )


def _annotators(folder: Folder) -> list[str]:
    file = annotators_file(folder) if isinstance(folder, UnlistedFolder) else None
    text = decode_leniently(file.read_all(MAX_HEADER_BYTES)).content if file else ""
    listed = re.findall(r"^\.?(\w+)", text, re.MULTILINE)[:_MOST_ANNOTATORS]
    return list(dict.fromkeys([USUAL_ANNOTATOR, *listed]))


def _is_regular(folder: Folder) -> bool:
    """Whether the names alone tell which files make each record, so that no header is read."""
    for file in folder.files:
        if file.extension in kinds.DOCUMENT_EXTENSIONS or not file.extension:
            continue
        extensions = {file.extension, *(other.extension for other in folder.namesakes(file))}
        if "hea" not in extensions or not extensions & kinds.DATA_EXTENSIONS:
            return False
    return bool(folder.files)
