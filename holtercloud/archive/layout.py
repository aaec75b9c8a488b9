"""Where things lie in an archive, and the marker that names its format."""

import hashlib
import json
import re
from typing import Any

from holtercloud._storage import Location, absolute_url
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

FORMAT = 2
MARKER = "holtercloud.json"
CATALOG = "recordings"
DATA = "data"
CORRECTIONS = "corrections"
AUDITS = "audits"
EXPECTED = "expected"
REMOVED = "removed"
RUNS = "runs"
LEASES = "leases"
COHORT_ZARR = "cohort.zarr"
COHORT_PARQUET = "cohort.parquet"

_SLUG_LENGTH = 60
_KEY_LENGTH = 16


def open_store(location: Location) -> Store:
    """Open an existing archive of a format that this version knows."""
    store = Store(absolute_url(location))
    marker = store.read_if_present(MARKER)
    if marker is None:
        store.check_bucket()
        raise ArchiveError(f"{store.url} is not a holtercloud archive: it has no {MARKER}")
    _check_format(store, marker)
    return store


def create_store(location: Location) -> Store:
    """Open an archive, and make it first where the place is empty."""
    store = Store(absolute_url(location))
    # Listed before the marker is read, so that a second run's new archive is not taken for clutter.
    others = [name for name in store.children() if not name.startswith((".", "lost+found"))]
    marker = store.read_if_present(MARKER)
    if marker is not None:
        _check_format(store, marker)
    elif others:
        raise ArchiveError(
            f"{store.url} is not empty (it holds {others[0]}) and is not a holtercloud archive: "
            "name a new or empty place for ARCHIVE"
        )
    else:
        store.check_bucket()
        store.write(MARKER, to_json({"format": FORMAT}))
    return store


def raise_format(store: Store) -> None:
    """The whole migration: what is stored stays readable, and older versions now keep away."""
    marker = store.read(MARKER)
    if _check_format(store, marker) < FORMAT:
        store.write(MARKER, to_json(json.loads(marker) | {"format": FORMAT}))


def _check_format(store: Store, marker: bytes) -> int:
    try:
        found = int(json.loads(marker)["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise ArchiveError(f"{store.url_of(MARKER)} is damaged: it names no format") from error
    if found > FORMAT:
        raise ArchiveError(
            f"{store.url} has archive format {found}, and this holtercloud reads up to format "
            f"{FORMAT}: upgrade holtercloud"
        )
    return found


def slug(recording: str) -> str:
    """A name for a recording's objects: readable, and safe in any file system, URL or glob."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", recording)[-_SLUG_LENGTH:].strip("_-")
    return f"{readable or 'recording'}-{sha256(recording.encode())[:12]}"


def entry_path(recording: str) -> str:
    return f"{CATALOG}/{slug(recording)}.json"


def data_folder(recording: str) -> str:
    return f"{DATA}/{slug(recording)}"


def corrections_folder(recording: str) -> str:
    return f"{CORRECTIONS}/{slug(recording)}"


def stage_folder(recording: str, stage: str, key: str) -> str:
    return f"{data_folder(recording)}/{stage}-{key}"


def key_of(*inputs: Any) -> str:
    """A short name for all that determines a result."""
    return sha256(to_json(inputs))[:_KEY_LENGTH]


def sha256(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


def to_json(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, allow_nan=False, separators=(",", ":")).encode()
