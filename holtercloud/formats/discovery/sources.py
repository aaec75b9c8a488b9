"""Finding the recordings that a SOURCE names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fsspec.utils import glob_translate

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SourceError
from holtercloud.formats.channels import list_names
from holtercloud.formats.discovery import kinds
from holtercloud.formats.discovery.ids import default_id, settle_ids
from holtercloud.formats.discovery.manifest import manifest_sources, neighbourhoods
from holtercloud.formats.discovery.sorting import group_all, group_named
from holtercloud.formats.files import File, find_file, is_folder, list_files
from holtercloud.formats.headerless.profile import Layout, read_layout
from holtercloud.formats.protocol import Source
from holtercloud.formats.reading import Reading

_WILDCARD = re.compile(r"[*?[]")


@dataclass(frozen=True)
class Found:
    sources: list[Source]  # sorted by id
    notes: list[str]  # for the user, such as the files that were passed over


def find_sources(source: Location, *, layout: Location | None = None, **options: Any) -> Found:
    """Find the recordings in a file, a WFDB record, a folder, a glob or a manifest.

    `layout` is the profile of files without a header. The other options say how a manifest is
    written, where it cannot tell: see `read_table`. A recording that cannot be read is still
    found, and fails when it is opened.
    """
    url = absolute_url(source)
    profile = None if layout is None else read_layout(layout)
    reading = Reading().overruled(options, "the options")
    notes: list[str] = []
    file = find_file(url)
    if file and _is_manifest(file, profile):
        sources = manifest_sources(file, profile, reading.spelling, notes)
    elif file is None and is_folder(url):
        sources = _search(url, None, profile, notes)
    elif file := file or find_file(f"{url}.hea") or find_file(f"{url}.HEA"):
        (group,) = group_named([file], neighbourhoods([file.url], [file]), profile)
        sources = [group.source(default_id(group.main, file.folder))]
    elif wildcard := _WILDCARD.search(url):
        root = url[: wildcard.start()].rpartition("/")[0]
        sources = _search(root, url[len(root) + 1 :], profile, notes)
    else:
        raise SourceError(f"{url}: there is no such file, folder, bucket or WFDB record")
    notes = [note.encode(errors="replace").decode() for note in notes]  # a name may not be UTF-8
    if not sources:
        expected = "WFDB (.hea), ISHNE, EDF, BDF or .ho2"
        raise SourceError("; ".join([f"{url}: no recordings were found in {expected}", *notes]))
    return Found(settle_ids(sources), notes)


def _is_manifest(file: File, layout: Layout | None) -> bool:
    head = file.read(0, kinds.HEAD_BYTES)
    if kinds.format_by_content(head) or (layout and file.extension in layout.extensions):
        return False
    return head.startswith(kinds.PARQUET_MAGIC) or file.extension in kinds.TABLE_EXTENSIONS


def _search(
    root: str, pattern: str | None, layout: Layout | None, notes: list[str]
) -> list[Source]:
    one_level = pattern is not None and re.fullmatch(r"[^/]*\.\w+", pattern)
    groups, strays = group_all(list_files(root, notes, recursive=not one_level), layout)
    if pattern is not None:
        try:
            glob = re.compile(glob_translate(re.sub(r"\*\*(?=[^/])", "**/*", pattern)), re.I)
        except (ValueError, re.error) as error:
            raise SourceError(f"{root}/{pattern}: it is not a valid pattern: {error}") from error

        def matches(file: File) -> bool:
            """A pattern may name a file, a record or a folder above them."""
            path = _below(file, root)
            folders = [path[: slash.start()] for slash in re.finditer("/", path)]
            return any(map(glob.match, [path, default_id(file, root), *folders]))

        groups = [group for group in groups if any(map(matches, group.files))]
        strays = list(filter(matches, strays))
    notes += _stray_notes(strays, root)
    return [group.source(default_id(group.main, root)) for group in groups]


def _stray_notes(strays: Sequence[File], root: str) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for file in strays:
        if file.extension in kinds.WFDB_DATA_EXTENSIONS:
            reason = "data without a .hea header or a layout profile"
        elif file.extension in kinds.PACKED_EXTENSIONS:
            reason = "compressed, and must be unpacked first"
        else:
            reason = "not recordings"
        by_reason.setdefault(reason, []).append(_below(file, root))
    return [
        f"passed over, as {reason}: {list_names(sorted(names))}"
        for reason, names in sorted(by_reason.items())
    ]


def _below(file: File, root: str) -> str:
    return file.url[len(root) :].lstrip("/")
