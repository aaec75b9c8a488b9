"""The recordings that the viewer has open."""

import threading
from functools import lru_cache

from holtercloud.archive import catalog, layout
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.reports.recording import Recording
from holtercloud.reports.viewer.asking import NotFoundError
from holtercloud.reports.viewer.strips import Strips

OPEN_RECORDINGS = 4


class Shelf:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._entries: dict[str, str] = {}  # as each recording's page last found them
        self.lagging: dict[str, bool] = {}  # whether it then had corrections that were newer
        self._lock = threading.Lock()
        self._opened = lru_cache(OPEN_RECORDINGS)(self._open)

    def strips(self, name: str, *, anew: bool = False) -> Strips:
        """A page reads the entry anew, and its strips then stay with those results."""
        if anew or (known := self._entries.get(name)) is None:
            self._entries.pop(name, None)
            known = self._entries[name] = self._read_entry(name)
        with self._lock:
            return self._opened(known)

    def _read_entry(self, name: str) -> str:
        if (entry := catalog.read_entry(self._store, name)) is None:
            raise NotFoundError(f"{self._store.url} has no recording {name!r}")
        for stored in entry.folders:
            if stored.folder.rpartition("/")[0] != layout.data_folder(name) or (
                ".." in stored.folder or "\\" in stored.folder
            ):
                raise ArchiveError(f"the entry of {name} points outside its own folder")
        self.lagging[name] = entry.lags
        return entry.model_dump_json()

    def _open(self, entry: str) -> Strips:
        return Strips(Recording(self._store, catalog.Entry.model_validate_json(entry)))
