"""Globs. A name that exists as it is written is never one."""

import re
from collections.abc import Callable

from fsspec.utils import glob_translate

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.ids import default_id
from holtercloud.formats.files import File, RefusedError, is_folder

_WILDCARD = re.compile(r"[*?[]")


def split_pattern(url: str) -> tuple[str, str] | None:
    """Give the folder that a glob starts from, and the rest of it."""
    protocol, separator, path = url.rpartition("://")
    first, *parts = path.split("/")
    root = protocol + separator + first
    for number, part in enumerate(parts):
        if _WILDCARD.search(part) and not _is_there(f"{root}/{part}"):
            return root, "/".join(parts[number:])
        root = f"{root}/{part}"
    return None


def matcher(root: str, pattern: str) -> Callable[[str], bool]:
    """Tests a file's URL. A pattern may name the file, its record or a folder above them."""
    try:
        glob = re.compile(glob_translate(re.sub(r"\*\*(?=[^/])", "**/*", pattern)), re.I)
    except (ValueError, re.error) as error:
        raise SourceError(f"{root}/{pattern}: it is not a valid pattern: {error}") from error

    def matches(url: str) -> bool:
        path = url[len(root) :].lstrip("/")
        folders = [path[: slash.start()] for slash in re.finditer("/", path)]
        return any(map(glob.match, [path, default_id(File(url, 0), root), *folders]))

    return matches


def _is_there(folder: str) -> bool:
    try:
        return is_folder(folder)
    except RefusedError:
        return False
