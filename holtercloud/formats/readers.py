"""Opening a recording that was found."""

from holtercloud.errors import SourceError
from holtercloud.formats.files import File
from holtercloud.formats.protocol import Reader, Source
from holtercloud.formats.wfdb_files import Folder
from holtercloud.formats.wfdb_record import WfdbReader


def open_reader(source: Source) -> Reader:
    """Read a recording's header. The sizes of its files are those that the search saw."""
    if source.problem is not None:
        raise SourceError(source.problem)
    parent, _, name = source.url.rpartition("/")
    files = {name: File(f"{parent}/{name}", size) for name, size in source.options["files"].items()}
    return WfdbReader(files[name], Folder(files.values()))
