"""Publishing the cohort, which stock readers find at a fixed path.

Each summary is written whole to a folder of its own, and cohort.json names it. cohort.parquet and
cohort.zarr are copies. The copy of the zarr group changes in one step too: its chunks take turns
between two of zarr's key encodings, and the root's consolidated metadata says which is current.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr
from pydantic import ValidationError

from holtercloud.archive import integrity, layout, tables, zarr_io
from holtercloud.archive.catalog import Stored
from holtercloud.archive.integrity import Files
from holtercloud.archive.layout import COHORT_PARQUET, COHORT_ZARR
from holtercloud.archive.store import Store
from holtercloud.archive.variables import Variable, build_dataset
from holtercloud.errors import ArchiveError

POINTER = "cohort.json"
SUMMARIES = "summaries"

_ROOT = f"{COHORT_ZARR}/{zarr_io.METADATA}"
_SEPARATORS = ("/", ".")
_COPY_ATTEMPTS = 5


def current(store: Store) -> Stored | None:
    """The published summary. A damaged pointer counts as none, so that summarizing mends it."""
    try:
        return Stored.model_validate_json(store.read_if_present(POINTER) or b"")
    except ValidationError:
        return None


def _published(store: Store) -> Stored:
    if (stored := current(store)) is None:
        raise ArchiveError(f"{store.url} has no cohort yet: run `holtercloud summarize`")
    return stored


def read_dataset(store: Store) -> xr.Dataset:
    path = f"{_published(store).folder}/{COHORT_ZARR}"
    with zarr_io.reading(store, path):
        return zarr_io.open_dataset(store, path).load()


def read_table(store: Store) -> pd.DataFrame:
    return tables.read_table(store, f"{_published(store).folder}/{COHORT_PARQUET}")


def folder_of(key: str) -> str:
    return f"{SUMMARIES}/{key}"


def publish(
    store: Store,
    key: str,
    variables: Sequence[Variable],
    values: Mapping[Any, Any],
    attributes: Mapping[str, Any],
) -> None:
    dataset = build_dataset(variables, values, attributes)
    columns = [variable for variable in variables if variable.dims == ("recording",)]
    # An empty text is how zarr says "missing"; Parquet has null.
    table = {
        column.name: [value or None for value in dataset[column.name].values]
        if column.dtype == "str"
        else dataset[column.name].values
        for column in columns
    }
    files = zarr_io.encode_dataset(dataset, COHORT_ZARR)
    files[COHORT_PARQUET] = tables.encode_table(table, columns, dataset.attrs)
    folder = folder_of(key)
    checksum = integrity.seal(store, folder, integrity.write_files(store, folder, files))
    store.write(POINTER, Stored(folder=folder, checksum=checksum).model_dump_json().encode())
    refresh_copies(store)


def drop_recording(store: Store, recording: str) -> None:
    """Publish the current summary again without one recording, or withdraw it if that is all."""
    if (published := current(store)) is None:
        return
    dataset = read_dataset(store)
    others = dataset["recording"].values != recording
    if not others.any():
        store.delete([POINTER, COHORT_PARQUET])
        store.delete_folder(COHORT_ZARR)
    elif not others.all():
        key = layout.key_of(published.folder, recording)
        kept = dataset.isel(recording=others).assign_attrs(input=key)
        # Zarr does not keep the order of the table's columns.
        names = dict.fromkeys([*read_table(store).columns, *kept.variables])
        declared = [Variable.of(kept[name]) for name in names]
        publish(store, key, declared, {name: kept[name].values for name in names}, kept.attrs)


def refresh_copies(store: Store) -> None:
    """Make the fixed paths show the published summary, even if another run is at it too."""
    for _ in range(_COPY_ATTEMPTS):
        files = _published_files(store)
        separator = _separator_in_use(store)
        if not _differing(store, _with_separator(files, separator)):
            return
        (other,) = set(_SEPARATORS) - {separator}
        _copy(store, _with_separator(files, other))


def find_damaged_copies(store: Store) -> list[str]:
    files = _with_separator(_published_files(store), _separator_in_use(store))
    return [f"{path} is missing, corrupt or outdated" for path in _differing(store, files)]


def unused_copies(store: Store) -> list[str]:
    """The objects of cohort.zarr that an earlier summary left."""
    files = _with_separator(_published_files(store), _separator_in_use(store))
    return [path for path in store.sizes(COHORT_ZARR) if path not in files]


def _published_files(store: Store) -> Files:
    folder = _published(store).folder
    names = json.loads(store.read(f"{folder}/{integrity.CHECKSUMS}"))
    found = store.read_many(f"{folder}/{name}" for name in names)
    return {path.removeprefix(f"{folder}/"): content for path, content in found.items()}


def _differing(store: Store, files: Files) -> list[str]:
    found = store.read_many(files)
    return [path for path, content in files.items() if found.get(path) != content]


def _copy(store: Store, files: Files) -> None:
    visible = {path for path in files if path.endswith((zarr_io.METADATA, COHORT_PARQUET))}
    store.write_many({path: files[path] for path in files.keys() - visible})
    store.write(_ROOT, files[_ROOT])
    store.write_many({path: files[path] for path in visible - {_ROOT}})


def _separator_in_use(store: Store) -> str:
    try:
        arrays = json.loads(store.read_if_present(_ROOT) or b"")["consolidated_metadata"][
            "metadata"
        ]
        return str(arrays["recording"]["chunk_key_encoding"]["configuration"]["separator"])
    except (ValueError, KeyError, TypeError):
        return _SEPARATORS[-1]


def _with_separator(files: Files, separator: str) -> Files:
    """The same group, with its chunks named `c/0/0` or `c.0.0`."""

    def set_separator(node: dict[str, Any]) -> dict[str, Any]:
        if "chunk_key_encoding" in node:
            node["chunk_key_encoding"]["configuration"]["separator"] = separator
        return node

    renamed = {}
    for path, content in files.items():
        if path.endswith(zarr_io.METADATA):
            renamed[path] = json.dumps(json.loads(content, object_hook=set_separator)).encode()
        elif path == COHORT_PARQUET:
            renamed[path] = content
        else:
            group, array, chunk = path.split("/", 2)
            renamed[f"{group}/{array}/{chunk.replace('/', separator)}"] = content
    return renamed
