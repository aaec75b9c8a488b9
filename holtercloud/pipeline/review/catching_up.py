"""Measures again the recordings whose results lag behind their corrections. No signal is read."""

import logging
from collections.abc import Iterable
from typing import Any

from holtercloud.archive import catalog, sheets
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.pipeline.analyze.measuring import Measuring, measure_stored
from holtercloud.pipeline.outcome import Outcome, outcome_of
from holtercloud.pipeline.runtime.calls import drive_calls, is_few

log = logging.getLogger(__name__)


def catch_up(store: Store, entries: Iterable[Entry], *, here: bool = False) -> Outcome:
    """The caller holds a lease. Each recording keeps the settings that it was measured with."""
    calls = {}
    for entry in entries:
        if entry.lags and entry.is_analysed:
            measuring = Measuring.of(sheets.settings_of(entry))
            for loss in measuring.losses(entry):
                log.warning("%s: %s", entry.id, loss)
            calls[entry.id] = (_measure_again, store, entry.id, measuring)
    finished = drive_calls("Applying corrections", calls, store, here=here or is_few(calls))
    for name, warnings in finished.results.items():
        for warning in warnings:
            log.warning("%s: %s", name, warning)
    return outcome_of(finished)


def _measure_again(store: Store, recording: str, measuring: Measuring) -> tuple[str, ...]:
    """Give the warnings. Another command may have done it since the entry was read."""
    entry = catalog.read_entry(store, recording)
    if entry is None or not (entry.lags and entry.is_analysed):
        return ()
    measures = measure_stored(store, entry, measuring)

    def changes(current: Entry) -> dict[str, Any]:
        """An analysis that has ended meanwhile stays. If it lags too, that shows."""
        same = current.analysis == entry.analysis
        same &= sheets.settings_of(current) == sheets.settings_of(entry)
        return {"measures": measures} if same else {}

    catalog.publish(store, recording, changes)
    return measures.warnings
