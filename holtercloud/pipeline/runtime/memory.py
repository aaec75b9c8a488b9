"""What keeps a worker's memory small, and quick to reuse."""

import ctypes
import os
import pickle
import platform
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterable, KeysView, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, Self, SupportsIndex

import pyarrow as pa

from holtercloud.archive.catalog import Entry
from holtercloud.errors import ClusterError

_LONG_S = 2 * 86_400
_HELD_BYTES = 2**16  # so little is not worth a file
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

    def __init__(self, pickles: Iterable[tuple[str, bytes]]) -> None:
        self._places: dict[str, tuple[int, int]] = {}
        self._held: dict[str, bytes] = {}
        pickles, size = iter(pickles), 0
        for key, content in pickles:
            self._held[key], self._places[key] = bytes(content), (0, len(content))
            if (size := size + len(content)) > _HELD_BYTES:
                self._write(chain(self._held.items(), pickles))
                self._held = {}

    def _write(self, pickles: Iterable[tuple[str, bytes]]) -> None:
        folder = tempfile.gettempdir()
        with suppress(KeyError, ValueError):  # outside a worker
            folder = sys.modules["distributed"].get_worker().local_directory
        try:
            handle, name = tempfile.mkstemp(prefix="holtercloud-", dir=folder)
            self._file = Path(name)
            weakref.finalize(self, self._file.unlink, missing_ok=True)
            with os.fdopen(handle, "wb") as file:
                for key, content in pickles:
                    self._places[key] = file.tell(), file.write(content)
        except OSError as error:
            raise ClusterError(f"a worker cannot write to {folder}: {error.strerror}") from error

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        return cls((name, pickle.dumps(value, protocol=5)) for name, value in values.items())

    def keys(self) -> KeysView[str]:
        return self._places.keys()

    def __getitem__(self, name: str) -> Any:
        return pickle.loads(self._read(name))

    def _read(self, name: str) -> bytes:
        if self._held:
            return self._held[name]
        start, size = self._places[name]
        with self._file.open("rb") as file:
            file.seek(start)
            return file.read(size)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        # Dask sends a buffer as it is, where it would copy bytes twice.
        wrap: Any = pickle.PickleBuffer if int(protocol) >= 5 else bytes
        return type(self), ([(name, wrap(self._read(name))) for name in self._places],)

    def __sizeof__(self) -> int:
        """By this, Dask places tasks and limits what it fetches at once."""
        return sum(size for _, size in self._places.values())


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
