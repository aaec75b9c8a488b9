"""What keeps a worker's memory small, and quick to reuse."""

import ctypes
import os
import pickle
import platform
import tempfile
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
from distributed import get_worker

from holtercloud.archive.catalog import Entry
from holtercloud.errors import ClusterError

_LONG_S = 2 * 86_400
_IS_GLIBC = platform.libc_ver()[0] == "glibc"
# mallopt's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes: a little more than a block needs.
_ALLOCATOR_LIMITS = {-1: 2**26, -3: 2**23}


@cache
def keep_freed_memory() -> None:
    """Dask has glibc return freed memory at once, and each block would fault it in anew."""
    if _IS_GLIBC:
        for option, size in _ALLOCATOR_LIMITS.items():
            ctypes.CDLL(None).mallopt(option, size)


def release_memory(entry: Entry) -> None:
    """Give back what earlier steps freed, before a step that holds all of a recording's beats."""
    if entry.signal is None or entry.signal.samples < _LONG_S * entry.signal.rate_hz:
        return  # it would only have to be faulted in again
    pa.default_memory_pool().release_unused()
    if _IS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)


class Parked:
    """A task's results, which wait in a file of the worker's own until Dask lets go of them.

    Dask would load all inputs of a task at once. These are loaded one by one, as the task asks.
    """

    def __init__(self, content: bytes, places: dict[str, tuple[int, int]]) -> None:
        self._places, self._size, folder = places, len(content), tempfile.gettempdir()
        with suppress(ValueError):  # outside a worker
            folder = get_worker().local_directory
        try:
            handle, name = tempfile.mkstemp(prefix="holtercloud-", dir=folder)
            self._file = Path(name)
            weakref.finalize(self, self._file.unlink, missing_ok=True)
            with os.fdopen(handle, "wb") as file:
                file.write(content)
        except OSError as error:
            raise ClusterError(f"a worker cannot write to {folder}: {error.strerror}") from error

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        pickles = [pickle.dumps(value, pickle.HIGHEST_PROTOCOL) for value in values.values()]
        places = pairwise(accumulate(map(len, pickles), initial=0))
        return cls(b"".join(pickles), dict(zip(values, places, strict=True)))

    def keys(self) -> list[str]:
        return list(self._places)

    def __getitem__(self, name: str) -> Any:
        start, stop = self._places[name]
        with self._file.open("rb") as file:
            file.seek(start)
            return pickle.loads(file.read(stop - start))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._file.read_bytes(), self._places)

    def __sizeof__(self) -> int:
        """By this, Dask places tasks and limits what it fetches at once."""
        return self._size


def park_rows(rows: Sequence[Any]) -> Parked:
    """Park instances of one dataclass, each field by itself."""
    names = vars(rows[0]) if rows else ()
    return Parked.of({"": len(rows), **{name: [vars(row)[name] for row in rows] for name in names}})


def parked_rows(parked: Parked) -> list[Any]:
    """Stand-ins for what `park_rows` was given. A field is loaded when it is first used."""
    column = cache(parked.__getitem__)
    return [_Row(column, number) for number in range(parked[""])]


class _Row:
    def __init__(self, column: Callable[[str], list[Any]], number: int) -> None:
        self._column, self._number = column, number

    def __getattr__(self, name: str) -> Any:
        return self._column(name)[self._number]
