"""The files of a recording's results, and reading them back."""

import json
from collections.abc import Sequence

import pandas as pd
import xarray as xr

from holtercloud.archive import integrity, tables, zarr_io
from holtercloud.archive.catalog import StoredResult, StoredSignal
from holtercloud.archive.schema import analysis as schema
from holtercloud.archive.signal import ANNOTATIONS
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError

BEATS = "beats.parquet"
P_WAVES = "p_waves.parquet"
RESULTS = "results.zarr"
AVERAGES = "averages.zarr"
SUMMARY = "summary.json"
EPISODES = "episodes.parquet"
RHYTHMS = "rhythms.parquet"
MEASURES = "measures.zarr"
QUEUE = "queue.parquet"

_FIRST_WITH_RHYTHMS = 4  # of the measures' algorithms


def read_annotations(store: Store, signal: StoredSignal) -> pd.DataFrame:
    return tables.read_table(store, f"{signal.folder}/{ANNOTATIONS}")


def read_beats(
    store: Store, home: StoredResult, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """An entry's `beats_home` has the corrected beats, and its `analysis` the machine's."""
    names = columns
    if columns is not None and "label_auto" in columns and "label" not in columns:
        names = [*columns, "label"]
    beats = tables.read_table(store, f"{home.folder}/{BEATS}", names, schema.BEATS)
    # An earlier version's table lacks these two, and is the machine's.
    if "reviewed" in beats and beats["reviewed"].dtype != bool:
        beats["reviewed"] = False
    if "label_auto" in beats and "corrections" not in beats.attrs:
        beats["label_auto"] = beats["label"]
    return beats if names is columns else beats.drop(columns="label")


def read_p_waves(store: Store, home: StoredResult) -> pd.DataFrame | None:
    """None if the version that made the analysis stored none."""
    return _read_if_written(store, home, P_WAVES)


def read_rhythms(store: Store, measures: StoredResult) -> pd.DataFrame | None:
    """None if the version that made the measures stored none."""
    return _read_if_written(store, measures, RHYTHMS)


def rhythms_path(measures: StoredResult) -> str | None:
    return f"{measures.folder}/{RHYTHMS}" if measures.algorithm >= _FIRST_WITH_RHYTHMS else None


def _read_if_written(store: Store, stored: StoredResult, name: str) -> pd.DataFrame | None:
    """The folder's list of checksums tells a table that is lost from one that never was."""
    try:
        return tables.read_table(store, f"{stored.folder}/{name}")
    except ArchiveError:
        if json.dumps(name).encode() in store.read(f"{stored.folder}/{integrity.CHECKSUMS}"):
            raise
        return None


def read_episodes(
    store: Store, measures: StoredResult, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    return tables.read_table(store, f"{measures.folder}/{EPISODES}", columns)


def read_results(store: Store, home: StoredResult, names: Sequence[str]) -> xr.Dataset:
    """Load some variables of results.zarr."""
    path = f"{home.folder}/{RESULTS}"
    with zarr_io.reading(store, path):
        return zarr_io.open_dataset(store, path)[list(names)].load()
