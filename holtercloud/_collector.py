"""Python's garbage collector, in the processes that are the product's own."""

import atexit
import gc

# The libraries bring a million objects. By default, searching them again and again takes a quarter
# of the time of importing them, and a second more on the way out.
NEW_OBJECTS_PER_SEARCH = 20_000


def collect_less_often() -> None:
    gc.set_threshold(NEW_OBJECTS_PER_SEARCH)
    atexit.register(gc.freeze)


def dask_setup(_worker: object) -> None:
    """Dask calls this in each worker that preloads the module."""
    collect_less_often()
