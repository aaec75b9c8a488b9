"""Manifests: tables that name recordings by path, with their ids and covariates."""

import posixpath
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from holtercloud._storage import absolute_url
from holtercloud.errors import HoltercloudError, SourceError
from holtercloud.formats.discovery import kinds
from holtercloud.formats.discovery.ids import default_id
from holtercloud.formats.discovery.sorting import Group, by_folder, group_named
from holtercloud.formats.files import File, Folder, list_files
from holtercloud.formats.headerless.profile import Layout
from holtercloud.formats.protocol import Source
from holtercloud.formats.tables.reader import parse_table
from holtercloud.formats.tables.values import Spelling

# A row cannot send a worker to a web address, or through a file system that keeps a local cache.
_OBJECT_STORES = {"s3", "s3a", "gs", "gcs", "az", "abfs"}
_MOST_LISTINGS = 20  # for more folders of a bucket, one listing of all below them is faster


def manifest_sources(
    manifest: File, layout: Layout | None, spelling: Spelling, notes: list[str]
) -> list[Source]:
    table = parse_table(manifest, "path", spelling)
    notes += table.notes
    problems, urls = dict(table.problems), {}
    for line, row in table.rows.items():
        try:
            urls[line] = _resolve(row["path"], manifest)
        except HoltercloudError as error:
            problems.setdefault(line, f"{table.place(line)}: {error}")
    failures: dict[str, SourceError] = {}
    folders = neighbourhoods(urls.values(), failures=failures)
    files = {}
    for line, url in urls.items():
        parent, _, name = url.rpartition("/")
        if file := folders[parent].find(name) or folders[parent].find(f"{name}.hea"):
            files[line] = file
        else:
            cause = failures.get(parent, f"{url}: there is no such file or WFDB record")
            problems.setdefault(line, f"{table.place(line)}: {cause}")
    if table.rows and not files:
        raise SourceError(f"none of the manifest's files was found; {problems[min(problems)]}")
    groups = dict(zip(files, group_named(list(files.values()), folders, layout), strict=True))

    sources = []
    for line, row in table.rows.items():
        group = groups.get(line) or Group(File(urls.get(line, manifest.url), 0), "unknown")
        name = row.get("id") or (
            _id_by_path(group.main, manifest) if line in urls else f"line {line}"
        )
        source = group.source(name, _metadata(row))
        sources.append(replace(source, problem=problems.get(line, source.problem)))
    return sources


def neighbourhoods(
    urls: Iterable[str], known: Sequence[File] = (), failures: dict[str, SourceError] | None = None
) -> dict[str, Folder]:
    """List the folders that hold some URLs. One that cannot be listed has the `known` files."""
    parents = {url.rpartition("/")[0] for url in urls}
    by_bucket: dict[str, list[str]] = {}
    for parent in sorted(parents):
        bucket = re.match(r"\w+://[^/]*", parent)
        by_bucket.setdefault(bucket[0] if bucket else "", []).append(parent)
    files = []
    for bucket_url, members in by_bucket.items():
        if bucket_url and len(members) > _MOST_LISTINGS:
            common = posixpath.commonprefix([f"{member}/" for member in members])
            listings = [(common.rpartition("/")[0], members)]
        else:
            listings = [(member, [member]) for member in members]
        for root, covered in listings:
            try:
                files += list_files(root, [], recursive=len(covered) > 1)
            except HoltercloudError as error:
                if failures is not None:
                    failures.update(dict.fromkeys(covered, SourceError(str(error))))
    found = by_folder(file for file in [*files, *known] if file.folder in parents)
    return {parent: found.get(parent) or Folder([]) for parent in parents}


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
    return own_protocol + is_remote + posixpath.normpath(f"{folder}/{path}")


def _id_by_path(file: File, manifest: File) -> str:
    """An id does not depend on the other rows, so that it stays when they change."""
    if file.extension not in kinds.FORMAT_BY_EXTENSION and not file.version:
        file = replace(file, url=f"{file.url}.hea")  # a missing record, named without extension
    is_below = file.url.startswith(f"{manifest.folder}/")
    return default_id(file, manifest.folder if is_below else file.folder)


def _metadata(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name not in ("id", "path")}
