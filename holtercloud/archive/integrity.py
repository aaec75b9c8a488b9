"""Checksums: each stored folder lists its objects, and the catalog holds that list's checksum."""

import json
from collections.abc import Mapping
from contextlib import suppress

from holtercloud.archive.catalog import Stored
from holtercloud.archive.layout import sha256, to_json
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

CHECKSUMS = "checksums.json"

Files = dict[str, bytes]  # by path within a folder
Checksums = dict[str, str]


class LostObjectError(ArchiveError):
    """An object was written, and is gone. Writing it again is likely to succeed."""


def write_files(store: Store, folder: str, files: Mapping[str, bytes]) -> Checksums:
    store.write_many({f"{folder}/{path}": content for path, content in files.items()})
    return {path: sha256(content) for path, content in files.items()}


def seal(store: Store, folder: str, checksums: Checksums) -> str:
    """Finish a folder, and give the checksum that stands for all of it."""
    # A run that was suspended for long may have had its first objects pruned. And SeaweedFS can
    # hide what is written to a pruned folder while it tidies that folder away.
    if lost := {f"{folder}/{path}" for path in checksums} - store.sizes(folder).keys():
        raise LostObjectError(f"{store.url_of(min(lost))} was deleted before it could be published")
    content = to_json(checksums)
    store.write(f"{folder}/{CHECKSUMS}", content)
    return sha256(content)


def write_sealed(store: Store, folder: str, files: Mapping[str, bytes]) -> str:
    """Write a whole folder, and give its checksum."""
    with suppress(LostObjectError):
        return seal(store, folder, write_files(store, folder, files))
    return seal(store, folder, write_files(store, folder, files))


def find_damage(store: Store, stored: Stored) -> list[str]:
    """Name each object of a folder that is missing or is not as it was written."""
    listing = f"{stored.folder}/{CHECKSUMS}"
    if damage := compare(store, {listing: stored.checksum}):
        return damage
    checksums = json.loads(store.read(listing))
    return compare(store, {f"{stored.folder}/{path}": sum_ for path, sum_ in checksums.items()})


def compare(store: Store, checksums: Checksums) -> list[str]:
    damage = []
    for path, expected in checksums.items():
        content = store.read_if_present(path)
        if content is None:
            damage.append(f"{path} is missing")
        elif sha256(content) != expected:
            damage.append(f"{path} is corrupt")
    return damage
