"""The end of a recording's graph: its measures, and publishing them with the beats."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Self

import pandas as pd

from holtercloud._version import __version__
from holtercloud.archive import catalog, integrity, layout, results, sheets, tables, zarr_encoding
from holtercloud.archive.catalog import Entry, StoredMeasures
from holtercloud.archive.integrity import Files
from holtercloud.archive.schema import measures as schema
from holtercloud.archive.schema.plugins import StoredPlugin, as_attributes, plugins_of
from holtercloud.archive.store import Store
from holtercloud.archive.stored_analysis import read_analysed
from holtercloud.errors import ArchiveError
from holtercloud.measures import computing, registry
from holtercloud.measures.computing import Added, Measured
from holtercloud.measures.settings import MeasureSettings
from holtercloud.pipeline.analyze import measure_values
from holtercloud.pipeline.analyze.events import events_of
from holtercloud.pipeline.analyze.plugins import chosen_plugins, runnable
from holtercloud.pipeline.review import results as reviewed
from holtercloud.pipeline.runtime.memory import release_memory
from holtercloud.review import groups, queue

# Gives these columns of the machine's beats, or all.
ReadBeats = Callable[[Sequence[str] | None], pd.DataFrame]


@dataclass(frozen=True)
class Measuring:
    """What the client has chosen to measure, and how."""

    settings: MeasureSettings
    plugins: tuple[StoredPlugin, ...]

    @classmethod
    def of(cls, settings: MeasureSettings) -> Self:
        return cls(settings, chosen_plugins(settings))

    @property
    def added(self) -> list[Added]:
        return runnable(self.plugins, self.settings)

    @property
    def beat_columns(self) -> list[str]:
        measured = registry.beat_columns(one.group for one in self.added)
        return list(dict.fromkeys([*measured, *groups.BEAT_COLUMNS]))

    def identity(self, entry: Entry) -> dict[str, Any]:
        return {
            "input": entry.measures_input(),
            "algorithm": computing.ALGORITHM,
            "settings": self.settings.model_dump(mode="json"),
            **as_attributes(self.plugins),
        }

    def folder(self, entry: Entry, corrections: str | None) -> str:
        """`corrections` is the key of the journal."""
        events = list(map(asdict, events_of(entry)))
        review = queue.ALGORITHM, corrections
        key = layout.key_of(self.identity(entry), events, registry.NAMES, review)
        return layout.stage_folder(entry.id, "measures", key)

    def is_done(self, entry: Entry) -> bool:
        """That a plugin is not installed here is no reason to drop what it has measured."""
        kept = replace(self, plugins=(*self.plugins, *self._absent(entry)))
        if entry.measures is None or entry.lags:
            return False
        return entry.measures.folder == kept.folder(entry, entry.review.key)

    def losses(self, entry: Entry) -> list[str]:
        return [
            f"it is measured again, and loses the measures of the plugin {plugin.origin}, which is "
            "not installed"
            for plugin in self._absent(entry)
        ]

    def _absent(self, entry: Entry) -> list[StoredPlugin]:
        names = {one.name for one in self.plugins}
        return [one for one in plugins_of(entry.measures) if one.name not in names]


def measure_and_publish(store: Store, entry: Entry, measuring: Measuring) -> Entry:
    return publish_results(store, entry, measure_stored(store, entry, measuring))


def measure_stored(store: Store, entry: Entry, measuring: Measuring) -> StoredMeasures:
    assert entry.analysis is not None
    release_memory(entry)
    read_beats = partial(results.read_beats, store, entry.analysis)
    p_waves = results.read_p_waves(store, entry.analysis)
    return write_measures(store, entry, measuring, read_beats, p_waves)


def write_measures(
    store: Store,
    entry: Entry,
    measuring: Measuring,
    read_beats: ReadBeats,
    p_waves: pd.DataFrame | None,
) -> StoredMeasures:
    """Of the folder of `entry.analysis`, only results.zarr need be there yet."""
    journal = sheets.read_journal(store, entry).merged()
    identity, folder = measuring.identity(entry), measuring.folder(entry, journal.key)
    beats = read_beats(None if journal.decisions else measuring.beat_columns)
    machine = read_analysed(store, entry, beats, p_waves)
    sheet = sheets.sheet_of(sheets.found_of(entry, machine, measuring.settings), journal)
    analysed, events = sheet.analysed, events_of(entry)
    measured = computing.measure(
        analysed, measuring.settings, events, measuring.added, sheet.rhythm_columns
    )
    provenance = {"recording": entry.id, "software": __version__, **identity}
    if events:
        provenance["listed_events"] = list(map(asdict, events))
    if journal.key:
        provenance["corrections"] = journal.key
    files, review = _encode(measured, analysed.leads, provenance), reviewed.tally(sheet, journal)
    files |= reviewed.encode(store, entry, sheet, review, provenance)
    return StoredMeasures(
        folder=folder,
        checksum=integrity.write_sealed(store, folder, files),
        warnings=(*measured.warnings, *reviewed.warnings_of(sheet)),
        review=review,
        **identity,
    )


def publish_results(store: Store, entry: Entry, measures: StoredMeasures) -> Entry:
    """Publish `entry.analysis` and its measures at once."""
    signal, analysis = entry.signal, entry.analysis
    assert signal is not None

    def changes(current: Entry) -> dict[str, Any]:
        if current.signal is None or current.signal.fingerprint != signal.fingerprint:
            raise ArchiveError("it was replaced or removed while it was analysed")
        failure = current.failure if current.failure and current.failure.stage == "ingest" else None
        return {"analysis": analysis, "measures": measures, "failure": failure}

    return catalog.publish(store, entry.id, changes)


def _encode(measured: Measured, leads: tuple[str, ...], provenance: dict[str, Any]) -> Files:
    dataset = measure_values.measures_dataset(measured, leads, provenance, indexed=False)
    episodes = tables.of_recording(provenance["recording"], measured.episodes)
    rhythms = tables.of_recording(provenance["recording"], measured.rhythms)
    for_cohort = provenance | {"leads": leads} | measure_values.cohort_values(measured)
    return zarr_encoding.encode_zipped(dataset, results.MEASURES) | {
        results.EPISODES: tables.encode_table(episodes, schema.EPISODES, provenance),
        results.RHYTHMS: tables.encode_table(rhythms, schema.RHYTHMS, provenance),
        results.SUMMARY: layout.to_json(for_cohort),
    }
