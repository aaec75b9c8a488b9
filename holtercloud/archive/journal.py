"""People's decisions, in folders that only grow.

Each decision is written as a new object that is named after its content, so writers never meet and
need no lock. Merging writes an object that holds all the others before it deletes them.
"""

import datetime as dt
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import pandas as pd

from holtercloud.archive import journal_objects, tables
from holtercloud.archive.store import Store, UndeletedError
from holtercloud.archive.variables import Variable
from holtercloud.errors import ArchiveError

_READS = 10

Decisions = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Journal:
    """A folder's decisions as they were read. Its rows have `decision`, `step` and `made_at`."""

    store: Store
    folder: str
    variables: Sequence[Variable]
    objects: Mapping[str, Decisions] = field(default_factory=dict)

    @property
    def key(self) -> str | None:
        return journal_objects.key_of(self.objects)

    @cached_property
    def decisions(self) -> Decisions:
        """Oldest first. `step` orders those whose writers saw each other, whatever their clocks."""
        found = [
            (rows["step"].iat[0], rows["made_at"].iat[0], name, path)
            for path, decisions in self.objects.items()
            for name, rows in decisions.items()
        ]
        ordered: Decisions = {}
        for *_, name, path in sorted(found):
            ordered.setdefault(name, self.objects[path][name])
        return ordered

    @cached_property
    def table(self) -> pd.DataFrame:
        if not self.decisions:
            return tables.empty_frame(self.variables)
        return pd.concat(self.decisions.values(), ignore_index=True)

    def refreshed(self) -> Self:
        """Reads only the objects that are new.

        Beside a merge, a listing can miss both the old objects and the new one, and a listed object
        can be gone. So where one has gone, the listing is made again.
        """
        known, last = dict(self.objects), set(self.objects)
        for _ in range(_READS):
            paths = journal_objects.listed(self.store, self.folder).get(self.folder, [])
            if paths == sorted(self.objects):
                return self
            new = self.store.read_many(path for path in paths if path not in known)
            known |= {path: self._parse(path, content) for path, content in new.items()}
            if last <= set(paths) <= known.keys():
                return self._holding({path: known[path] for path in paths})
            last = set(paths)
        raise ArchiveError(f"cannot read {self.store.url_of(self.folder)}: its objects keep going")

    def encode(
        self, rows: pd.DataFrame, decision: str, token: str | None = None
    ) -> tuple[str, bytes]:
        """The path and the content of a decision that follows all of these."""
        step = 1 + max((one["step"].iat[0] for one in self.decisions.values()), default=0)
        now = dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds")
        return self._encode(rows.assign(decision=decision, step=step, made_at=now), token)

    def holding(self, path: str, content: bytes) -> Self:
        """As it will be once that is written."""
        return self._holding({**self.objects, path: self._parse(path, content)})

    def merged(self) -> Self:
        """The same decisions in one object, as far as the storage lets the others be deleted."""
        if len(self.objects) < 2:
            return self
        path, content = self._encode(self.table, None)
        self.store.write_for_good({path: content})
        whole = self._parse(path, self.store.read(path))
        with suppress(UndeletedError):
            self.store.delete(self.objects.keys() - {path})
        return self._holding({**self.objects, path: whole}).refreshed()

    def _holding(self, objects: Mapping[str, Decisions]) -> Self:
        return type(self)(self.store, self.folder, self.variables, objects)

    def _encode(self, rows: pd.DataFrame, token: str | None) -> tuple[str, bytes]:
        content = tables.encode_table(rows.reset_index(drop=True), self.variables, {})
        return journal_objects.path_of(self.folder, content, token), content

    def _parse(self, path: str, content: bytes) -> Decisions:
        if not journal_objects.is_intact(path, content):
            raise ArchiveError(
                f"{self.store.url_of(path)} is corrupt. It holds a reviewer's decisions, which "
                "nothing can make again: restore it from a backup, or delete it to give them up"
            )
        table = tables.decode_table(content, self.store.url_of(path))
        return {str(name): rows for name, rows in table.groupby("decision", sort=False)}


def new_name() -> str:
    """For a decision. It starts with a letter, so that no spreadsheet takes it for a number."""
    return f"d{uuid.uuid4().hex[:12]}"
