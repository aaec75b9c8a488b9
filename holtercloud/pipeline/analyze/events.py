"""The events table. A recording's events are kept in its entry, so they outlast the command."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from holtercloud._storage import Location, absolute_url
from holtercloud.archive import catalog
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.errors import SourceError
from holtercloud.formats.files import require_file
from holtercloud.formats.tables.reader import parse_table
from holtercloud.formats.tables.values import Spelling, read_moment
from holtercloud.measures.events import Event
from holtercloud.pipeline.cohort.covariates import some_of

Events = Mapping[str, list[Event]]  # by recording

_TIME_COLUMNS = ("time_s", "time")

log = logging.getLogger(__name__)


def read_events(location: Location | None, spelling: Spelling) -> Events | None:
    if location is None:
        return None
    table = parse_table(require_file(absolute_url(location)), "id", spelling)
    if table.problems:
        raise SourceError(table.problems[min(table.problems)])
    if "event" not in table.names or not set(_TIME_COLUMNS) & set(table.names):
        raise SourceError(
            f"{table.url}: an events table needs the columns id, event, and time_s or time; "
            f"it has {', '.join(table.names)}"
        )
    for note in table.notes:
        log.warning("%s", note)
    events: dict[str, list[Event]] = {}
    for line, row in table.rows.items():
        try:
            events.setdefault(row["id"], []).append(_event(row))
        except ValueError as error:
            raise SourceError(f"{table.place(line)}: {error}") from None
    return events


def _event(row: Mapping[str, Any]) -> Event:
    if row["event"] is None:
        raise ValueError("the event has no name")
    if sum(row.get(name) is not None for name in _TIME_COLUMNS) != 1:
        raise ValueError("give either time_s, the seconds since the start, or time, the clock time")
    at = _seconds(row, "time_s")
    spans_s = [_seconds(row, name) for name in ("before_s", "after_s")]
    if any(span_s is not None and span_s <= 0 for span_s in spans_s):
        raise ValueError("before_s and after_s must be above 0")
    return Event(str(row["event"]), _moment(row["time"]) if at is None else at, *spans_s)


def _seconds(row: Mapping[str, Any], name: str) -> float | None:
    if isinstance(value := row.get(name), str | bool):
        raise ValueError(f"{name} must hold numbers of seconds only")
    return None if value is None else float(value)


def _moment(value: Any) -> str:
    # A column that holds anything but times is left as it was written, and is no ISO text.
    if (moment := read_moment(str(value), "ymd")) != value or ":" not in str(moment):
        raise ValueError(
            "time must hold only hh:mm:ss or yyyy-mm-dd hh:mm:ss; seconds go in a column time_s"
        )
    return str(moment)


def events_of(entry: Entry) -> list[Event]:
    return [Event(**one) for one in entry.events]


def assign_events(
    store: Store, events: Events | None, recordings: Iterable[str]
) -> dict[str, Entry]:
    """Give each of these recordings the table's events, in place of those that it had.

    The result has the entries that changed.
    """
    if events is None:
        return {}
    entries, recordings = catalog.read_entries(store), set(recordings)
    if unmatched := events.keys() - recordings:
        log.warning("The events of these ids match no recording: %s", some_of(unmatched))
    changed = {
        name: events.get(name, [])
        for name in sorted(recordings)
        if events.get(name, []) != events_of(entries.get(name) or Entry(id=name))
    }
    if cleared := [name for name, listed in changed.items() if not listed]:
        log.warning("These had events, and have none in the new table: %s", some_of(cleared))
    return {name: _publish(store, name, listed) for name, listed in changed.items()}


def _publish(store: Store, recording: str, events: list[Event]) -> Entry:
    return catalog.publish(store, recording, lambda _: {"events": [asdict(one) for one in events]})
