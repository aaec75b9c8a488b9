"""Derived and emphasizing leads as WFDB records. A worker writes them, a shard at a time."""

import posixpath

from holtercloud.archive import derived, layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.formats.wfdb.writer import is_record_name, write_record
from holtercloud.leads.transform import Transform


def write_leads(store: Store, entry: Entry, target: Store) -> None:
    """Write `<id>_derived` and `<id>_emphasis`, where the recording has such leads."""
    if target.read_if_present(f"{entry.id}.beats") is None:
        raise ArchiveError(f"the workers do not see {target.url}: export to a shared place")
    transforms = {}
    if entry.is_derived:
        transforms["derived"] = derived.read_transform(store, entry)
    if entry.enhancement is not None and entry.is_enhanced and entry.enhancement.targets:
        enhancement = derived.read_enhancement(store, entry)
        transforms["emphasis"] = derived.emphasizing_transform(enhancement)
    folder, name = posixpath.split(entry.id)
    name = name if is_record_name(name) else layout.slug(name)
    for suffix, transform in transforms.items():
        _write(store, entry, transform, target, posixpath.join(folder, f"{name}_{suffix}"))


def _write(store: Store, entry: Entry, transform: Transform, target: Store, path: str) -> None:
    reader = derived.DerivedReader(store, entry, transform)
    sharding = reader.sharding
    write_record(
        lambda extension: target.writing(f"{path}.{extension}"),
        posixpath.basename(path),
        sharding.grid.rate_hz,
        [f"{lead} (derived)" for lead in transform.outputs],
        lambda: (reader.millivolts(sharding.span(shard)) for shard in range(sharding.shards)),
        [
            f"Not recorded, but derived from {', '.join(transform.inputs)} by {transform.name}.",
            transform.origin,
            *transform.assumptions,
        ],
    )
