"""The files in a folder, or below it."""

import os
import stat
from collections.abc import Iterator

from holtercloud._storage import filesystem
from holtercloud.formats.files import web
from holtercloud.formats.files.failures import RefusedError, reporting
from holtercloud.formats.files.file import File, local_file, remote_file

ARCHIVE_MARK = "holtercloud.json"
_SYSTEM_NAMES = {"__MACOSX", "$RECYCLE.BIN", "System Volume Information", "lost+found", "@eaDir"}


def list_files(folder: str, notes: list[str], *, recursive: bool) -> list[File]:
    """Give a folder's files, but for hidden ones and archives. A missing folder has none."""
    if web.is_web(folder):
        raise RefusedError(f"{folder}: a web server gives no listing")
    with reporting(folder, "listed"):
        if "://" in folder:
            return _list_remote(folder, notes, recursive)
        return list(_list_local(folder, notes, recursive))


def _list_local(root: str, notes: list[str], recursive: bool) -> Iterator[File]:
    pending: list[tuple[str, frozenset[str]]] = [(root, frozenset())]
    while pending:
        folder, ancestors = pending.pop()
        real = os.path.realpath(folder or "/")
        if real in ancestors:  # a link that leads in a circle
            continue
        try:
            entries = list(os.scandir(folder or "/"))
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            if folder == root:
                raise
            notes.append(f"{folder}: not searched: {error.strerror}")
            continue
        if recursive and any(entry.name == ARCHIVE_MARK for entry in entries):
            notes.append(_archive_note(folder))
            continue
        for entry in entries:
            if _is_hidden(entry.name):
                continue
            url = f"{folder.rstrip('/')}/{entry.name}"
            try:
                status = entry.stat()
            except OSError as error:
                notes.append(f"{url}: passed over: {error.strerror}")
                continue
            if file := local_file(url, status):
                yield file
            elif recursive and stat.S_ISDIR(status.st_mode):
                pending.append((url, ancestors | {real}))


def _list_remote(root: str, notes: list[str], recursive: bool) -> list[File]:
    fs, path = filesystem(root)
    try:
        infos = fs.find(path, detail=True).values() if recursive else fs.ls(path, detail=True)
    except FileNotFoundError:
        return []
    prefix = path.rstrip("/") + "/"
    below = {
        info["name"].removeprefix(prefix): info
        for info in infos
        if info["type"] == "file" and info["name"].startswith(prefix)
    }
    archives = tuple(
        name.removesuffix(ARCHIVE_MARK)
        for name in below
        if recursive and name.rpartition("/")[2] == ARCHIVE_MARK
    )
    notes.extend(_archive_note(f"{root}/{archive}".rstrip("/")) for archive in archives)
    return [
        remote_file(f"{root}/{name}", info)
        for name, info in below.items()
        if name.rpartition("/")[2]  # some tools mark a folder with an empty object
        and not name.startswith(archives)
        and not any(map(_is_hidden, name.split("/")))
    ]


def _archive_note(folder: str) -> str:
    return f"{folder}: not searched, since it is a holtercloud archive"


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in _SYSTEM_NAMES
