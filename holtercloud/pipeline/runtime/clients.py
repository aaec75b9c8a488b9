"""Dask clients: of a given scheduler, or of a cluster that starts and ends with them."""

import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.system import MEMORY_LIMIT

from holtercloud import _collector
from holtercloud.errors import ClusterError
from holtercloud.pipeline.runtime.cluster import LOOPBACK

MEMORY_PER_WORKER_BYTES = 2**30
CONNECT_TIMEOUT_S = 10
CONNECT_TIMEOUT = "holtercloud.connect-timeout"  # in Dask's configuration, to overrule that

# Dask keeps each connection's last 1,000 batches of messages, with all their tasks' arguments.
SHORT_LOGS = {"distributed.admin.low-level-log-length": 10}
_EMBEDDED_CONFIG = {
    **SHORT_LOGS,
    # A task that kills its worker would otherwise leave the cluster without one.
    "distributed.deploy.lost-worker-timeout": "600s",
    "distributed.scheduler.worker-saturation": 1.0,
    # The driver gives a recording that lost its workers a second try, alone.
    "distributed.scheduler.allowed-failures": 1,
    "distributed.worker.profile.enabled": False,
    # Each of these timers wakes a process, which then takes the core and its cache from the work.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "500ms",
}

log = logging.getLogger(__name__)


@contextmanager
def remote_client(scheduler: str, security: Security | None = None) -> Iterator[Client]:
    """Connect to an address, or to the one that a scheduler file names."""
    try:
        address = scheduler
        if scheduler.endswith(".json"):
            address = json.loads(Path(scheduler).read_bytes())["address"]
        timeout_s = dask.config.get(CONNECT_TIMEOUT, CONNECT_TIMEOUT_S)
        with dask.config.set(SHORT_LOGS):
            client = Client(address, timeout=timeout_s, security=security, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        raise ClusterError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield client


@contextmanager
def embedded_client(workers: int | None) -> Iterator[Client]:
    workers = workers or max(1, min(CPU_COUNT, MEMORY_LIMIT // MEMORY_PER_WORKER_BYTES))
    log.info("Starting %d local worker%s", workers, "s" * (workers > 1))
    # A user's own preloads come with their own arguments, and stay as they are.
    preload = dask.config.get("distributed.worker.preload") or [_collector.__name__]
    with dask.config.set(_EMBEDDED_CONFIG), _main_script_hidden(), ExitStack() as stack:
        with _stop_signals_held():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                preload=preload,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                # Dask would share the memory out by cores, and starve a few workers on many cores.
                memory_limit=MEMORY_LIMIT // workers,
                # Failures are reported once, by recording, and not as each worker's traceback.
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        try:
            yield client
        finally:
            # Dask fails to close a worker that is just being restarted.
            with suppress(TimeoutError):
                client.wait_for_workers(workers, timeout=CONNECT_TIMEOUT_S)


@contextmanager
def _stop_signals_held() -> Iterator[None]:
    """A cluster that is half started cannot be closed, so Ctrl-C and SIGTERM take effect after.

    A terminal sends Ctrl-C to the workers too. They inherit its blocking, and are closed in order.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    _start_resource_tracker()  # starting it later would lift the blocking
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if callable(signal.getsignal(number))
    }
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def _start_resource_tracker() -> None:
    """Python's helper tidies up after a killed worker, and would warn that it did."""
    usual = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore"
    try:
        resource_tracker.ensure_running()
    finally:
        del os.environ["PYTHONWARNINGS"]
        os.environ.update({} if usual is None else {"PYTHONWARNINGS": usual})


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new workers from running the caller's script again, if it has no `__main__` guard."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {
        name: main[name] for name in ("__file__", "__spec__") if name in main
    }
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)
