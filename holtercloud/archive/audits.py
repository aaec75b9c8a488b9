"""The stored audits. A sample never changes, and its verdicts are a journal beside it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from holtercloud.archive import layout, tables
from holtercloud.archive.catalog import Entry
from holtercloud.archive.journal import Journal
from holtercloud.archive.schema import review as schema
from holtercloud.archive.store import Store
from holtercloud.review import audit

SAMPLE = "sample.parquet"


@dataclass(frozen=True)
class Audit:
    folder: str
    sample: pd.DataFrame  # its `attrs` say how it was drawn
    verdicts: Journal

    @cached_property
    def items(self) -> pd.DataFrame:
        return audit.with_verdicts(self.sample, self.verdicts.table)

    @cached_property
    def results(self) -> pd.DataFrame:
        table = audit.predictivity(self.items, self.sample.attrs["found"])
        table.attrs = {name: one for name, one in self.sample.attrs.items() if name != "found"}
        return table

    def outdated(self, entries: Iterable[Entry]) -> str | None:
        """What to tell the reader, if the results are no longer those that were sampled."""
        analysed = [entry for entry in entries if entry.is_analysed]
        is_same = cohort_key(analysed) == self.sample.attrs["input"]
        if is_same and not any(entry.lags for entry in analysed):
            return None
        return (
            f"The audit is about the results of {self.sample.attrs['drawn_at'][:10]}. Recordings "
            "have been corrected, analysed again, added or removed since: draw a new sample"
        )


def folders(store: Store) -> list[str]:
    """Oldest first."""
    paths = store.sizes(layout.AUDITS)
    return [path.removesuffix(f"/{SAMPLE}") for path in paths if path.endswith(f"/{SAMPLE}")]


def read_audit(store: Store, folder: str) -> Audit:
    verdicts = Journal(store, f"{folder}/verdicts", schema.VERDICTS).refreshed()
    return Audit(folder, tables.read_table(store, f"{folder}/{SAMPLE}"), verdicts)


def read_newest(store: Store) -> Audit | None:
    return read_audit(store, found[-1]) if (found := folders(store)) else None


def write_sample(store: Store, folder: str, sample: pd.DataFrame) -> None:
    content = tables.encode_table(sample.reset_index(drop=True), schema.SAMPLE, sample.attrs)
    store.write_for_good({f"{folder}/{SAMPLE}": content})


def cohort_key(entries: Iterable[Entry]) -> str:
    """Stands for all findings of these recordings."""
    return layout.key_of(sorted(entry.measures.folder for entry in entries if entry.measures))


def forget(store: Store, recording: str) -> None:
    """Take a recording out of each sample. Its verdicts are then about no known item."""
    for folder in folders(store):
        sample = tables.read_table(store, f"{folder}/{SAMPLE}")
        if (own := sample["recording"] == recording).any():
            write_sample(store, folder, sample[~own])
