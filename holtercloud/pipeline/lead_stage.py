"""What the commands share that add leads to recordings: choosing them, publishing and failing."""

import difflib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from holtercloud._version import __version__
from holtercloud.archive import catalog, integrity, layout
from holtercloud.archive.catalog import Entry, Failure, StoredResult
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.pipeline.replacing import warn_of_replacing
from holtercloud.pipeline.runtime.work import Steps, Submit, Work

Names = str | Sequence[str]  # several, or one text with commas between them

_PARTS = {"enhance": "enhancement", "derive": "derived"}


def split_names(names: Names) -> tuple[str, ...]:
    parts = names.split(",") if isinstance(names, str) else names
    return tuple(dict.fromkeys(text for part in parts if (text := str(part).strip())))


def choose_entries(store: Store, recordings: Names | None) -> list[Entry]:
    """The named recordings, or else all that were ingested."""
    entries = {name: one for name, one in catalog.read_entries(store).items() if one.signal}
    if not entries:
        raise ArchiveError(f"{store.url} holds no recordings: run `holtercloud ingest`")
    if recordings is None:
        return list(entries.values())
    # An id may hold a comma itself.
    whole = isinstance(recordings, str) and recordings in entries
    names = [str(recordings)] if whole else sorted(split_names(recordings))
    if not names:
        raise SettingsError("recordings: none is named")
    for name in names:
        if name not in entries:
            close = "".join(
                f"; is it {one!r}?" for one in difflib.get_close_matches(name, entries, 1)
            )
            raise ArchiveError(f"{store.url} has no recording {name!r}{close}")
    return [entries[name] for name in names]


@dataclass(frozen=True)
class LeadStage:
    """One recording's result of `enhance` or `derive apply`."""

    store: Store
    entry: Entry
    command: Literal["enhance", "derive"]
    identity: Mapping[str, Any]  # input, algorithm and settings: all that determines the result

    @property
    def provenance(self) -> dict[str, Any]:
        return {"recording": self.entry.id, "software": __version__, **self.identity}

    @property
    def folder(self) -> str:
        key = layout.key_of(self.identity)
        return layout.stage_folder(self.entry.id, _PARTS[self.command], key)

    @property
    def is_done(self) -> bool:
        stored = getattr(self.entry, _PARTS[self.command])
        return stored is not None and stored.folder == self.folder and not self._failed(self.entry)

    def work(self, steps: Callable[[Submit], Steps]) -> Work:
        return Work(self.entry.id, steps, on_failure=self._record_failure)

    def publish(
        self, files: integrity.Files, kind: type[StoredResult] = StoredResult, **fields: Any
    ) -> None:
        store, folder, signal = self.store, self.folder, self.entry.signal
        checksum = integrity.write_sealed(store, folder, files)
        stored = kind(folder=folder, checksum=checksum, **self.identity, **fields)

        def changes(current: Entry) -> dict[str, Any]:
            if not (current.signal and signal and current.signal.fingerprint == signal.fingerprint):
                raise ArchiveError("it was replaced or removed in the meantime")
            failure = None if self._failed(current) else current.failure
            return {_PARTS[self.command]: stored, "failure": failure}

        catalog.publish(store, self.entry.id, changes)

    def _failed(self, entry: Entry) -> bool:
        return entry.failure is not None and entry.failure.stage == self.command

    def _record_failure(self, reason: str) -> None:
        def changes(current: Entry) -> dict[str, Any]:
            # The failure of an earlier stage matters more, and is what makes that stage run again.
            earlier = current.failure and current.failure.stage not in _PARTS
            return {} if earlier else {"failure": Failure(stage=self.command, reason=reason)}

        catalog.publish(self.store, self.entry.id, changes)


def warn_of_other_searches(stages: Iterable[LeadStage]) -> None:
    """Call this before `enhance` starts, which would drop the leads found from marked zones."""
    by_settings: dict[bytes, dict[str, Any]] = defaultdict(dict)
    for stage in stages:
        if stored := stage.entry.enhancement:
            by_settings[layout.to_json(stage.identity["settings"])][stage.entry.id] = (
                stored.settings
            )
    for settings, stored_by_id in by_settings.items():
        warn_of_replacing(stored_by_id, json.loads(settings), "Give the old ones to keep them")
