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


def schema_of(variables: Sequence[Variable]) -> pa.Schema:
    return pa.schema(
        pa.field(variable.name, _arrow_type(variable.dtype), metadata=variable.attributes)
        for variable in variables
    )


def _arrow_type(dtype: str) -> pa.DataType:
    return pa.string() if dtype == "str" else pa.from_numpy_dtype(dtype)


def repeated(text: str, rows: int) -> pa.Array:
    """A column with the same text in each row."""
    return pa.repeat(text, rows)


def encode_table(
    columns: Mapping[str, Any] | pd.DataFrame,
    variables: Sequence[Variable],
    provenance: Mapping[str, Any],
) -> bytes:
    schema = schema_of(variables).with_metadata({_PROVENANCE: to_json(provenance)})
    arrays = [_arrow(columns[field.name]).cast(field.type) for field in schema]
    sink = io.BytesIO()
    pq.write_table(
        pa.Table.from_arrays(arrays, schema=schema),
        sink,
        compression="zstd",
        use_dictionary=[variable.name for variable in variables if "float" not in variable.dtype],
        write_page_checksum=True,
    )
    return sink.getvalue()


def _arrow(column: Any) -> pa.Array:
    # NaN becomes null, which SQL's aggregates pass over as pandas does NaN.
    return column if isinstance(column, pa.Array) else pa.array(column, from_pandas=True)


def read_table(store: Store, path: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Read a table, with its provenance in `attrs`."""
    content = store.read(path)
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        table = file.read(columns, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ArchiveError(
            f"{store.url_of(path)} is damaged ({error}): run `holtercloud verify`"
        ) from error
    frame = table.to_pandas(use_threads=False)
    frame.attrs = json.loads(file.schema_arrow.metadata[_PROVENANCE])
    return frame
