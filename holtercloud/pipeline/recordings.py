"""Takes each recording as far as it needs to go: through ingest, analysis, or both."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from distributed import LocalCluster

from holtercloud._jit import was_compiled
from holtercloud._primitives.strips import cut_strips
from holtercloud.archive import catalog
from holtercloud.archive.catalog import Entry, Failure, Stage
from holtercloud.archive.store import Store
from holtercloud.errors import SourceError
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.graph import analysis_steps
from holtercloud.pipeline.analyze.settings import Settings, warn_of_other_settings
from holtercloud.pipeline.ingest.ingestion import Ingestion
from holtercloud.pipeline.outcome import Outcome, outcome_of
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driver import Steps, Submit, Work, drive
from holtercloud.pipeline.runtime.worker_check import why_unreadable

INGEST_SHARE = 0.15  # of the time that ingest and analysis take together
# A recording costs this much even if it is tiny, counted in bytes of source.
OVERHEAD_BYTES = 2_000_000
_TRIED_SOURCES = 10

log = logging.getLogger(__name__)


@dataclass
class _Recording:
    store: Store
    id: str
    entry: Entry | None
    ingestion: Ingestion | None
    settings: Settings | None
    stage: Stage = "ingest"

    @property
    def needs_ingest(self) -> bool:
        return self.ingestion is not None and not self.ingestion.is_done(self.entry)

    def pending_analysis(self) -> Analysis | None:
        if self.settings is None or self.entry is None or self.entry.signal is None:
            return None
        analysis = Analysis(self.store, self.entry, self.settings)
        return None if analysis.is_done else analysis

    def work(self) -> Work:
        if self.ingestion is not None:
            size_bytes = self.ingestion.source.size_bytes
        else:
            assert self.entry is not None
            assert self.entry.signal is not None
            size_bytes = self.entry.signal.source.size_bytes
        return Work(self.id, self._steps, OVERHEAD_BYTES + size_bytes, self._record_failure)

    def _steps(self, submit: Submit) -> Steps:
        share = 0.0
        if self.ingestion is not None and self.needs_ingest:
            if self.ingestion.source.problem is not None:
                raise SourceError(self.ingestion.source.problem)
            share = 1.0 if self.settings is None else INGEST_SHARE
            self.entry = yield from self.ingestion.steps(submit, self.entry, share)
        if (analysis := self.pending_analysis()) is not None:
            self.stage = "analyze"
            entry = yield from analysis_steps(analysis, submit, 1 - share)
            for warning in (*entry.analysis.warnings, *entry.measures.warnings):
                log.warning("%s: %s", self.id, warning)
        self.entry = None  # the client's memory should not grow as recordings finish

    def _record_failure(self, reason: str) -> None:
        failure = Failure(stage=self.stage, reason=reason)
        catalog.publish(self.store, self.id, lambda _: {"failure": failure})


def ingest_sources(
    cluster: Cluster, store: Store, ingestions: Sequence[Ingestion], settings: Settings | None
) -> Outcome:
    """Ingest, and with `settings` analyse too."""
    entries = catalog.read_entries(store)
    recordings = [
        _Recording(store, one.source.id, entries.pop(one.source.id, None), one, settings)
        for one in ingestions
    ]
    title = "Ingesting" if settings is None else "Ingesting and analysing"
    return _process(cluster, store, title, recordings)


def analyze_entries(
    cluster: Cluster, store: Store, entries: Mapping[str, Entry], settings: Settings
) -> Outcome:
    recordings = [_Recording(store, id_, entry, None, settings) for id_, entry in entries.items()]
    return _process(cluster, store, "Analysing", recordings)


def _process(
    cluster: Cluster, store: Store, title: str, recordings: Sequence[_Recording]
) -> Outcome:
    if recordings and (settings := recordings[0].settings) is not None:
        warn_of_other_settings((one.entry for one in recordings), settings)
    works = [one.work() for one in recordings if one.needs_ingest or one.pending_analysis()]
    sources = (one.ingestion.source for one in recordings if one.ingestion and one.needs_ingest)
    # A file that the client cannot read either says nothing about the workers.
    readable = (one.url for one in islice(sources, _TRIED_SOURCES) if not why_unreadable(one.url))
    is_first = works and recordings[0].settings is not None and not was_compiled(cut_strips)
    if is_first and isinstance(cluster.client_for(store).cluster, LocalCluster):
        log.info("The first analysis after an install takes a minute longer, to compile")
    finished = drive(cluster, title, works, store, next(readable, None))
    return outcome_of(finished, (one.id for one in recordings))
