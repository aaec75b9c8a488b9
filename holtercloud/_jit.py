"""Numba's options, set in one place."""

import hashlib
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import locket
import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Enough freedom to vectorize sums, while NaN still means "missing".
_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}
_SHARED_FILES = (Path(__file__), *sorted(Path(__file__).with_name("_primitives").glob("*.py")))
_SHARED_CODE = hashlib.sha256(b"".join(file.read_bytes() for file in _SHARED_FILES)).hexdigest()


class _Cache(FunctionCache):
    """Numba by itself notices edits to the kernel's own file only."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return (
            *super()._index_key(sig, codegen),
            _SHARED_CODE,
            os.environ.get("NUMBA_BOUNDSCHECK"),
        )


def kernel(function: _Function) -> _Function:
    """Compile a function on first use: free of the GIL, cached on disk, and by one process only.

    A kernel may use the kernels and constants of its own file and of `_primitives`, and no others.
    """
    compiled: Any = numba.njit(nogil=True, fastmath=_FASTMATH, error_model="numpy")(function)
    cache = compiled._cache = _Cache(function)
    load_or_compile = compiled.compile

    def in_turn(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:
            with suppress(OSError):  # where files cannot be locked, the work is merely done twice
                lock = Path(cache.cache_path, f"{function.__module__}.{function.__name__}.lock")
                stack.enter_context(locket.lock_file(lock))
            return load_or_compile(signature)

    compiled.compile = in_turn
    return cast(_Function, compiled)


def was_compiled(function: Any) -> bool:
    """Whether this install has compiled the kernel before."""
    return any(Path(function._cache.cache_path).glob(f"*.{function.__name__}-*.nbi"))
