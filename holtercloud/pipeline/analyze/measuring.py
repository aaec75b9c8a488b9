"""The end of a recording's graph: its measures, and publishing them with the beats."""

import logging
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from holtercloud._version import __version__
from holtercloud.archive import catalog, integrity, layout, results, tables, zarr_encoding, zarr_io
from holtercloud.archive.catalog import Entry, StoredResult
from holtercloud.archive.integrity import Files
from holtercloud.archive.schema import measures as schema
from holtercloud.archive.schema.plugins import StoredPlugin, as_attributes, plugins_of
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError
from holtercloud.measures import computing, registry
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.clock import Clock
from holtercloud.measures.computing import Added, Measured
from holtercloud.measures.settings import MeasureSettings
from holtercloud.pipeline.analyze import measure_values
from holtercloud.pipeline.analyze.events import events_of
from holtercloud.pipeline.analyze.joining import analysed_of
from holtercloud.pipeline.analyze.plugins import chosen_plugins, runnable
from holtercloud.pipeline.runtime.memory import release_memory

log = logging.getLogger(__name__)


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
        return registry.beat_columns(one.group for one in self.added)

    def identity(self, entry: Entry) -> dict[str, Any]:
        return {
            "input": entry.measures_input(),
            "algorithm": computing.ALGORITHM,
            "settings": self.settings.model_dump(mode="json"),
            **as_attributes(self.plugins),
        }

    def folder(self, entry: Entry) -> str:
        events = list(map(asdict, events_of(entry)))
        key = layout.key_of(self.identity(entry), events, registry.NAMES)
        return layout.stage_folder(entry.id, "measures", key)

    def is_done(self, entry: Entry) -> bool:
        """That a plugin is not installed here is no reason to drop what it has measured."""
        kept = replace(self, plugins=(*self.plugins, *self._absent(entry)))
        return entry.measures is not None and entry.measures.folder == kept.folder(entry)

    def warn_of_losses(self, entry: Entry) -> None:
        for plugin in self._absent(entry):
            log.warning(
                "%s: it is measured again, and loses the measures of the plugin %s, which is not "
                "installed",
                *(entry.id, plugin.origin),
            )

    def _absent(self, entry: Entry) -> list[StoredPlugin]:
        names = {one.name for one in self.plugins}
        return [one for one in plugins_of(entry.measures) if one.name not in names]


def measure_and_publish(store: Store, entry: Entry, measuring: Measuring) -> Entry:
    assert entry.analysis is not None
    release_memory(entry)
    beats = results.read_beats(store, entry.analysis, measuring.beat_columns)
    return publish_results(store, entry, write_measures(store, entry, measuring, beats))


def write_measures(
    store: Store, entry: Entry, measuring: Measuring, beats: pd.DataFrame
) -> StoredResult:
    """Of the folder of `entry.analysis`, only results.zarr need be there yet."""
    identity, folder = measuring.identity(entry), measuring.folder(entry)
    analysed = _read(store, entry, beats)
    events = events_of(entry)
    measured = computing.measure(analysed, measuring.settings, events, measuring.added)
    provenance = {"recording": entry.id, "software": __version__, **identity}
    if events:
        provenance["listed_events"] = list(map(asdict, events))
    return StoredResult(
        folder=folder,
        checksum=integrity.write_sealed(
            store, folder, _encode(measured, analysed.leads, provenance)
        ),
        warnings=tuple(measured.warnings),
        **identity,
    )


def publish_results(store: Store, entry: Entry, measures: StoredResult) -> Entry:
    """Publish `entry.analysis` and its measures at once."""
    signal, analysis = entry.signal, entry.analysis
    assert signal is not None

    def changes(current: Entry) -> dict[str, Any]:
        if current.signal is None or current.signal.fingerprint != signal.fingerprint:
            raise ArchiveError("it was replaced or removed while it was analysed")
        failure = current.failure if current.failure and current.failure.stage == "ingest" else None
        return {"analysis": analysis, "measures": measures, "failure": failure}

    return catalog.publish(store, entry.id, changes)


def _read(store: Store, entry: Entry, beats: pd.DataFrame) -> Analysed:
    signal, analysis = entry.signal, entry.analysis
    assert signal is not None
    assert analysis is not None
    path = f"{analysis.folder}/{results.RESULTS}"
    stored = zarr_io.open_dataset(store, path, cache=False)

    def read(name: str) -> np.ndarray:
        with zarr_io.reading(store, path):
            return stored[name].values

    return analysed_of(beats, stored, read, Clock(*entry.start, signal.samples / signal.rate_hz))


def _encode(measured: Measured, leads: tuple[str, ...], provenance: dict[str, Any]) -> Files:
    dataset = measure_values.measures_dataset(measured, leads, provenance)
    recording = np.full(len(measured.episodes["kind"]), provenance["recording"], object)
    episodes = measured.episodes | {"recording": recording}
    for_cohort = provenance | {"leads": leads} | measure_values.cohort_values(measured)
    return zarr_encoding.encode_dataset(dataset, results.MEASURES) | {
        results.EPISODES: tables.encode_table(episodes, schema.EPISODES, provenance),
        results.SUMMARY: layout.to_json(for_cohort),
    }
