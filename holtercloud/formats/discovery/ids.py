"""Recordings' ids, which become paths in the archive and in exports."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from urllib.parse import quote

from holtercloud.formats.channels import list_names
from holtercloud.formats.files import File
from holtercloud.formats.protocol import Source

MAX_ID_BYTES = 200  # leaves room in a file name of 255 for what the archive adds


def default_id(file: File, root: str) -> str:
    """Give a file's path below a folder, without the extension."""
    return f"{file.folder}/{file.stem}"[len(root) :].lstrip("/")


def id_fault(name: str) -> str | None:
    """Say why a text cannot be an id."""
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        return "it has control characters, or bytes that are not UTF-8"
    if "\\" in name:
        return "it has a backslash"
    if name.startswith("/") or re.match(r"[A-Za-z]:", name):
        return "it is an absolute path"
    if any(not part.strip(". ") for part in name.split("/")):
        return 'a part of it is empty, "." or ".."'
    if len(name.encode()) > MAX_ID_BYTES:
        return f"it is longer than {MAX_ID_BYTES} bytes"
    return None


def settle_ids(sources: Iterable[Source]) -> list[Source]:
    """Give sources with safe and unique ids, in order. Those that had none carry a problem."""
    by_id: dict[str, list[Source]] = {}
    for source in sources:
        # macOS stores accents apart from their letters, and other systems do not.
        source = replace(source, id=unicodedata.normalize("NFC", source.id))
        if fault := id_fault(source.id):
            source = _refused(source, fault)
        by_id.setdefault(source.id, []).append(source)
    return [_only(by_id[name]) for name in sorted(by_id)]


def _refused(source: Source, fault: str) -> Source:
    """Its failure is recorded under a harmless spelling of the id."""
    harmless = quote(source.id, safe="", errors="replace").replace(".", "%2E")
    url = source.url.encode(errors="replace").decode()
    problem = (
        f"{url}: {source.id[:MAX_ID_BYTES]!r} cannot be its id, since {fault}. "
        "Rename it, or give it another id in a manifest"
    )
    return replace(source, id=harmless[-MAX_ID_BYTES:] or "%", url=url, problem=problem)


def _only(rivals: list[Source]) -> Source:
    first = min(rivals, key=lambda source: source.url)
    if len(rivals) == 1:
        return first
    urls = list_names(sorted(source.url for source in rivals))
    problem = (
        f"{len(rivals)} recordings would have the id {first.id!r}, so none is read: {urls}. "
        "Rename them, or give each its own id in a manifest"
    )
    return replace(first, problem=problem)
