"""Telling signal tables from the manifests, metadata and other tables that lie beside them."""

from holtercloud.formats import kinds
from holtercloud.formats.declaration import CHANNEL_OPTIONS, KnownFormat, RecordingFiles
from holtercloud.formats.signal_tables.columns import Roles
from holtercloud.formats.signal_tables.reader import TableReader
from holtercloud.formats.signal_tables.shape import NoSignalError, UnclearError
from holtercloud.formats.signal_tables.tables import open_table
from holtercloud.formats.tables.cells import PARQUET_MAGIC


def holds_numbers(files: RecordingFiles) -> bool:
    """Whether a table that a user names is meant as a signal, and not as a manifest."""
    try:
        roles = _glance(files)
    except UnclearError:
        return True
    return roles is not None and bool(roles.signals) and not roles.is_list


def _recognise(files: RecordingFiles) -> bool:
    try:
        roles = _glance(files)
    except UnclearError as error:
        return error.is_ecg  # then its reader asks
    return roles is not None and roles.is_ecg


def _glance(files: RecordingFiles) -> Roles | None:
    main = files.main
    if main.extension not in kinds.TABLE_EXTENSIONS and not files.head.startswith(PARQUET_MAGIC):
        return None
    try:
        roles = Roles(open_table(files, glance=True), main.url, files.reading)
    except NoSignalError:
        return None
    return roles if roles.is_long and not roles.has_paths else None


SIGNAL_TABLE = KnownFormat(
    "table",
    TableReader,
    title="CSV, TSV or Parquet",
    extensions=tuple(sorted(kinds.TABLE_EXTENSIONS)),
    recognise=_recognise,
    sequential=True,
    options=(
        *(*CHANNEL_OPTIONS, "ecg_rate_hz", "ecg_time_column", "ecg_time_unit"),
        *("encoding", "date_order", "decimal"),
    ),
)
