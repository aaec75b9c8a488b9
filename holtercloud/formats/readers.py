"""Opening a recording that was found."""

import json
from dataclasses import asdict, replace
from functools import lru_cache

from holtercloud.errors import SourceError
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.discovery.sorting import refuse_foreign
from holtercloud.formats.files import File, Folder
from holtercloud.formats.known import known_formats, recognised
from holtercloud.formats.protocol import Reader, Source
from holtercloud.formats.reading import Reading

_KEPT_READERS = 16


def open_reader(source: Source) -> Reader:
    """Read a recording's header.

    The sizes of its files are those that the search saw, so that all tasks agree on the length of
    a file that is still growing.
    """
    if source.problem is not None:
        raise SourceError(source.problem)
    if "://" in source.url and not format_of(source).sequential:  # that one keeps its place
        return _open_remote(json.dumps(asdict(replace(source, metadata={}))))
    return _open(source)


def format_of(source: Source) -> KnownFormat:
    if source.format not in known_formats():
        raise SourceError(
            source.problem or f"{source.url}: no plugin for the format {source.format} is installed"
        )
    return known_formats()[source.format]


@lru_cache(maxsize=_KEPT_READERS)
def _open_remote(described: str) -> Reader:
    """Segments or gaps can take thousands of requests, which a worker's next task is spared."""
    return _open(Source(**json.loads(described)))


def _open(source: Source) -> Reader:
    parent, _, main_name = source.url.rpartition("/")
    by_name = {
        name: File(f"{parent}/{name}", size, source.stamp)
        for name, size in source.options["files"].items()
    }
    reading = Reading.model_validate(source.options["reading"])
    files = RecordingFiles(by_name[main_name], Folder(by_name.values()), reading)
    if not files.main.size:
        raise SourceError(f"{source.url}: the file is empty")
    format = format_of(source)
    if source.options.get("is_unseen"):
        if (found := recognised(files)) is None:
            refuse_foreign(files)
        format = found or format
    reader: Reader = format.open(files)
    return reader
