"""Reading a recording's corrections, and laying them over its stored analysis."""

from collections.abc import Iterable, Sequence

import pandas as pd

from holtercloud.archive import layout, results, tables
from holtercloud.archive.catalog import Entry
from holtercloud.archive.journal import Journal
from holtercloud.archive.schema import review as schema
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_analysed
from holtercloud.errors import ArchiveError
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.settings import MeasureSettings
from holtercloud.review import corrections
from holtercloud.review.sheet import Found, Sheet

_QUEUES_AT_ONCE = 100


class LostDecisionsError(ArchiveError):
    """An object of a journal is gone."""


def read_journal(store: Store, entry: Entry) -> Journal:
    """It is an error if it has lost decisions that the results have followed."""
    folder = layout.corrections_folder(entry.id)
    journal = Journal(store, folder, schema.CORRECTIONS).refreshed()
    if len(journal.decisions) < entry.review.decisions:
        journal = journal.refreshed()  # the listing may have met a merge
    if (lost := entry.review.decisions - len(journal.decisions)) > 0:
        raise LostDecisionsError(
            f"{store.url_of(folder)} has lost {lost:,} of its decisions, which nothing can make "
            "again: restore it from a backup, or give them up with `verify --requeue`"
        )
    return journal


def settings_of(entry: Entry) -> MeasureSettings:
    """Those of its measures, as far as this version has them."""
    stored = entry.measures.settings if entry.measures else {}
    return MeasureSettings(
        **{name: stored[name] for name in stored.keys() & MeasureSettings.model_fields.keys()}
    )


def found_of(entry: Entry, analysed: Analysed, settings: MeasureSettings) -> Found:
    assert entry.signal is not None
    return Found(entry.id, analysed, entry.signal.rate_hz, entry.signal.fingerprint, settings)


def read_found(store: Store, entry: Entry) -> Found:
    if entry.analysis is None or not entry.is_analysed:
        raise ArchiveError(f"{entry.id} has no current results: run `holtercloud analyze`")
    beats = results.read_beats(store, entry.analysis)
    beats.attrs = {}
    analysed = read_analysed(store, entry, beats, results.read_p_waves(store, entry.analysis))
    return found_of(entry, analysed, settings_of(entry))


def sheet_of(found: Found, journal: Journal) -> Sheet:
    return Sheet(found, journal.table, layout.key_of(found.signal, list(journal.decisions)))


def read_histories(store: Store, entries: Iterable[Entry]) -> pd.DataFrame:
    """As `Archive.corrections` gives them."""
    empty = tables.empty_frame(schema.CORRECTIONS).assign(state=pd.array([], "str"))
    parts = [_read_history(store, entry) for entry in entries if entry.has_corrections]
    history = pd.concat([empty, *parts], ignore_index=True).drop(columns=["step", "signal"])
    return history.assign(made_at=pd.to_datetime(history["made_at"], format="ISO8601", utc=True))


def _read_history(store: Store, entry: Entry) -> pd.DataFrame:
    """With the `state` of each correction."""
    journal = read_journal(store, entry)
    if journal.decisions and entry.is_analysed and (entry.lags or entry.review.unmet):
        return sheet_of(read_found(store, entry), journal).history
    signal = entry.signal.fingerprint if entry.signal else ""
    state = corrections.states(journal.table, signal)
    if not entry.is_analysed:
        state[(state == "applied") & (journal.table["action"] != "undo")] = "waiting"
    return journal.table.assign(state=pd.array(state, "str"))


def read_queues(store: Store, entries: Sequence[Entry]) -> pd.DataFrame:
    """The stored ones. One that is missing or lags behind the corrections is made here."""
    queues = [tables.empty_frame(schema.QUEUE)]
    for first in range(0, len(entries), _QUEUES_AT_ONCE):
        batch = entries[first : first + _QUEUES_AT_ONCE]
        paths = [_queue_path(entry) for entry in batch]
        contents = store.read_many(filter(None, paths))
        for entry, path in zip(batch, paths, strict=True):
            if path is None:
                queues.append(sheet_of(read_found(store, entry), read_journal(store, entry)).queue)
            elif path in contents:
                queues.append(tables.decode_table(contents[path], store.url_of(path)))
            else:
                raise store.missing(path)
            queues[-1].attrs = {}
    queue = pd.concat(queues, ignore_index=True)
    return queue.sort_values("priority", ascending=False, kind="stable", ignore_index=True)


def _queue_path(entry: Entry) -> str | None:
    if not (entry.is_analysed and entry.measures and entry.measures.review) or entry.lags:
        return None
    return f"{entry.measures.folder}/{results.QUEUE}"
