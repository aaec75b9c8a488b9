"""Finding the recordings that a SOURCE names."""

import hashlib
from dataclasses import dataclass

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SourceError
from holtercloud.formats.files import find_file, list_files
from holtercloud.formats.protocol import Source
from holtercloud.formats.wfdb_files import Folder


@dataclass(frozen=True)
class Found:
    sources: list[Source]  # sorted by id
    notes: list[str]  # for the user, such as the files that were passed over


def find_sources(source: Location, *, layout: Location | None = None) -> Found:
    url, notes = absolute_url(source), []
    single = find_file(url) or find_file(f"{url}.hea")
    root = single.folder if single else url
    files = list_files(root, notes, recursive=not single)
    sources = []
    for parent in {file.folder for file in files}:
        folder = Folder(file for file in files if file.folder == parent)
        for main in folder.files:
            if main.extension == "hea" and (not single or single.stem == main.stem):
                members = [main, *folder.namesakes(main)]
                stamp = hashlib.sha256(
                    repr([(f.name, f.size, f.version) for f in members]).encode()
                )
                options = {"files": {file.name: file.size for file in members}}
                size = sum(file.size for file in members)
                name = main.url[len(root) + 1 : -4]
                sources.append(
                    Source(name, main.url, "wfdb", size, stamp.hexdigest()[:32], options)
                )
    if not sources:
        raise SourceError(f"{url}: no recordings were found")
    return Found(sorted(sources, key=lambda found: found.id), notes)
