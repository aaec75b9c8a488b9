"""Listings and ranged reads, local or remote, that fail with SourceError alone."""

from holtercloud.formats.files.failures import RefusedError, UnreachableError
from holtercloud.formats.files.file import File, find_file, is_folder, require_file
from holtercloud.formats.files.folders import Folder, UnlistedFolder, by_folder, neighbourhoods
from holtercloud.formats.files.listing import list_files
from holtercloud.formats.files.parallel import attempt_each

__all__ = [
    "File",
    "Folder",
    "RefusedError",
    "UnlistedFolder",
    "UnreachableError",
    "attempt_each",
    "by_folder",
    "find_file",
    "is_folder",
    "list_files",
    "neighbourhoods",
    "require_file",
]
