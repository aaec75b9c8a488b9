"""Leads computed from other leads. Arrays in, arrays out: no Dask, no I/O.

The names in `__all__` are public. The modules below this one are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from holtercloud.leads.searching import Emphasis, search
    from holtercloud.leads.transform import Transform

__all__ = ["Emphasis", "Transform", "search"]

# Loaded on first use, so that what needs only a matrix does not wait for numba.
_HOMES = {"Emphasis": "searching", "search": "searching", "Transform": "transform"}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
