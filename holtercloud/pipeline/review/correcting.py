"""The command that stores a table of corrections, and makes the results follow."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from holtercloud._docstrings import documented
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import catalog, journal_objects, layout, sheets
from holtercloud.archive.catalog import Entry
from holtercloud.archive.journal import Journal, new_name
from holtercloud.archive.store import Store
from holtercloud.errors import SettingsError
from holtercloud.formats.tables.values import Decimal, Spelling
from holtercloud.pipeline.cohort.summary import summarize_store, with_failures
from holtercloud.pipeline.deliver.reporting import report_store
from holtercloud.pipeline.outcome import Outcome
from holtercloud.pipeline.review.catching_up import catch_up
from holtercloud.pipeline.review.table import Line, read_lines, refusal
from holtercloud.pipeline.runtime.calls import is_few
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.run_record import recorded
from holtercloud.reports import pages
from holtercloud.review.corrections import Correction, as_rows

log = logging.getLogger(__name__)


@documented
@uses_storage_options
def correct(
    archive: Location,
    table: Location | pd.DataFrame | None = None,
    *,
    reviewer: str | None = None,
    undo: str | None = None,
    report: bool = True,
    encoding: str | None = None,
    decimal: Decimal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Store a person's corrections, and bring the measures and the cohort up to date.

    The table is stored whole or not at all, as one decision, and kept for good. It is laid over
    every later analysis too. No signal is read. See docs/using/review.md.

    Parameters
    ----------
    {archive}
    table : path, URL or DataFrame, optional
        A row per correction, with `id`, `reviewer`, `action`, `time_s`, `value`, and where needed
        `end_s` and `note`. A later row overrules an earlier one. The actions:

        - "label": the beat within 0.15 s of `time_s` is `value`: N, S, V, F, Q or /.
        - "insert": there is a beat at `time_s`, with the label `value`.
        - "delete": the beat at `time_s` is none.
        - "rhythm": from `time_s` to `end_s` the rhythm is `value`, such as "af" or "noise".
        - "undo": the decision `value` is taken back for this recording.

        Without a table, the results only catch up with the corrections that are stored.
    reviewer : str, optional
        Who decided, for rows that name nobody, and for `undo`.
    undo : str, optional
        In place of a table: a `decision` of `Archive.corrections`, to take back in all recordings.
        To undo an undo is to redo.
    report : bool
        Whether to bring the static reports up to date as well, if the archive has any.
    {encoding, decimal, workers, scheduler, storage_options}

    Returns
    -------
    Outcome
        `done` has the recordings whose results were made again, and `unchanged` those of the table
        that needed nothing. The corrections of one that `failed` are stored all the same.

    Raises
    ------
    SourceError
        For a bad row, which it names. Nothing has been stored then.

    Examples
    --------
    >>> rows = [("100", "label", 59.98, None, "S"), ("100", "rhythm", 90, 100, "noise")]
    >>> table = pd.DataFrame(rows, columns=["id", "action", "time_s", "end_s", "value"])
    >>> holtercloud.correct("study", table, reviewer="AB")
    Outcome(done=('100',), unchanged=(), failed={})
    """
    if undo is not None and (table is not None or not (reviewer or "").strip()):
        raise SettingsError("undo takes a reviewer, and no table")
    store = layout.open_store(archive)
    spelling = Spelling(encoding, None, decimal)
    lines = [] if table is None else read_lines(table, spelling, reviewer)
    with Cluster(workers, scheduler):
        with recorded(store, "correct") as record:
            entries = catalog.read_entries(store)
            if undo is not None:
                lines = _undoing(store, entries, undo, str(reviewer).strip())
            named = _store(store, entries, lines)
            outcome = catch_up(store, catalog.read_entries(store).values())
            waiting = {name for name in named if not entries[name].is_analysed}
            for name in sorted(waiting):
                log.warning("%s: its corrections wait for `holtercloud analyze`", name)
            unchanged = sorted(named - {*outcome.done, *outcome.failed})
            record.outcome = replace(outcome, unchanged=tuple(unchanged))
        if not any(entry.is_analysed for entry in entries.values()):
            return record.outcome
        return with_failures(
            record.outcome, follow(store, report=report, here=is_few(outcome.done))
        )


def follow(store: Store, *, report: bool, here: bool = False) -> dict[str, str]:
    """Bring the cohort, and any reports, up to date. Give the recordings that failed."""
    failed: dict[str, str] = summarize_store(store, None, None).attrs["failed"]
    if report and store.read_if_present(pages.INDEX, 0, 1) is not None:
        failed |= report_store(store, here=here).failed
    return failed


def _undoing(store: Store, entries: Mapping[str, Entry], undo: str, reviewer: str) -> list[Line]:
    corrected = (entry for entry in entries.values() if entry.has_corrections)
    names = [one.id for one in corrected if undo in sheets.read_journal(store, one).decisions]
    if not names:
        raise SettingsError(f"undo: {store.url} has no decision {undo!r}")
    return [Line("undo", name, reviewer, None, Correction("undo", value=undo)) for name in names]


def _store(store: Store, entries: Mapping[str, Entry], lines: Sequence[Line]) -> set[str]:
    """Give the recordings that the lines name. All are checked before one is written."""
    journals: dict[str, Journal] = {}
    checked, decision, objects = defaultdict(list), new_name(), {}
    for line in lines:
        entry = entries.get(line.recording)
        if entry is None or entry.signal is None:
            raise refusal(line.place, f"{store.url} has no recording {line.recording!r}")
        if entry.id not in journals:
            journals[entry.id] = sheets.read_journal(store, entry)
        try:
            correction = line.correction.checked(entry.signal.samples / entry.signal.rate_hz)
        except ValueError as error:
            raise refusal(line.place, error) from None
        if correction.action == "undo" and correction.value not in journals[entry.id].decisions:
            raise refusal(line.place, f"{entry.id} has no decision {correction.value!r}")
        checked[entry.id].append(replace(line, correction=correction))
    for name, own in checked.items():
        rows = _rows(entries[name], own)
        if not _repeats(journals[name], rows):
            path, content = journals[name].encode(rows, decision, token=decision)
            objects[path] = content
    if objects:
        journal_objects.write_together(store, objects, decision)
        log.info("Stored as the decision %s, which `correct --undo` takes back", decision)
    return set(checked)


def _rows(entry: Entry, lines: Sequence[Line]) -> pd.DataFrame:
    assert entry.signal is not None
    return as_rows(line.correction for line in lines).assign(
        recording=entry.id,
        reviewer=pd.array([line.reviewer for line in lines], "str"),
        note=pd.array([line.note for line in lines], "str"),
        signal=entry.signal.fingerprint,
    )


def _repeats(journal: Journal, rows: pd.DataFrame) -> bool:
    """Whether this is the last decision again, as when a killed command is run once more."""
    if not journal.decisions:
        return False
    last = [*journal.decisions.values()][-1][list(rows)]
    return last.reset_index(drop=True).equals(rows.reset_index(drop=True))
