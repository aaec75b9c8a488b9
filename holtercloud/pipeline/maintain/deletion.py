"""The two commands that delete: prune and remove."""

import json
import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import audits, catalog, cohort, journal_objects, layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.leases import leased, spent_leases
from holtercloud.archive.store import PARTIAL_SUFFIX, Store
from holtercloud.errors import ArchiveError
from holtercloud.pipeline.cohort.summary import drop_recording
from holtercloud.reports import pages

_ERASED = "(removed)"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pruned:
    """How much `prune` deleted, or would have.

    Attributes
    ----------
    objects : int
        The number of files, or of objects in a bucket.
    size_bytes : int
        Their total size.

    Examples
    --------
    >>> spare_mb = holtercloud.prune("study", dry_run=True).size_bytes / 1e6
    """

    objects: int
    size_bytes: int


@documented
@uses_storage_options
def prune(
    archive: Location, *, dry_run: bool = False, storage_options: StorageOptions | None = None
) -> Pruned:
    """Delete what killed runs left, and results that newer ones have replaced.

    Corrections and audits stay. It refuses to start while another command writes to the archive.

    Parameters
    ----------
    {archive}
    dry_run : bool
        Only count what would be deleted.
    {storage_options}

    Returns
    -------
    Pruned
        The number of objects, and their size.

    Examples
    --------
    >>> freed = holtercloud.prune("study")
    >>> holtercloud.prune("study", dry_run=True).objects
    0
    """
    store = layout.open_store(archive)
    with leased(store, "prune", deletes=True):
        sizes = store.sizes("")
        entries = catalog.read_entries(store).values()
        unfinished, marks = journal_objects.abandoned(store)
        unused = {
            *unfinished,
            *_unpublished_data(store, entries, sizes),
            *_old_summaries(store),
            *pages.superseded(store),
            *spent_leases(store),
            *(path for path in sizes if _is_partial(path)),
        } & sizes.keys()
        if not dry_run:
            store.delete(sorted(unused))
            store.delete(marks)  # without its mark, half a table would count
        unused |= sizes.keys() & marks
    return Pruned(len(unused), sum(sizes[path] for path in unused))


def _is_partial(path: str) -> bool:
    # A run that waits for this one may be writing its lease right now.
    return path.endswith(PARTIAL_SUFFIX) and not path.startswith(f"{layout.LEASES}/")


def _unpublished_data(store: Store, entries: Iterable[Entry], paths: Iterable[str]) -> list[str]:
    used = set()
    for entry in entries:
        if entry.is_damaged:
            raise ArchiveError(f"{store.url_of(entry.id)} is damaged, so nothing was deleted")
        used |= {stored.folder for stored in entry.folders}
    if cohort.current(store) is not None:
        # Queries go from the cohort table to the beats, even if it is older than the results.
        linked = cohort.read_table(store)[["beats_path", "episodes_path"]].to_numpy().ravel()
        used |= {path.rpartition("/")[0] for path in linked}
    data = [path for path in paths if path.startswith(f"{layout.DATA}/")]
    return [path for path in data if "/".join(path.split("/")[:3]) not in used]


def _old_summaries(store: Store) -> list[str]:
    summaries = store.sizes(cohort.SUMMARIES)
    if (published := cohort.current(store)) is None:
        return list(summaries)
    cohort.refresh_copies(store)
    old = [path for path in summaries if not path.startswith(f"{published.folder}/")]
    return old + cohort.unused_copies(store)


@documented
@uses_storage_options
def remove(
    archive: Location,
    recording: str,
    *,
    readmit: bool = False,
    storage_options: StorageOptions | None = None,
) -> None:
    """Erase a recording and all that was derived from it, with its corrections, for good.

    Its source files stay, and later runs pass over its id.

    Parameters
    ----------
    {archive, recording}
    readmit : bool
        Let later runs take the id in again. This serves for one that was removed earlier, too.
    {storage_options}

    Raises
    ------
    ArchiveError
        If anything of it cannot be deleted. The message names the object.

    Examples
    --------
    >>> holtercloud.remove("study", "101")
    >>> study.recordings()
    ['100']
    """
    store, recording = layout.open_store(archive), str(recording)
    with leased(store, "remove", deletes=True):
        entry, expected = catalog.read_entry(store, recording), catalog.read_expected(store)
        known = entry or any(recording in names for names in expected.values())
        if not known and not catalog.removed_among(store, [recording]):
            raise ArchiveError(f"{store.url} has no recording {recording!r}")
        try:
            # The mark comes first, so that a removal that was interrupted can be repeated.
            catalog.set_removed(store, recording, True)
            is_versioned = store.keeps_old_versions(catalog.removal_path(recording))
            _erase(store, recording, entry, expected)
        except ArchiveError as error:
            raise ArchiveError(
                f"{recording} is NOT erased: {str(error).rstrip('.')}. Mend that, and try again"
            ) from error
        catalog.set_removed(store, recording, not readmit)
    if is_versioned:
        log.warning(
            "%s is in a versioned bucket, whose old versions still hold %s: erase them too",
            *(store.url, recording),
        )


def _erase(
    store: Store, recording: str, entry: Entry | None, expected: Mapping[str, list[str]]
) -> None:
    _erase_from_runs(store, recording, entry)
    store.delete([layout.entry_path(recording)])
    store.delete_folder(layout.data_folder(recording))
    store.delete_folder(layout.corrections_folder(recording))
    audits.forget(store, recording)
    for path, names in expected.items():
        if recording in names:
            store.write(path, layout.to_json([name for name in names if name != recording]))
    drop_recording(store, recording)
    if cohort.current(store) is None:
        cohort.withdraw(store)  # copies outlive a pointer that was damaged
    store.delete(_old_summaries(store))
    pages.erase(store, recording)
    if store.is_local:  # a killed write leaves its text, be it the entry or the cohort's table
        others = [name for name in store.children() if name not in (layout.DATA, "lost+found")]
        below = [path for name in others for path in store.sizes(name)]
        store.delete(filter(_is_partial, others + below))


def _erase_from_runs(store: Store, recording: str, entry: Entry | None) -> None:
    """Run records name a recording where it failed, or where it was a source by itself."""
    url = entry.signal.source.url if entry and entry.signal else None
    own_source = re.compile(re.escape(url.rpartition(".")[0]) + r"(\.\w+)?") if url else None

    def erase(node: dict[str, Any]) -> dict[str, Any]:
        node.get("failures", {}).pop(recording, None)
        if own_source and own_source.fullmatch(str(node["arguments"].get("source"))):
            node["arguments"]["source"] = _ERASED
        return node

    paths = [path for path in store.sizes(layout.RUNS) if path.endswith(".json")]
    for path, content in store.read_many(paths).items():
        erased = erase(json.loads(content))
        if erased != json.loads(content):
            store.write(path, json.dumps(erased, indent=1).encode())
