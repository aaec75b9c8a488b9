"""A stored analysis as the measures take it, also one that an earlier version wrote."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.archive import results, tables
from holtercloud.archive.catalog import Entry
from holtercloud.archive.groups import StoredGroup
from holtercloud.archive.schema.measures import RHYTHMS
from holtercloud.archive.store import Store
from holtercloud.measures.analysed import BEAT_COLUMNS, Amplitudes, Analysed
from holtercloud.measures.clock import Clock
from holtercloud.measures.rhythms import name_rhythms
from holtercloud.measures.runs import RunSettings


def analysed_of(
    beats: pd.DataFrame,
    p_waves: pd.DataFrame | None,
    dataset: xr.Dataset | StoredGroup,
    read: Callable[[str], np.ndarray],
    clock: Clock,
) -> Analysed:
    """`read` gives a variable of the results' `dataset` as an archive holds it."""
    analysable = read("analysable")
    return Analysed(
        beats=beats,
        amplitudes=Amplitudes(read),
        leads=tuple(read("lead").tolist()),
        duration_s=clock.duration_s,
        cell_s=dataset.attrs["cell_s"],
        analysable=analysable,
        fibrillation=read("fibrillation"),
        weight=read("weight"),
        artefact=read("artefact") if "artefact" in dataset else np.full(len(analysable), np.nan),
        start_date=clock.date,
        start_time=clock.time,
        p_waves=p_waves,
    )


def read_analysed(
    store: Store, entry: Entry, beats: pd.DataFrame, p_waves: pd.DataFrame | None
) -> Analysed:
    """Of the folder of `entry.analysis`, only results.zarr need be there yet."""
    signal, analysis = entry.signal, entry.analysis
    assert signal is not None
    assert analysis is not None
    stored = StoredGroup(store, f"{analysis.folder}/{results.RESULTS}")
    clock = Clock(*entry.start, signal.samples / signal.rate_hz)
    return analysed_of(beats, p_waves, stored, stored.read, clock)


def read_timeline(store: Store, entry: Entry) -> pd.DataFrame:
    """The stored rhythms. Where none were stored, those that the stored beats and cells show."""
    analysis, measures = entry.analysis, entry.measures
    assert analysis is not None
    assert measures is not None
    if (stored := results.read_rhythms(store, measures)) is not None:
        return stored
    beats = results.read_beats(store, analysis, BEAT_COLUMNS)
    chosen = measures.settings.keys() & RunSettings.model_fields.keys()
    settings = RunSettings(**{name: measures.settings[name] for name in chosen})
    columns: dict[str, Any] = name_rhythms(read_analysed(store, entry, beats, None), settings)
    return tables.as_frame(tables.of_recording(entry.id, columns), RHYTHMS)
