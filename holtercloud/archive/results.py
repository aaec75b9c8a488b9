"""The files of a recording's results, and reading them back."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from holtercloud.archive import tables, zarr_io
from holtercloud.archive.catalog import StoredResult, StoredSignal
from holtercloud.archive.signal import ANNOTATIONS
from holtercloud.archive.store import Store

BEATS = "beats.parquet"
RESULTS = "results.zarr"
AVERAGES = "averages.zarr"
SUMMARY = "summary.json"
EPISODES = "episodes.parquet"
MEASURES = "measures.zarr"


def read_annotations(store: Store, signal: StoredSignal) -> pd.DataFrame:
    return tables.read_table(store, f"{signal.folder}/{ANNOTATIONS}")


def read_beats(
    store: Store, analysis: StoredResult, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    return tables.read_table(store, f"{analysis.folder}/{BEATS}", columns)


def read_episodes(
    store: Store, measures: StoredResult, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    return tables.read_table(store, f"{measures.folder}/{EPISODES}", columns)


def read_results(store: Store, analysis: StoredResult, names: Sequence[str]) -> xr.Dataset:
    """Load some variables of results.zarr."""
    path = f"{analysis.folder}/{RESULTS}"
    with zarr_io.reading(store, path):
        return zarr_io.open_dataset(store, path)[list(names)].load()
