"""Opening a recording that was found."""

import json
from dataclasses import asdict, replace
from functools import lru_cache

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.kinds import HEAD_BYTES, format_by_content
from holtercloud.formats.edf.reader import EdfReader
from holtercloud.formats.files import File, Folder
from holtercloud.formats.headerless.profile import Layout
from holtercloud.formats.headerless.reader import RawReader
from holtercloud.formats.ishne import IshneReader
from holtercloud.formats.protocol import Reader, Source
from holtercloud.formats.wfdb.reader import WfdbReader

_KEPT_READERS = 16


def open_reader(source: Source) -> Reader:
    """Read a recording's header.

    The sizes of its files are those that the search saw, so that all tasks agree on the length of
    a file that is still growing.
    """
    if source.problem is not None:
        raise SourceError(source.problem)
    if "://" in source.url:
        return _open_remote(json.dumps(asdict(replace(source, metadata={}))))
    return _open(source)


@lru_cache(maxsize=_KEPT_READERS)
def _open_remote(described: str) -> Reader:
    """Segments or gaps can take thousands of requests, which a worker's next task is spared."""
    return _open(Source(**json.loads(described)))


def _open(source: Source) -> Reader:
    parent, _, main_name = source.url.rpartition("/")
    files = {name: File(f"{parent}/{name}", size) for name, size in source.options["files"].items()}
    main, folder = files[main_name], Folder(files.values())
    if not main.size:
        raise SourceError(f"{main.url}: the file is empty")
    if source.format == "wfdb":
        return WfdbReader(main, folder)
    match format_by_content(main.read(0, HEAD_BYTES)) or source.format:
        case "edf":
            return EdfReader(main)
        case "ishne":
            return IshneReader(main, folder)
        case _:
            return RawReader(main, Layout.model_validate(source.options["layout"]))
