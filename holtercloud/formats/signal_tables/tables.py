"""A signal table's file as blocks of columns, of which only one is in memory at a time."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from holtercloud.errors import SourceError
from holtercloud.formats.declaration import RecordingFiles
from holtercloud.formats.files import File
from holtercloud.formats.files.file import RangedStream
from holtercloud.formats.limits import MAX_CHANNELS
from holtercloud.formats.signal_tables import names
from holtercloud.formats.signal_tables.details import Details, read_details
from holtercloud.formats.signal_tables.shape import (
    SPACES,
    NoSignalError,
    find_shape,
    split,
    too_many_cells,
)
from holtercloud.formats.tables.cells import PARQUET_MAGIC
from holtercloud.formats.tables.packed import GZIP_MAGIC, Unpacking
from holtercloud.formats.text import encoding_of

_BLOCK_BYTES = 1 << 22
_BLOCK_ROWS = 1 << 17
_LONGEST_LINE = 1 << 16
_SAMPLE_BYTES, _SAMPLE_ROWS = 1 << 17, 4000


@dataclass(frozen=True)
class Column:
    title: str  # as the table spells it
    name: str  # without the unit
    unit: str
    sample: pa.Array  # its first cells


class TextTable:
    def __init__(self, files: RecordingFiles, *, glance: bool) -> None:
        """A `glance` reads no more than the file's head, which the search has fetched."""
        self._file, self._is_packed = files.main, files.head.startswith(GZIP_MAGIC)
        start = files.head if glance else files.main.read(0, _SAMPLE_BYTES)
        is_whole, limit = len(start) == files.main.size, len(start) if glance else _SAMPLE_BYTES
        if self._is_packed:
            start = Unpacking(io.BytesIO(start), self._file.url).read_fully(limit := 4 * limit)
            is_whole &= len(start) < limit
        self._encoding = encoding_of(start, files.reading.encoding)
        text = self._decoded(io.BytesIO(start)).read()
        lines = _tidy(text).split("\n")[: None if is_whole else -1]
        self._shape = shape = find_shape(lines, self._file.url, files.reading)
        self.details, self.delimiter = shape.details, shape.delimiter
        if len(shape.header) > MAX_CHANNELS:
            raise NoSignalError(
                f"{self._file.url}: it needs a row per sample, and a column per lead"
            )
        body = lines[shape.first_line :][:_SAMPLE_ROWS]
        # In a table of one column, an empty line is an empty cell, unless every other line is one.
        blank = sum(not line.strip() for line in body)
        self._keeps_blank_lines = len(shape.header) == 1 and 3 * blank < len(body)
        samples = self._by_lines(body, range(len(shape.header)), None)
        self.columns = []
        for title, unit, sample in zip(shape.header, shape.units, samples, strict=True):
            name, own_unit = names.split_unit(title)
            self.columns.append(Column(title, name, own_unit or unit, sample))

    def blocks(self, wanted: Sequence[int], warnings: list[str]) -> Iterator[list[pa.Array]]:
        stream: IO[bytes] = io.BufferedReader(RangedStream(self._file), _BLOCK_BYTES)
        unpacking = Unpacking(stream, self._file.url) if self._is_packed else None
        text = self._decoded(io.BufferedReader(unpacking) if unpacking else stream)
        for _ in range(self._shape.first_line):
            text.readline()
        line = self._shape.first_line
        while block := text.read(_BLOCK_BYTES):
            rest = text.readline(_LONGEST_LINE)
            if len(rest) == _LONGEST_LINE:
                raise SourceError(f"{self._file.url}: it has a line that is too long for a row")
            block = _tidy(block + rest)
            if unpacking and unpacking.is_cut and not block.endswith("\n"):
                block = block[: block.rfind("\n") + 1]
            lines = block.removesuffix("\n")
            yield self._at_once(block, wanted) or self._by_lines(lines.split("\n"), wanted, line)
            line += block.count("\n")
        if unpacking and unpacking.is_cut:
            warnings.append(f"{self._file.name} is truncated: what it holds is read")

    def _decoded(self, stream: IO[bytes]) -> IO[str]:
        return io.TextIOWrapper(stream, self._encoding, errors="replace")

    def _at_once(self, block: str, wanted: Sequence[int]) -> list[pa.Array] | None:
        """Arrow is fast, but takes only rows that are all alike."""
        if self.delimiter == SPACES or "'" in block:
            return None
        width = len(self._shape.header)
        ends_in_delimiter = block.partition("\n")[0].count(self.delimiter) == width
        titles = [str(at) for at in range(width + ends_in_delimiter)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block.encode()),
                pyarrow.csv.ReadOptions(column_names=titles, use_threads=False),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter, ignore_empty_lines=not self._keeps_blank_lines
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(titles, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        if ends_in_delimiter and table.column(width).unique().to_pylist() != [""]:
            return None
        if '"' in block and (' "' in block or table.num_rows < block.count("\n")):
            return None  # an open quote swallows lines
        return [table.column(at).combine_chunks() for at in wanted]

    def _by_lines(
        self, lines: list[str], wanted: Sequence[int], before: int | None
    ) -> list[pa.Array]:
        """With the number of lines `before` them, a row that is too long is an error."""
        width, rows = len(self._shape.header), []
        for number, line in enumerate(lines, start=(before or 0) + 1):
            if not line.strip() and not self._keeps_blank_lines:
                continue
            row = split(line, self.delimiter)
            if before is not None and any(row[width:]) and row[0][:1] in "0123456789+-":
                place = f"{self._file.url}, line {number}"
                raise SourceError(too_many_cells(place, "it has", self.delimiter))
            rows.append(row + [""] * (width - len(row)))
        return [pa.array([row[at] for row in rows], pa.string()) for at in wanted]


class ParquetTable:
    delimiter = None

    def __init__(self, file: File) -> None:
        self._file = file
        with self._opened() as parquet:
            schema = parquet.schema_arrow
            self.details = _parquet_details(schema.metadata or {})
            self._titles = schema.names
            if len(self._titles) > MAX_CHANNELS or len(set(self._titles)) < len(self._titles):
                raise NoSignalError(f"{file.url}: it needs a column per lead, each of its own name")
            first = next(parquet.iter_batches(_SAMPLE_ROWS, use_threads=False), None)
        self.columns = []
        for at, field in enumerate(schema):
            name, unit = names.split_unit(
                "index" if field.name.startswith("__index") else field.name
            )
            stated = _parquet_details(field.metadata or {}).unit
            sample = pa.array([], field.type) if first is None else first.column(at)
            self.columns.append(Column(field.name, name, unit or stated, sample))

    def blocks(self, wanted: Sequence[int], warnings: list[str]) -> Iterator[list[pa.Array]]:
        titles = [self._titles[at] for at in wanted]
        with self._opened() as parquet:
            for batch in parquet.iter_batches(_BLOCK_ROWS, columns=titles, use_threads=False):
                yield [batch.column(title) for title in titles]

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        try:
            # With a buffer, Arrow reads page by page, however large a row group is.
            yield pq.ParquetFile(self._file.open(), buffer_size=1 << 18, pre_buffer=False)
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            raise SourceError(
                f"{self._file.url}: it is not a readable Parquet file: {error}"
            ) from error


Table = TextTable | ParquetTable


def open_table(files: RecordingFiles, *, glance: bool = False) -> Table:
    if files.head.startswith(PARQUET_MAGIC):
        return ParquetTable(files.main)
    return TextTable(files, glance=glance)


def _parquet_details(metadata: dict[bytes, bytes]) -> Details:
    stated = {
        key.decode(errors="replace"): one.decode(errors="replace") for key, one in metadata.items()
    }
    with suppress(ValueError, TypeError):
        stated |= json.loads(stated.pop("PANDAS_ATTRS", "{}"))  # a DataFrame's attrs
    return read_details(
        f"{key},{one}" for key, one in stated.items() if key not in ("pandas", "ARROW:schema")
    )


def _tidy(text: str) -> str:
    """Drop stray byte-order marks, zero padding and DOS's end-of-file mark."""
    for stray in "\ufeff\0\x1a":
        text = text.replace(stray, "")
    return text
