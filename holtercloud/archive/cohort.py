"""Publishing the cohort, which stock readers find at a fixed path.

Each summary is written whole to a folder of its own, and cohort.json names it. The tables and
cohort.zarr are copies. The copy of the zarr group changes in one step too: its chunks take turns
between two of zarr's key encodings, and the root's consolidated metadata says which is current.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr
from pydantic import ValidationError

from holtercloud.archive import (
    catalog,
    integrity,
    journal_objects,
    layout,
    tables,
    zarr_encoding,
    zarr_io,
    zarr_zip,
)
from holtercloud.archive.catalog import Stored
from holtercloud.archive.integrity import Files
from holtercloud.archive.layout import COHORT_PARQUET, COHORT_ZARR
from holtercloud.archive.schema import cohort as schema
from holtercloud.archive.store import Store
from holtercloud.archive.variables import Variable, build_dataset
from holtercloud.errors import ArchiveError

POINTER = "cohort.json"
SUMMARIES = "summaries"
RECORDINGS = "recordings"  # the table that is cohort.parquet

_ROOT = f"{COHORT_ZARR}/{zarr_encoding.METADATA}"
_ZIP = COHORT_ZARR + zarr_zip.SUFFIX
_TABLE = ".parquet"
_SEPARATORS = ("/", ".")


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


def lag(store: Store) -> str | None:
    """What to tell the reader of a summary that does not follow all corrections."""
    if not (journals := journal_objects.listed_if_allowed(store, layout.CORRECTIONS)):
        return None
    if (published := current(store)) is None:
        return None
    columns, path = ["recording", "corrections_key"], f"{published.folder}/{COHORT_PARQUET}"
    table = tables.read_table(store, path, columns, schema.IDENTITY).fillna("")
    lagging = [
        name
        for name, key in table.to_numpy()
        if key != (journal_objects.key_of(journals.get(layout.corrections_folder(name), ())) or "")
    ]
    return catalog.lag_of(store, lagging, "cohort")


def table_file(name: str) -> str:
    return COHORT_PARQUET if name == RECORDINGS else f"cohort_{name}.parquet"


def read_table(store: Store, name: str = RECORDINGS) -> pd.DataFrame:
    return tables.read_table(store, f"{_published(store).folder}/{table_file(name)}")


def folder_of(key: str) -> str:
    return f"{SUMMARIES}/{key}"


def in_zarr(variable: Variable) -> Variable:
    """Of a measure. A count can be unknown, and zarr has no null."""
    return replace(variable, dtype="float64") if variable.dtype == "int64" else variable


def redeclared(store: Store, dataset: xr.Dataset) -> xr.Dataset:
    """A part of the published dataset, fit to be published. Zarr does not keep the order."""
    names = dict.fromkeys([*read_table(store).columns, *map(str, dataset.variables)])
    declared = [Variable.of(dataset[name]) for name in names]
    return build_dataset(declared, {name: dataset[name].values for name in names}, dataset.attrs)


def publish(
    store: Store, key: str, dataset: xr.Dataset, others: Mapping[str, pd.DataFrame]
) -> None:
    """`others` are the schema's TABLES."""
    measures = schema.Measures.of(dataset)
    names = dict.fromkeys(["recording", *dataset])
    declared = [Variable.of(dataset[name]) for name in names]
    columns = [
        replace(one, dtype="int64") if one.name in measures.counts else one
        for one in declared
        if one.dims == ("recording",)
    ]
    files = {COHORT_PARQUET: _encode_table(dataset, columns, dataset.attrs)}
    for name, variables in measures.tables.items():
        files[table_file(name)] = _encode_table(others[name], variables, dataset.attrs)
    folder, group = folder_of(key), zarr_encoding.encode_dataset(dataset, COHORT_ZARR)
    checksum = integrity.write_sealed(
        store, folder, files | zarr_encoding.zipped(group, COHORT_ZARR)
    )
    store.write(POINTER, Stored(folder=folder, checksum=checksum).model_dump_json().encode())
    _copy(store, files | group)


def _encode_table(
    source: xr.Dataset | pd.DataFrame, columns: Sequence[Variable], provenance: Mapping[str, Any]
) -> bytes:
    # An empty text is how zarr says "missing"; Parquet has null.
    table = {
        column.name: [value or None for value in source[column.name].to_numpy()]
        if column.dtype == "str"
        else source[column.name].to_numpy()
        for column in columns
    }
    return tables.encode_table(table, columns, provenance)


def withdraw(store: Store) -> None:
    store.delete([POINTER, *map(table_file, (RECORDINGS, *schema.TABLES))])
    store.delete_folder(COHORT_ZARR)


def refresh_copies(store: Store) -> None:
    """Finish the copying that a killed run left. Only `verify` reads every chunk of the copies."""
    folder, separator = _published(store).folder, _separator_in_use(store)
    names = _names(store, folder)
    witnesses = [name for name in names if name == _ROOT or name.endswith(_TABLE)]
    files = _with_separator(_read_files(store, folder, witnesses), separator)
    wanted = {_renamed(name, separator) for name in names} - files.keys()
    if _differing(store, files) or wanted - store.sizes(COHORT_ZARR).keys():
        _copy(store, _read_files(store, folder, names))


def find_damaged_copies(store: Store) -> list[str]:
    folder = _published(store).folder
    files = _read_files(store, folder, _names(store, folder))
    differing = _differing(store, _with_separator(files, _separator_in_use(store)))
    return [f"{path} is missing, corrupt or outdated" for path in differing]


def unused_copies(store: Store) -> list[str]:
    """The objects of cohort.zarr that an earlier summary left."""
    separator = _separator_in_use(store)
    used = {_renamed(name, separator) for name in _names(store, _published(store).folder)}
    return [path for path in store.sizes(COHORT_ZARR) if path not in used]


def _names(store: Store, folder: str) -> list[str]:
    """Of a summary's files, as they are when unzipped."""
    if _ZIP not in (listed := _listed(store, folder)):  # as in format 1
        return listed
    with zarr_io.reading(store, f"{folder}/{_ZIP}"):
        members = zarr_zip.StoredZip.opened(store, f"{folder}/{_ZIP}").names
    return [
        *(name for name in listed if name != _ZIP),
        *(f"{COHORT_ZARR}/{one}" for one in members),
    ]


def _listed(store: Store, folder: str) -> list[str]:
    return list(json.loads(store.read(f"{folder}/{integrity.CHECKSUMS}")))


def _read_files(store: Store, folder: str, names: Sequence[str]) -> Files:
    listed = set(_listed(store, folder))
    found = store.read_many(f"{folder}/{name}" for name in names if name in listed)
    files = {path.removeprefix(f"{folder}/"): content for path, content in found.items()}
    if zipped := [name for name in names if name not in listed]:
        with zarr_io.reading(store, f"{folder}/{_ZIP}"):
            packed = zarr_zip.StoredZip.opened(store, f"{folder}/{_ZIP}", whole=len(zipped) > 1)
            files |= {name: packed[name.removeprefix(f"{COHORT_ZARR}/")] for name in zipped}
    if lost := [name for name in names if name not in files]:
        raise store.missing(f"{folder}/{lost[0]}")
    return files


def _differing(store: Store, files: Files) -> list[str]:
    found = store.read_many(files)
    return [path for path, content in files.items() if found.get(path) != content]


def _copy(store: Store, files: Files) -> None:
    """cohort.parquet comes last, and so shows that all the rest is there."""
    (other,) = set(_SEPARATORS) - {_separator_in_use(store)}
    files = _with_separator(files, other)
    visible = {path for path in files if path.endswith((zarr_encoding.METADATA, _TABLE))}
    store.write_many({path: files[path] for path in files.keys() - visible})
    store.write(_ROOT, files[_ROOT])
    store.write_many({path: files[path] for path in visible - {_ROOT, COHORT_PARQUET}})
    # A reader that lists the group would still find the array of a covariate that is gone.
    stale = store.sizes(COHORT_ZARR).keys() - files.keys()
    store.delete(path for path in stale if path.endswith(zarr_encoding.METADATA))
    store.write(COHORT_PARQUET, files[COHORT_PARQUET])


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

    return {
        _renamed(path, separator): (
            json.dumps(json.loads(content, object_hook=set_separator)).encode()
            if path.endswith(zarr_encoding.METADATA)
            else content
        )
        for path, content in files.items()
    }


def _renamed(path: str, separator: str) -> str:
    if path.endswith((zarr_encoding.METADATA, _TABLE)):
        return path
    group, array, chunk = path.split("/", 2)
    return f"{group}/{array}/{chunk.replace('/', separator)}"
