"""Parquet tables whose columns carry their unit and meaning."""

import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from holtercloud.archive.layout import to_json
from holtercloud.archive.store import Store
from holtercloud.archive.variables import Variable
from holtercloud.errors import ArchiveError

_PROVENANCE = b"holtercloud"
_SELDOM_REPEATED = ("float", "int64", "list")
_GROUP_ROWS = 2**18  # two days of beats, which are converted at a time


def schema_of(variables: Sequence[Variable]) -> pa.Schema:
    return pa.schema(
        pa.field(variable.name, _arrow_type(variable.dtype), metadata=variable.attributes)
        for variable in variables
    )


def _arrow_type(dtype: str) -> pa.DataType:
    if (element := dtype.removeprefix("list of ")) != dtype:
        return pa.list_(_arrow_type(element))
    return pa.string() if dtype == "str" else pa.from_numpy_dtype(dtype)


def encode_table(
    columns: Mapping[str, Any] | pd.DataFrame,
    variables: Sequence[Variable],
    provenance: Mapping[str, Any],
) -> bytes:
    schema = schema_of(variables).with_metadata({_PROVENANCE: to_json(provenance)})
    sink, whole = io.BytesIO(), [columns[field.name] for field in schema]
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd",
        use_dictionary=[
            one.name for one in variables if not one.dtype.startswith(_SELDOM_REPEATED)
        ],
        write_page_checksum=True,
    ) as writer:
        for first in range(0, max(len(whole[0]), 1), _GROUP_ROWS):
            writer.write_table(_table([one[first : first + _GROUP_ROWS] for one in whole], schema))
    return sink.getvalue()


def of_recording(recording: str, columns: Mapping[str, Any]) -> dict[str, Any]:
    """The columns, and one more with the recording's id."""
    return {**columns, "recording": [recording] * len(next(iter(columns.values())))}


def empty_frame(variables: Sequence[Variable]) -> pd.DataFrame:
    return schema_of(variables).empty_table().to_pandas()


def as_frame(columns: Mapping[str, Any], variables: Sequence[Variable]) -> pd.DataFrame:
    """The table as it would be read from an archive."""
    table = _table([columns[one.name] for one in variables], schema_of(variables))
    return table.to_pandas(use_threads=False)


def _table(columns: Sequence[Any], schema: pa.Schema) -> pa.Table:
    # NaN becomes null, which SQL's aggregates pass over as pandas does NaN.
    arrays = [pa.array(column, from_pandas=True) for column in columns]
    return pa.Table.from_arrays(arrays, schema=schema)  # which casts those of another type


def read_table(
    store: Store,
    path: str,
    columns: Sequence[str] | None = None,
    declared: Sequence[Variable] = (),
) -> pd.DataFrame:
    """Read a table, with its provenance in `attrs`.

    A `declared` column that the version which wrote it did not have comes as missing values.
    """
    return decode_table(store.read(path), store.url_of(path), columns, declared)


def decode_table(
    content: bytes,
    url: str,
    columns: Sequence[str] | None = None,
    declared: Sequence[Variable] = (),
) -> pd.DataFrame:
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        table = file.read(columns, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ArchiveError(f"{url} is damaged ({error}): run `holtercloud verify`") from error
    provenance = json.loads(file.schema_arrow.metadata[_PROVENANCE])
    del content, file
    table = _completed(table, columns, declared)
    frame = table.to_pandas(use_threads=False)
    frame.attrs = provenance
    del table
    if len(frame) > _GROUP_ROWS:
        pa.default_memory_pool().release_unused()  # after ten days of beats, 200 MB
    return frame


def _completed(
    table: pa.Table, columns: Sequence[str] | None, declared: Sequence[Variable]
) -> pa.Table:
    wanted = [one for one in declared if columns is None or one.name in columns]
    absent = [one for one in wanted if one.name not in table.column_names]
    if not absent:
        return table
    for field in schema_of(absent):
        table = table.append_column(field, pa.nulls(len(table), field.type))
    order = dict.fromkeys([*(columns or [one.name for one in wanted]), *table.column_names])
    return table.select([name for name in order if name in table.column_names])
