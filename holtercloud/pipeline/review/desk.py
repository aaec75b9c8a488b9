"""What the editor works with: each decision is stored at once, and the results follow later."""

import logging
import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from holtercloud.archive import catalog, layout, sheets
from holtercloud.archive.catalog import Entry
from holtercloud.archive.journal import Journal, new_name
from holtercloud.archive.leases import leased
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError, HoltercloudError, SettingsError
from holtercloud.pipeline.review.auditing import Judging
from holtercloud.pipeline.review.catching_up import catch_up
from holtercloud.pipeline.review.correcting import follow
from holtercloud.review import corrections
from holtercloud.review.corrections import MATCH_S, Correction
from holtercloud.review.sheet import Sheet

IDLE_S = 60.0  # without a decision; each catching up leaves a folder for `prune`
OPEN_RECORDINGS = 3
_KEY = re.compile(r"[A-Za-z0-9_-]{1,64}")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Open:
    entry: Entry
    journal: Journal
    sheet: Sheet


class Desk:
    """Threads may share one. Any number of desks and commands may work on an archive at once.

    Each method that stores takes a `key`, the decision's name. To give it again stores nothing, so
    a request whose answer was lost can be repeated. Bad input is a SettingsError.
    """

    def __init__(self, store: Store) -> None:
        layout.raise_format(store)  # an older version would pass over the corrections
        self._store = store
        self._lock, self._catching_up = threading.RLock(), threading.Lock()
        self._open: OrderedDict[str, _Open] = OrderedDict()
        self._lagging: set[str] = set()
        self._unsummarized = self._unreported = False
        self._timer: threading.Timer | None = None
        self._judging = Judging(store)
        self.audit_items, self.audit_results = self._judging.items, self._judging.results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def recordings(self) -> pd.DataFrame:
        """The work list. Where an earlier version stored no queue, the priority is missing."""
        entries = catalog.read_analysed(self._store)
        reviews = [one.review for one in entries]
        table = pd.DataFrame(
            [(one.priority, one.open, one.decisions, one.reviewed_pct) for one in reviews],
            pd.Index([entry.id for entry in entries], name="recording"),
            ["priority", "open", "decisions", "reviewed_pct"],
            float,
        )
        with self._lock:
            held = dict(self._open)
        for name in held.keys() & set(table.index):
            sheet, decisions = held[name].sheet, len(held[name].journal.decisions)
            priority = max(sheet.queue["priority"], default=0)
            table.loc[name] = priority, len(sheet.queue), decisions, sheet.reviewed_pct
        table = table.astype({"decisions": int}).reset_index()
        return table.sort_values("priority", ascending=False, kind="stable", ignore_index=True)

    def open(self, recording: str) -> Sheet:
        """With the newest analysis, and everybody's decisions."""
        with self._lock:
            entry = self._entry(recording)
            held = self._open.get(recording)
            if held is None or _origin(held.entry) != _origin(entry):
                journal = sheets.read_journal(self._store, entry)
                found = sheets.read_found(self._store, entry)
                held = _Open(entry, journal, sheets.sheet_of(found, journal))
            held = self._hold(_following(held, held.journal.refreshed()))
            if held.journal.key != entry.review.key:  # as after a kill
                self._note_lag(recording)
            return held.sheet

    def sheet(self, recording: str) -> Sheet:
        """As it was last seen."""
        held = self._open.get(recording)
        return self.open(recording) if held is None else held.sheet

    def decide(
        self,
        recording: str,
        reviewer: str,
        decided: Sequence[Correction],
        note: str = "",
        key: str | None = None,
    ) -> Sheet:
        """Store one decision, which is one step to undo."""
        return self._store_decision(recording, reviewer, lambda _: decided, note, key)

    def confirm(
        self,
        recording: str,
        reviewer: str,
        item: Mapping[str, Any],
        note: str = "",
        key: str | None = None,
    ) -> Sheet:
        """`item` is a row of the queue."""
        same = Correction("label", item["times_s"], item["label"])
        if item["kind"] == "rhythm":
            same = Correction("rhythm", item["start_s"], item["label"], item["end_s"])
        return self.decide(recording, reviewer, [same], note, key)

    def undo(self, recording: str, reviewer: str, key: str | None = None) -> Sheet:
        """Take back this reviewer's last decision."""
        return self._take_back(recording, reviewer, corrections.last_step, "undo", key)

    def redo(self, recording: str, reviewer: str, key: str | None = None) -> Sheet:
        return self._take_back(recording, reviewer, corrections.last_undo, "redo", key)

    def judge(self, item: int, reviewer: str, seen: str | None) -> None:
        """Store what a judge sees in an item of the audit. None takes that back."""
        self._judging.judge(item, _named(reviewer), seen)
        self._unreported = True

    @property
    def lagging(self) -> list[str]:
        """The recordings whose stored measures are known here not to follow yet."""
        with self._lock:
            return sorted(self._lagging)

    def catch_up(self, cohort: bool = True) -> None:
        """In this process. Decisions can go on meanwhile."""
        with self._catching_up:
            if names := self.lagging:
                self._unsummarized = self._unreported = True
                with leased(self._store, "view --edit"):
                    failed = catch_up(self._store, self._entries(names), here=True).failed
                with self._lock:
                    self._lagging -= {*names} - {one.id for one in self._entries(names) if one.lags}
                for name, reason in failed.items():
                    raise ArchiveError(f"{name} does not follow its corrections yet: {reason}")
            if cohort and self._unsummarized:
                follow(self._store, report=False)
                self._unsummarized = False

    def close(self) -> None:
        """Bring the measures, the cohort and any reports up to date."""
        if self._timer is not None:
            self._timer.cancel()
        self.catch_up(cohort=False)
        self._judging.tidy()
        if self._unreported:
            follow(self._store, report=True, here=True)
            self._unsummarized = self._unreported = False

    def _take_back(
        self,
        recording: str,
        reviewer: str,
        find: Callable[[pd.DataFrame, str], pd.DataFrame],
        verb: str,
        key: str | None,
    ) -> Sheet:
        def undoing(sheet: Sheet) -> list[Correction]:
            if (rows := find(sheet.decided, _named(reviewer))).empty:
                raise SettingsError(f"{reviewer} has nothing to {verb} in {recording}")
            return [Correction("undo", value=rows["decision"].iat[0])]

        return self._store_decision(recording, reviewer, undoing, "", key)

    def _store_decision(
        self,
        recording: str,
        reviewer: str,
        decide: Callable[[Sheet], Sequence[Correction]],
        note: str,
        key: str | None,
    ) -> Sheet:
        if not _KEY.fullmatch(key := key or new_name()):
            raise SettingsError("a decision's key has up to 64 letters and digits")
        with self._lock:
            seen, sheet = self.sheet(recording), self.open(recording)
            held = self._open[recording]
            if key in held.journal.decisions:
                return sheet
            if seen.found.signal != sheet.found.signal:
                raise ArchiveError(f"the signal of {recording} has been replaced: open it again")
            rows = _checked_rows(sheet, decide(sheet)).assign(
                reviewer=_named(reviewer), note=note.strip() or None
            )
            path, content = held.journal.encode(rows, key)
            after = _following(held, held.journal.holding(path, content))
            _check_met(after.sheet, len(rows))
            self._store.write_for_good({path: content})
            # No lease keeps `remove` away, and it may have erased the others just before.
            if self._store.read_if_present(layout.entry_path(recording)) is None:
                self._store.delete([path])
                raise ArchiveError(f"{recording} has been removed")
            self._note_lag(recording)
            return self._hold(after).sheet

    def _entry(self, recording: str) -> Entry:
        if (entry := catalog.read_published(self._store, recording)) is None:
            raise ArchiveError(f"{self._store.url} has no recording {recording!r}")
        return entry

    def _entries(self, names: Sequence[str]) -> list[Entry]:
        return [entry for name in names if (entry := catalog.read_entry(self._store, name))]

    def _hold(self, held: _Open) -> _Open:
        self._open[held.entry.id] = held
        self._open.move_to_end(held.entry.id)
        while len(self._open) > OPEN_RECORDINGS:
            self._open.popitem(last=False)
        return held

    def _note_lag(self, recording: str) -> None:
        self._lagging.add(recording)
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(IDLE_S, self._catch_up_when_idle)
        self._timer.daemon = True
        self._timer.start()

    def _catch_up_when_idle(self) -> None:
        try:
            self.catch_up(cohort=False)
        except HoltercloudError as error:
            log.warning("The decisions are stored, and the results will follow later: %s", error)


def _origin(entry: Entry) -> tuple[Any, ...]:
    """All that a sheet takes from an entry."""
    return entry.is_analysed, entry.analysis, entry.start, sheets.settings_of(entry)


def _following(held: _Open, journal: Journal) -> _Open:
    if list(journal.decisions) == list(held.journal.decisions):
        return replace(held, journal=journal)
    return _Open(held.entry, journal, sheets.sheet_of(held.sheet.found, journal))


def _named(reviewer: str) -> str:
    if not reviewer.strip():
        raise SettingsError("a decision needs the reviewer's name")
    return reviewer.strip()


def _checked_rows(sheet: Sheet, decided: Sequence[Correction]) -> pd.DataFrame:
    try:
        rows = corrections.as_rows(one.checked(sheet.analysed.duration_s) for one in decided)
    except ValueError as error:
        raise SettingsError(str(error)) from None
    if rows.empty:
        raise SettingsError("the decision is empty")
    if not (rows["action"] == "delete").any():  # as when a beat is moved
        for time_s in rows["time_s"][rows["action"] == "insert"]:
            if (abs(sheet.analysed.time_s - time_s) <= MATCH_S).any():
                raise SettingsError(f"there is a beat at {time_s:.2f} s already")
    return rows.assign(recording=sheet.found.recording, signal=sheet.found.signal)


def _check_met(sheet: Sheet, newest: int) -> None:
    rows = sheet.history.iloc[-newest:]
    for row in rows[rows["state"] == "unmatched"].itertuples():
        what = "readable signal" if row.action == "rhythm" else "beat"
        raise SettingsError(f"there is no {what} at {row.time_s:.2f} s")
