"""What an archive holds as a whole: its entries, and its last summary."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from holtercloud.archive import audits, catalog, cohort
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

About = Mapping[str, Any]
_ABOUT = ["subject", "age_years", "sex"]


class Overview:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.summary = cohort.current(store)

    @cached_property
    def entries(self) -> dict[str, Entry]:
        return catalog.read_known(self.store)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The summary's rows by recording. Without a summary there are none."""
        if self.summary is None:
            return pd.DataFrame(columns=[*_ABOUT, "episodes_path"])
        return cohort.read_table(self.store).set_index("recording")

    @cached_property
    def about(self) -> dict[str, About]:
        """Who was recorded, as far as headers, manifests and metadata say."""
        columns = self.table[_ABOUT].astype(object)
        rows = columns.where(columns.notna(), None).to_numpy().tolist()
        return {
            name: dict(zip(_ABOUT, row, strict=True))
            for name, row in zip(columns.index, rows, strict=True)
        }

    @cached_property
    def audit(self) -> tuple[pd.DataFrame | None, str | None]:
        """The results of any audit, and any reason why they are not about the present findings."""
        try:
            newest = audits.read_newest(self.store)
        except ArchiveError as error:
            return None, str(error)
        return (newest.results, newest.outdated(self.entries.values())) if newest else (None, None)

    @cached_property
    def unsummarized(self) -> set[str]:
        """The recordings whose results are not those in the summary."""
        summarized = {
            name: path.rpartition("/")[0] for name, path in self.table["episodes_path"].items()
        }
        current = {
            name: entry.measures.folder
            for name, entry in self.entries.items()
            if entry.measures is not None and entry.is_analysed
        }
        lagging = {name for name in current if self.entries[name].lags}
        return {str(name) for name, _ in summarized.items() ^ current.items()} | lagging
