"""What keeps a worker's memory small, and quick to reuse."""

import ctypes
import os
import pickle
import platform
import tempfile
import weakref
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from distributed import get_worker

from holtercloud.errors import ClusterError

_Value = TypeVar("_Value")

# mallopt's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes: a little more than a block needs.
_ALLOCATOR_LIMITS = {-1: 2**26, -3: 2**23}


@cache
def keep_freed_memory() -> None:
    """Dask has glibc return freed memory at once, so each block's arrays would be faulted in anew."""
    if platform.libc_ver()[0] == "glibc":
        for option, size in _ALLOCATOR_LIMITS.items():
            ctypes.CDLL(None).mallopt(option, size)


class Parked(Generic[_Value]):
    """A task's result, which waits in a file of the worker's own until Dask lets go of it.

    Dask would load all inputs of a task at once. These are loaded one by one, as the task asks.
    """

    def __init__(self, pickled: bytes) -> None:
        folder = tempfile.gettempdir()
        with suppress(ValueError):  # outside a worker
            folder = get_worker().local_directory
        try:
            handle, name = tempfile.mkstemp(prefix="holtercloud-", dir=folder)
            self._file = Path(name)
            weakref.finalize(self, self._file.unlink, missing_ok=True)
            with os.fdopen(handle, "wb") as file:
                file.write(pickled)
        except OSError as error:
            raise ClusterError(f"a worker cannot write to {folder}: {error.strerror}") from error

    @classmethod
    def of(cls, value: _Value) -> "Parked[_Value]":
        return cls(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))

    def load(self) -> _Value:
        return cast(_Value, pickle.loads(self._file.read_bytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._file.read_bytes(),)
