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

_FIRST_WITH_RHYTHMS = 4  # of the measures' algorithms


def read_annotations(store: Store, signal: StoredSignal) -> pd.DataFrame:
    return tables.read_table(store, f"{signal.folder}/{ANNOTATIONS}")


def read_beats(
    store: Store, analysis: StoredResult, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    return tables.read_table(store, f"{analysis.folder}/{BEATS}", columns, schema.BEATS)


def read_p_waves(store: Store, analysis: StoredResult) -> pd.DataFrame | None:
    """None if the version that made the analysis stored none."""
    return _read_if_written(store, analysis, P_WAVES)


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


def read_results(store: Store, analysis: StoredResult, names: Sequence[str]) -> xr.Dataset:
    """Load some variables of results.zarr."""
    path = f"{analysis.folder}/{RESULTS}"
    with zarr_io.reading(store, path):
        return zarr_io.open_dataset(store, path)[list(names)].load()
