"""The end of a recording's graph: its measures, and publishing them with the beats."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from holtercloud._version import __version__
from holtercloud.archive import catalog, integrity, layout, results, tables, zarr_encoding, zarr_io
from holtercloud.archive.catalog import Entry, StoredResult
from holtercloud.archive.integrity import Files
from holtercloud.archive.schema import measures as schema
from holtercloud.archive.store import Store
from holtercloud.archive.variables import build_dataset
from holtercloud.errors import ArchiveError
from holtercloud.measures import computing
from holtercloud.measures.analysed import Amplitudes, Analysed
from holtercloud.measures.computing import Measured
from holtercloud.measures.registry import BEAT_COLUMNS
from holtercloud.measures.settings import MeasureSettings
from holtercloud.pipeline.analyze import measure_values
from holtercloud.pipeline.analyze.events import events_of
from holtercloud.pipeline.runtime.memory import release_memory


def _identity(entry: Entry, settings: MeasureSettings) -> dict[str, Any]:
    return {
        "input": entry.measures_input(),
        "algorithm": computing.ALGORITHM,
        "settings": settings.model_dump(mode="json"),
    }


def _folder(entry: Entry, settings: MeasureSettings) -> str:
    key = layout.key_of(_identity(entry, settings), list(map(asdict, events_of(entry))))
    return layout.stage_folder(entry.id, "measures", key)


def is_measured(entry: Entry, settings: MeasureSettings) -> bool:
    return entry.measures is not None and entry.measures.folder == _folder(entry, settings)


def measure_and_publish(store: Store, entry: Entry, settings: MeasureSettings) -> Entry:
    assert entry.analysis is not None
    release_memory(entry)
    beats = results.read_beats(store, entry.analysis, BEAT_COLUMNS)
    return publish_results(store, entry, write_measures(store, entry, settings, beats))


def write_measures(
    store: Store, entry: Entry, settings: MeasureSettings, beats: pd.DataFrame
) -> StoredResult:
    """Of the folder of `entry.analysis`, only results.zarr need be there yet."""
    identity, folder = _identity(entry, settings), _folder(entry, settings)
    analysed = _read(store, entry, beats)
    events = events_of(entry)
    measured = computing.measure(analysed, settings, events)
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
    by_cell = ("analysable", "fibrillation", "weight")
    path = f"{analysis.folder}/{results.RESULTS}"
    stored = zarr_io.open_dataset(store, path, cache=False)

    def read(name: str) -> np.ndarray:
        with zarr_io.reading(store, path):
            return stored[name].values

    date, time = entry.start
    return Analysed(
        beats=beats,
        amplitudes=Amplitudes(read),
        leads=tuple(stored["lead"].values.tolist()),
        duration_s=signal.samples / signal.rate_hz,
        cell_s=stored.attrs["cell_s"],
        start_date=date,
        start_time=time,
        **{name: read(name) for name in by_cell},
    )


def _encode(measured: Measured, leads: tuple[str, ...], provenance: dict[str, Any]) -> Files:
    variables, values = schema.PERIODS, measure_values.period_values(measured)
    if measured.events:
        variables += schema.EVENTS
        values |= measure_values.event_values(measured)
    dataset = build_dataset(variables, values | {"lead": leads}, provenance)
    # One-dimensional labels follow a selection from the tables.
    dataset = dataset.set_coords({"measure_units", "clock_hour", "date", "event_s"} & values.keys())
    recording = np.full(len(measured.episodes["kind"]), provenance["recording"], object)
    episodes = measured.episodes | {"recording": recording}
    for_cohort = provenance | {"leads": leads} | measure_values.cohort_values(measured)
    return zarr_encoding.encode_dataset(dataset, results.MEASURES) | {
        results.EPISODES: tables.encode_table(episodes, schema.EPISODES, provenance),
        results.SUMMARY: layout.to_json(for_cohort),
    }
