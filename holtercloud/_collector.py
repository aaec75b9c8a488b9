"""Python's garbage collector, in the processes that are the product's own."""

import atexit
import gc

# By default, searching the libraries' objects again and again slows both the imports and the exit.
NEW_OBJECTS_PER_SEARCH = 20_000


def collect_less_often() -> None:
    gc.set_threshold(NEW_OBJECTS_PER_SEARCH)
    atexit.register(gc.freeze)


def dask_setup(_worker: object) -> None:
    """Dask calls this in each worker that preloads the module."""
    collect_less_often()
