"""Finding the files that a WFDB header names, which may have been renamed or moved since."""

from collections.abc import Sequence

from holtercloud.errors import SourceError
from holtercloud.formats.files import File, Folder, attempt_each
from holtercloud.formats.limits import MAX_HEADER_BYTES
from holtercloud.formats.wfdb.header import ABSENT, WfdbHeader, parse_header


def data_files(main: File, header: WfdbHeader, folder: Folder) -> dict[str, File | None]:
    """Give the file for each name in a header's signal lines."""
    names = {line.file_name: None for line in header.signals if line.format}
    extensions = [name.rpartition(".")[2].lower() for name in names]
    namesakes = {file.extension: file for file in folder.namesakes(main, extensions)}
    found = {}
    for name, extension in zip(names, extensions, strict=True):
        named = folder.find(name)
        own = namesakes.get(extension) if extensions.count(extension) == 1 else None
        # A renamed record still names its old data file, which may now be another record's.
        found[name] = (own or named) if is_renamed(main, header) else (named or own)
    found.pop(ABSENT, None)
    return found


def is_renamed(main: File, header: WfdbHeader) -> bool:
    return header.name.casefold() != main.stem.casefold()


def segment_headers(header: WfdbHeader, folder: Folder) -> dict[str, File | None]:
    return {name: folder.find(f"{name}.hea") for name, _ in header.segments if name != ABSENT}


def read_headers(files: Sequence[File]) -> dict[str, WfdbHeader | SourceError]:
    """Parse many headers, fetched together. Gives each, or why it is unusable, by its URL."""

    def read(file: File) -> WfdbHeader:
        if file.size > MAX_HEADER_BYTES:
            raise SourceError(f"{file.url}: it is too large to be a WFDB header")
        return parse_header(file.read(0, file.size), file.url)

    return dict(zip((file.url for file in files), attempt_each(read, files), strict=True))
