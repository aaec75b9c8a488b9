"""Numba's options, set in one place."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Enough freedom to vectorize sums, while NaN still means "missing".
_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile a function on first use: cached on disk, and free of the GIL.

    The cache notices edits to the kernel's own file only, so a kernel calls no kernel and reads no
    constant from another file.
    """
    compiled = numba.njit(cache=True, nogil=True, fastmath=_FASTMATH, error_model="numpy")(function)
    return cast(_Function, compiled)
