"""Manifests: tables that name recordings by path, with their ids and covariates."""

import posixpath
import re
from dataclasses import replace
from typing import Any

from holtercloud._storage import absolute_url
from holtercloud.errors import HoltercloudError, SourceError
from holtercloud.formats.discovery.groups import Group
from holtercloud.formats.discovery.ids import default_id
from holtercloud.formats.discovery.naming import as_main_file, groups_at, missing_group
from holtercloud.formats.files import File
from holtercloud.formats.protocol import Source
from holtercloud.formats.reading import MANIFEST_COLUMNS, Reading
from holtercloud.formats.tables.reader import parse_table

# A row cannot send a worker to a web address, or through a file system that keeps a local cache.
_OBJECT_STORES = {"s3", "s3a", "gs", "gcs", "az", "abfs", "abfss"}
_TEXT_COLUMNS = tuple(name for name in MANIFEST_COLUMNS if name != "ecg_rate_hz")


def manifest_sources(manifest: File, reading: Reading, notes: list[str]) -> list[Source]:
    table = parse_table(manifest, "path", reading.spelling, texts=_TEXT_COLUMNS)
    notes += table.notes
    problems, named = dict(table.problems), {}
    for line, row in table.rows.items():
        try:
            named[line] = _resolve(row["path"], manifest), reading
            own = {name: row.get(name) for name in MANIFEST_COLUMNS}
            named[line] = named[line][0], reading.overruled(own, "the column")
        except HoltercloudError as error:
            problems.setdefault(line, f"{table.place(line)}: {error}")
    groups = {}
    for line, found in zip(named, groups_at(list(named.values()), notes), strict=True):
        if isinstance(found, Group):
            groups[line] = found
        else:
            problems.setdefault(line, f"{table.place(line)}: {found}")
    if table.rows and not groups:
        raise SourceError(f"none of the manifest's files was found; {problems[min(problems)]}")

    sources = []
    for line, row in table.rows.items():
        url = named[line][0] if line in named else manifest.url
        group = groups.get(line) or missing_group(url, problems[line])
        name = row.get("id") or (_id_by_path(group, manifest) if line in named else f"line {line}")
        source = group.source(name, _metadata(row))
        sources.append(replace(source, problem=problems.get(line, source.problem)))
    return sources


def _resolve(path: str | None, manifest: File) -> str:
    if not path:
        raise SourceError("the path is empty")
    if re.search(r"[\x00-\x1f]", path):
        raise SourceError("the path has control characters")
    path = path.replace("\\", "/").removeprefix("file://")
    protocol, is_url, _ = path.partition("://")
    own_protocol, is_remote, folder = manifest.folder.rpartition("://")
    if is_url and protocol not in _OBJECT_STORES:
        raise SourceError("a path must be local, or in an object store such as s3://")
    if is_url or re.match(r"/|~/|[A-Za-z]:/", path):
        return absolute_url(path)
    if not is_remote:
        return posixpath.normpath(f"{folder}/{path}")
    host, _, folder = folder.partition("/")  # ".." must not lead to another host or bucket
    return f"{own_protocol}://{host}{posixpath.normpath(posixpath.join('/', folder, path))}"


def _id_by_path(group: Group, manifest: File) -> str:
    """An id does not depend on the other rows, so that it stays when they change."""
    file = as_main_file(group)
    is_below = file.url.startswith(f"{manifest.folder}/")
    return default_id(file, manifest.folder if is_below else file.folder)


def _metadata(row: dict[str, Any]) -> dict[str, Any]:
    own = ("id", "path", *MANIFEST_COLUMNS)
    return {name: value for name, value in row.items() if name not in own}
