"""Derived and emphasizing leads as WFDB records. A worker writes them, a shard at a time."""

import posixpath
import re
import textwrap
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from holtercloud._storage import filesystem
from holtercloud.archive import derived, layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import PARTIAL_SUFFIX, Store
from holtercloud.ecg.types import Int64
from holtercloud.errors import ArchiveError
from holtercloud.leads.transform import Transform

STEPS_PER_MV = 1000
_RECORD_NAME = re.compile(r"[\w-]+", re.ASCII)
_COMMENT_WIDTH = 100  # WFDB's C library cuts a line at 255 bytes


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
    name = name if _RECORD_NAME.fullmatch(name) else layout.slug(name)
    for suffix, transform in transforms.items():
        reader = derived.DerivedReader(store, entry, transform)
        path = posixpath.join(folder, f"{name}_{suffix}")
        try:
            bits, (first, sums) = 16, _write_samples(reader, target, path, 16)
        except OverflowError:
            bits, (first, sums) = 32, _write_samples(reader, target, path, 32)
        header = _header(posixpath.basename(path), entry, transform, bits, first, sums)
        target.write(f"{path}.hea", header.encode("ascii", "replace"))


def _write_samples(
    reader: derived.DerivedReader, target: Store, path: str, bits: int
) -> tuple[Int64, Int64]:
    """Gives each lead's first sample, and the sum of all."""
    sharding, missing = reader.sharding, -(2 ** (bits - 1))
    first, sums = np.zeros((2, sharding.leads), np.int64)
    with _whole_file(target, f"{path}.dat") as file:
        for shard in range(sharding.shards):
            steps = np.rint(reader.millivolts(sharding.span(shard)) * STEPS_PER_MV)
            if (np.abs(steps) >= -missing).any():
                raise OverflowError(f"a derived sample does not fit into {bits} bits")
            frames = np.nan_to_num(steps, copy=False, nan=missing).T.astype(f"<i{bits // 8}", "C")
            first = frames[0].astype(np.int64) if shard == 0 else first
            sums += frames.sum(axis=0, dtype=np.int64)
            file.write(frames.tobytes())
    return first, sums


@contextmanager
def _whole_file(target: Store, path: str) -> Iterator[IO[bytes]]:
    fs, root = filesystem(target.url)
    partial = f"{root}/{path}.{uuid.uuid4().hex}{PARTIAL_SUFFIX}"
    with target.explained("write", path):
        try:
            with fs.open(partial, "wb") as file:
                yield file
            fs.mv(partial, f"{root}/{path}")
        finally:
            if fs.exists(partial):
                fs.rm_file(partial)


def _header(
    name: str, entry: Entry, transform: Transform, bits: int, first: Int64, sums: Int64
) -> str:
    assert entry.signal is not None
    lines = [f"{name} {len(first)} {entry.signal.rate_hz:.12g} {entry.signal.samples}"]
    checksums = sums.astype(np.int16)
    for lead, start, checksum in zip(transform.outputs, first, checksums, strict=True):
        lines.append(
            f"{name}.dat {bits} {STEPS_PER_MV}(0)/mV {bits} 0 {start} {checksum} 0 {lead} (derived)"
        )
    comments = [
        f"Not recorded, but derived from {', '.join(transform.inputs)} by {transform.name}.",
        transform.origin,
        *transform.assumptions,
    ]
    lines += [f"# {line}" for text in comments for line in textwrap.wrap(text, _COMMENT_WIDTH)]
    return "\n".join(lines) + "\n"
