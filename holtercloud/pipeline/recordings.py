"""Takes each recording as far as it needs to go: through ingest, analysis, or both."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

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
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import Steps, Submit, Work
from holtercloud.pipeline.runtime.worker_check import why_unreadable

INGEST_SHARE = 0.15  # of the time that ingest and analysis take together
# Rough costs, which only decide how the work is dealt out.
_OVERHEAD_S, _SAMPLES_PER_S, _BYTES_PER_SAMPLE = 0.1, 5e6, 2
_TRIED_SOURCES = 10

log = logging.getLogger(__name__)


@dataclass(slots=True)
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
        return Work(self.id, self._steps, _OVERHEAD_S + self._cost_s, self._record_failure)

    @property
    def _cost_s(self) -> float:
        if self.ingestion is not None and not self.ingestion.has_signal(self.entry):
            share = INGEST_SHARE if self.settings is None else 1.0
            return share * self.ingestion.source.size_bytes / _BYTES_PER_SAMPLE / _SAMPLES_PER_S
        assert self.entry is not None
        assert self.entry.signal is not None
        return self.entry.signal.samples * max(len(self.entry.signal.leads), 1) / _SAMPLES_PER_S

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
            yield from (*entry.analysis.warnings, *entry.measures.warnings)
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
    if is_first and cluster.is_local(store):
        log.info("The first analysis after an install takes a minute longer, to compile")
    finished = drive(cluster, title, works, store, next(readable, None))
    return outcome_of(finished, (one.id for one in recordings))
