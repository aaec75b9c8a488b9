"""Checking all that is stored against its checksums."""

from collections.abc import Callable
from typing import Any

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import audits, catalog, cohort, integrity, layout, sheets
from holtercloud.archive.catalog import Entry, Failure
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.pipeline.outcome import Outcome, outcome_of
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import one_task

_LISTED_OBJECTS = 5


_COST_S = 0.5  # of a day


@documented
@uses_storage_options
def verify(
    archive: Location,
    *,
    requeue: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Check all that the archive holds against its checksums, and name what is missing or corrupt.

    Parameters
    ----------
    {archive}
    requeue : bool
        Mark the damaged parts, for the next run to make again. Corrections cannot be made again,
        so this gives up those that are missing. Without it, nothing is changed.
    {workers, scheduler, storage_options}

    Returns
    -------
    Outcome
        `done` has what is sound, and `failed` what is damaged. Beside the recordings, the cohort's
        own files count as "cohort.json", and an audit's as its folder.

    Examples
    --------
    >>> holtercloud.verify("study").failed
    {}
    """
    store = layout.open_store(archive)
    works = [
        one_task(name, _verify_recording, store, entry, requeue, cost_s=_COST_S)
        for name, entry in catalog.read_entries(store).items()
    ]
    if store.read_if_present(cohort.POINTER) is not None:
        works.append(one_task(cohort.POINTER, _verify_cohort, store, requeue, cost_s=_COST_S))
    works += [
        one_task(name, _verify_audit, store, name, cost_s=_COST_S) for name in audits.folders(store)
    ]
    with Cluster(workers, scheduler) as cluster:
        return outcome_of(drive(cluster, "Verifying", works, store))


def _verify_recording(store: Store, entry: Entry, requeue: bool) -> None:
    if entry.is_damaged:
        assert entry.failure is not None
        raise ArchiveError(entry.failure.reason)
    faults = [_fault(check, store, entry, requeue) for check in (_verify_data, _verify_corrections)]
    if any(faults):
        raise ArchiveError("; ".join(filter(None, faults)))


def _fault(check: Callable[..., None], *arguments: Any) -> str | None:
    try:
        check(*arguments)
    except ArchiveError as error:
        return str(error)
    return None


def _verify_corrections(store: Store, entry: Entry, requeue: bool) -> None:
    """Reading them checks them."""
    try:
        if entry.has_corrections:
            sheets.read_journal(store, entry)
    except sheets.LostDecisionsError:
        if requeue:
            catalog.publish(store, entry.id, lambda _: {"measures": None})
        raise


def _verify_audit(store: Store, folder: str) -> None:
    audits.read_audit(store, folder)


def _verify_data(store: Store, entry: Entry, requeue: bool) -> None:
    parts = {"signal": entry.signal, "analysis": entry.analysis, "measures": entry.measures}
    parts |= {"enhancement": entry.enhancement, "derived": entry.derived}
    damage = {name: integrity.find_damage(store, part) for name, part in parts.items() if part}
    if not (objects := [one for found in damage.values() for one in found]):
        return
    if requeue:
        changes: dict[str, Any] = {name: None for name, found in damage.items() if found}
        if damage.get("signal") or damage.get("analysis"):
            changes["measures"] = None
        if entry.signal is not None and damage["signal"]:
            # The samples stay readable as far as they go, until the source has been read again.
            source = entry.signal.source.model_copy(update={"stamp": ""})
            changes["signal"] = entry.signal.model_copy(update={"source": source})
            changes["failure"] = Failure(stage="ingest", reason=_report(damage["signal"], True))
        catalog.publish(store, entry.id, lambda _: changes)
    raise ArchiveError(_report(objects, requeue))


def _verify_cohort(store: Store, requeue: bool) -> None:
    published = cohort.current(store)
    if published is None:
        objects = [f"{cohort.POINTER} is corrupt"]
    else:
        objects = integrity.find_damage(store, published) or cohort.find_damaged_copies(store)
    if objects:
        if requeue:
            store.delete([cohort.POINTER])
        raise ArchiveError(_report(objects, requeue))


def _report(objects: list[str], requeued: bool) -> str:
    listed = objects[:_LISTED_OBJECTS]
    if more := len(objects) - len(listed):
        listed.append(f"so are {more} more")
    remedy = "the next run" if requeued else "after `verify --requeue`, the next run"
    return f"{'; '.join(listed)}; {remedy} makes this again"
