"""Finding the recordings that a SOURCE names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats import kinds
from holtercloud.formats.channels import list_names
from holtercloud.formats.declaration import RecordingFiles
from holtercloud.formats.discovery.groups import Group
from holtercloud.formats.discovery.ids import default_id, settle_ids
from holtercloud.formats.discovery.manifest import manifest_sources
from holtercloud.formats.discovery.naming import as_main_file, group_of
from holtercloud.formats.discovery.patterns import matcher, split_pattern
from holtercloud.formats.discovery.records_file import RECORDS, listed_groups
from holtercloud.formats.discovery.sorting import Strays, group_all
from holtercloud.formats.files import File, Folder, RefusedError, find_file, is_folder, list_files
from holtercloud.formats.files.web import is_web
from holtercloud.formats.headerless.profile import read_layout
from holtercloud.formats.known import known_formats, recognised
from holtercloud.formats.protocol import Source
from holtercloud.formats.reading import Reading
from holtercloud.formats.signal_tables.recognition import holds_numbers
from holtercloud.formats.tables.cells import PARQUET_MAGIC


@dataclass(frozen=True)
class Found:
    sources: list[Source]  # sorted by id
    notes: list[str]  # for the user, such as the files that were passed over


def find_sources(source: Location, *, layout: Location | None = None, **options: Any) -> Found:
    """Find the recordings in a file, a WFDB record, a folder, a glob, a manifest or a RECORDS file.

    `layout` is the profile of files without a header, and `options` are the other fields of
    `Reading`. A recording that cannot be read is still found, and fails when it is opened.
    """
    url = source_url(source)
    profile = None if layout is None else read_layout(layout)
    reading = Reading().overruled(options | {"layout": profile}, "the options")
    notes: list[str] = []
    sources = _find(url, reading, notes)
    notes = [note.encode(errors="replace").decode() for note in notes]  # a name may not be UTF-8
    if not sources:
        expected = ", ".join(one.title for one in known_formats().values())
        raise SourceError("; ".join([f"{url}: no recordings were found ({expected})", *notes]))
    return Found(settle_ids(sources), notes)


def source_url(source: Location) -> str:
    url = absolute_url(source)
    if not is_web(url):
        return url
    url, _, query = url.partition("#")[0].partition("?")
    if query not in ("", "download"):  # as PhysioNet's links end
        raise SettingsError(
            f"{url}: a source's address is stored, so it cannot have a part after '?', which is "
            "often a secret; give that as the source option `params`"
        )
    return unquote(url).rstrip("/")


def _find(url: str, reading: Reading, notes: list[str]) -> list[Source]:
    refusals: list[RefusedError] = []

    def look(candidate: str) -> File | None:
        try:
            return find_file(candidate)
        except RefusedError as refusal:
            refusals.append(refusal)
            return None

    file = look(url)
    if file is None and not refusals and not is_web(url) and is_folder(url):
        return _search(url, None, reading, notes)
    if file and file.name == RECORDS:
        return _sources(listed_groups(file, reading, lambda _: True, notes), file.folder)
    if file and is_manifest(file, reading):
        return manifest_sources(file, reading, notes)
    if file is None and not re.fullmatch(r"\w+://[^/]*", url):  # a host alone is no record
        file = look(f"{url}.hea") or look(f"{url}.HEA")
    if file:
        return _sources([group_of(file, reading, notes)], file.folder)
    if glob := split_pattern(url):
        return _search(*glob, reading, notes)
    if refusals or is_web(url):
        return _search(url, None, reading, notes)
    raise SourceError(f"{url}: there is no such file, folder, bucket or WFDB record")


def is_manifest(file: File, reading: Reading) -> bool:
    if reading.layout and file.extension in reading.layout.extensions:
        return False
    files = RecordingFiles(file, Folder([file]), reading)
    extensions = kinds.TABLE_EXTENSIONS | kinds.SPREADSHEET_EXTENSIONS
    is_table = file.extension in extensions or files.head.startswith(PARQUET_MAGIC)
    return is_table and not recognised(files) and not holds_numbers(files)


def _search(root: str, pattern: str | None, reading: Reading, notes: list[str]) -> list[Source]:
    matches = (lambda _: True) if pattern is None else matcher(root, pattern)
    one_level = pattern is not None and re.fullmatch(r"[^/]*\.\w+", pattern)
    try:
        files = list_files(root, notes, recursive=not one_level)
    except RefusedError as refusal:
        return _sources(_unlisted(root, refusal, matches, reading, notes), root)
    groups, strays = group_all(files, reading, matches)
    notes += _stray_notes(strays, root)
    return _sources(groups, root)


def _unlisted(
    root: str,
    refusal: RefusedError,
    matches: Callable[[str], bool],
    reading: Reading,
    notes: list[str],
) -> list[Group]:
    try:
        records = find_file(f"{root}/{RECORDS}")
    except RefusedError as own_refusal:
        records, refusal = None, own_refusal if is_web(root) else refusal
    else:
        if records is None and is_web(root):
            raise SourceError(
                f"{root}: there is no such file or WFDB record, and no file {RECORDS} below it "
                "that lists a folder's recordings"
            ) from None
    if records is None:
        raise RefusedError(
            f"{refusal}. Without a listing, name a file that exists and may be read, or list the "
            f"recordings in a manifest or a file {RECORDS}"
        ) from refusal.__cause__

    def is_wanted(url: str) -> bool:
        return any(matches(url + extension) for extension in ("", ".hea", ".dat"))

    return listed_groups(records, reading, is_wanted, notes)


def _sources(groups: Sequence[Group], root: str) -> list[Source]:
    return [group.source(default_id(as_main_file(group), root)) for group in groups]


def _stray_notes(strays: Strays, root: str) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for file, reason in strays.items():
        by_reason.setdefault(reason, []).append(file.url[len(root) :].lstrip("/"))
    return [
        f"passed over, as {reason}: {list_names(sorted(names))}"
        for reason, names in sorted(by_reason.items())
    ]
