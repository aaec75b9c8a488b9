"""An analyst's own function, run on each recording."""

import dataclasses
import pickle
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import cloudpickle
import dask
import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.archive.reader import Archive
from holtercloud.archive.store import Store
from holtercloud.errors import HoltercloudError, SettingsError
from holtercloud.pipeline.lead_stage import Names, choose_entries
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.work import Step, Steps, Submit, Work

_ID, _VALUE, _FAILURE = "recording", "value", "failure"


def map_recordings(
    store: Store,
    function: Callable[[Archive, str], Any],
    recordings: Names | None,
    workers: int | None,
    scheduler: str | None,
) -> pd.DataFrame:
    if not callable(function):
        raise SettingsError(f"map needs a function of the archive and an id, not {function!r}")
    try:
        # As bytes, so that code which a worker cannot load fails in a task, and not the scheduler.
        sent = cloudpickle.dumps(function)
    except Exception as error:
        raise SettingsError(
            f"the function cannot be sent to the workers ({error}): open files and connections "
            "inside it"
        ) from error
    ids = [entry.id for entry in choose_entries(store, recordings)]
    works = [Work(name, partial(_steps, store, sent, name)) for name in ids]
    with Cluster(workers, scheduler) as cluster:
        finished = drive(cluster, "Mapping", works, store)
    rows = [finished.results.get(name, {}) for name in ids]
    table = pd.DataFrame(rows, index=range(len(ids)))
    table.insert(0, _ID, ids)
    table[_FAILURE] = pd.array([finished.failures.get(name) for name in ids], "string")
    table.attrs["failed"] = dict(sorted(finished.failures.items()))
    return table


def _steps(store: Store, sent: bytes, recording: str, submit: Submit) -> Steps:
    return pickle.loads((yield Step(submit(apply_function, store, sent, recording), share=1.0)))


def apply_function(store: Store, sent: bytes, recording: str) -> bytes:
    try:
        function = pickle.loads(sent)
    except Exception as error:
        raise HoltercloudError(f"a worker cannot load the function: {error}") from None
    try:
        with _computing_here():
            row = _as_row(function(Archive(store), recording), recording)
        return bytes(cloudpickle.dumps(row))
    except HoltercloudError:
        raise
    except (Exception, SystemExit) as error:
        # As text, since not every exception survives the way to the client.
        failure = HoltercloudError(f"{type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        raise failure from None


def _as_row(result: Any, recording: str) -> dict[Any, Any]:
    if isinstance(result, Mapping | pd.Series):
        row = dict(result.items())
    elif dataclasses.is_dataclass(result):
        row = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    elif isinstance(result, tuple) and hasattr(result, "_asdict"):
        row = result._asdict()
    else:
        row = {} if result is None else {_VALUE: result}
    if _FAILURE in row or str(row.pop(_ID, recording)) != recording:
        raise SettingsError(f"the table has its own columns {_ID!r} and {_FAILURE!r}: rename yours")
    return {name: _cell(value) for name, value in row.items()}


def _cell(value: Any) -> Any:
    """Nothing lazy leaves the worker, and an array of no dimensions is a number."""
    if isinstance(value, xr.DataArray | xr.Dataset) or dask.is_dask_collection(value):
        value = value.compute()
    if isinstance(value, xr.DataArray | np.ndarray) and not value.ndim:
        return np.asarray(value)[()]
    return value


_lock, _settings, _users = threading.Lock(), ExitStack(), set[int]()


@contextmanager
def _computing_here() -> Iterator[None]:
    """A lazy signal would otherwise be computed by more tasks on the cluster, behind this one.

    Dask's configuration is the whole process's, so the last thread to leave restores it.
    """
    with _lock:
        if not _users:
            _settings.enter_context(dask.config.set(scheduler=dask.get))
        _users.add(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _users.remove(threading.get_ident())
            if not _users:
                _settings.close()
