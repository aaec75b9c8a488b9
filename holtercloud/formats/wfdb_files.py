"""Finding the files that a WFDB header names, which may have been renamed or moved since."""

import unicodedata
from collections.abc import Iterable, Sequence

from holtercloud.errors import SourceError
from holtercloud.formats.files import File, read_heads
from holtercloud.formats.limits import MAX_HEADER_BYTES
from holtercloud.formats.wfdb_header import ABSENT, WfdbHeader, parse_header


class Folder:
    """The files of one folder, by name in any letter case."""

    def __init__(self, files: Iterable[File]) -> None:
        self.files = sorted(files, key=lambda file: file.url)
        self._exact = {file.name: file for file in self.files}
        self._folded = {_fold(file.name): file for file in self.files}
        self._by_stem: dict[str, list[File]] = {}
        for file in self.files:
            self._by_stem.setdefault(_fold(file.stem), []).append(file)

    def find(self, name: str) -> File | None:
        # A header reaches no file outside its own folder.
        name = name.replace("\\", "/").rpartition("/")[2]
        return self._exact.get(name) or self._folded.get(_fold(name))

    def namesakes(self, main: File) -> list[File]:
        """The files that differ from one in their extension alone."""
        alike = self._by_stem.get(_fold(main.stem), [])
        if sum(file.extension == main.extension for file in alike) > 1:
            alike = [file for file in alike if file.stem == main.stem]
        return [file for file in alike if file.url != main.url]

    def data_files(self, main: File, header: WfdbHeader) -> dict[str, File | None]:
        """Give the file for each name in a header's signal lines."""
        names = list(dict.fromkeys(line.file_name for line in header.signals if line.format))
        extensions = [name.rpartition(".")[2].lower() for name in names]
        # A renamed record still names its old data file, which may now be another record's.
        own = {file.extension: file for file in self.namesakes(main)}
        return {
            name: (own.get(extension) if extensions.count(extension) == 1 else None)
            or self.find(name)
            for name, extension in zip(names, extensions, strict=True)
            if name != ABSENT
        }

    def segment_headers(self, header: WfdbHeader) -> dict[str, File | None]:
        return {name: self.find(f"{name}.hea") for name, _ in header.segments if name != ABSENT}


def read_headers(files: Sequence[File]) -> dict[str, WfdbHeader | SourceError]:
    """Parse many headers, fetched together. Gives each, or why it is unusable, by its URL."""
    headers: dict[str, WfdbHeader | SourceError] = {
        file.url: SourceError(f"{file.url}: it is too large to be a WFDB header") for file in files
    }
    small = [file for file in files if file.size <= MAX_HEADER_BYTES]
    for file, content in zip(small, read_heads(small, MAX_HEADER_BYTES), strict=True):
        try:
            headers[file.url] = (
                parse_header(content, file.url) if isinstance(content, bytes) else content
            )
        except SourceError as error:
            headers[file.url] = error
    return headers


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
