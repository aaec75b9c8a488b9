"""How many cores the driver and one Dask scheduler can feed.

    python -m benchmarks.scheduler [--workers 500] [--threads 2] [--recordings 10000] [--day-s 14]

Driver, scheduler and the tasks' arguments are real. The workers are real too, but share one
process, and sleep for as long as a recording would take instead of working on it.
"""

import argparse
import asyncio
import multiprocessing
import tempfile
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import dask
import numpy as np
import psutil
from distributed import Worker

import holtercloud
from harness.archives import entries
from harness.processes import PATIENCE_S, DaskProcesses, cpu_s
from harness.records import write_simulated
from holtercloud.archive import layout
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.deliver.reporting import write_page
from holtercloud.pipeline.ingest.ingestion import Ingestion
from holtercloud.pipeline.recordings import ingest_sources
from holtercloud.pipeline.runtime import work
from holtercloud.pipeline.runtime.calls import drive_calls
from holtercloud.pipeline.runtime.clients import SHORT_LOGS
from holtercloud.pipeline.runtime.cluster import LOOPBACK, Cluster
from holtercloud.validation.simulator import Scenario

DAY_BYTES = 130_000_000
SPREAD = 0.2  # of the times, to either side
# Hundreds of workers in one process would spend it on watching that process.
_QUIET = {
    "distributed.admin.tick.interval": "30s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
}


def host_workers(address, folder, arguments):
    def sleep(one, last_try):
        usual_s = arguments.day_s if one.on_failure else arguments.page_s
        started = time.time()
        time.sleep(usual_s * np.random.default_rng().uniform(1 - SPREAD, 1 + SPREAD))
        with lock, (folder / "busy").open("a") as log:
            print(started, time.time(), file=log)
        return work.Ending()

    async def serve():
        options = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "memory_limit": 0}
        options |= {"local_directory": str(folder), "silence_logs": 50}
        for _ in range(arguments.workers):
            await Worker(address, nthreads=arguments.threads, **options)
        await asyncio.Event().wait()

    work._whole, lock = sleep, threading.Lock()
    with dask.config.set(_QUIET | SHORT_LOGS):
        asyncio.run(serve())


@contextmanager
def watched(title, roles, folder, arguments):
    """Print what the work within cost, and how busy it kept the workers."""
    (folder / "busy").write_text("")
    stop, sizes = threading.Event(), []

    def sample():
        while not stop.wait(1):
            sizes.append([one.memory_info().rss / 1e6 for one in roles.values()])

    threading.Thread(target=sample, daemon=True).start()
    before_s, started = np.array([cpu_s(one) for one in roles.values()]), time.time()
    yield
    stop.set()
    taken_s, cores = time.time() - started, arguments.workers * arguments.threads
    used_s = np.array([cpu_s(one) for one in roles.values()]) - before_s
    spans = np.loadtxt(folder / "busy")
    assert len(spans) == arguments.recordings
    # From when every core could have had work until the last recording began.
    first, last = np.sort(spans[:, 0])[[min(cores, len(spans) // 2), -1]]
    steady = np.diff(spans.clip(first, last)).sum() / (last - first) / cores
    work_s = np.diff(spans).sum()
    print(f"{title}: {len(spans):,} on {cores:,} cores in {taken_s:.0f} s")
    print(f"  busy: {work_s / taken_s / cores:.1%} in all, {steady:.1%} between start and tail")
    for number, role in enumerate(roles):
        quarters = [f"{part[-1][number]:.0f}" for part in np.array_split(sizes, 4) if len(part)]
        each_ms = 1e3 * used_s[number] / len(spans)
        print(
            f"  {role}: {each_ms:.2f} ms of CPU each; MB after each quarter: {' '.join(quarters)}"
        )
    print(f"  one core for both would feed {work_s / used_s.sum():,.0f} cores", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("workers", 500), ("threads", 2), ("recordings", 10_000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--day-s", type=float, default=14.0, help="to ingest and analyse a day")
    parser.add_argument("--page-s", type=float, default=0.5, help="to write its page")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_simulated(folder / "source" / "one", Scenario(duration_s=20))
        holtercloud.run(folder / "source", folder / "archive", report=False)
        store, (source,) = (
            layout.open_store(folder / "archive"),
            find_sources(folder / "source").sources,
        )
        names = [f"r{number:06}" for number in range(arguments.recordings)]
        days = [Ingestion(store, replace(source, id=one, size_bytes=DAY_BYTES)) for one in names]
        entry = entries(store.url)["one"]
        pages = {one: (write_page, store, entry.model_copy(deep=True), {}) for one in names}
        with DaskProcesses(folder, workers=0) as real, Cluster(None, real.address) as cluster:
            spawn = multiprocessing.get_context("spawn")
            host = spawn.Process(target=host_workers, args=(real.address, folder, arguments))
            host.start()
            try:
                cluster.client_for(None).wait_for_workers(arguments.workers, PATIENCE_S)
                roles = {"client": psutil.Process(), "scheduler": real.scheduler}
                with watched("Days", roles, folder, arguments):
                    assert not ingest_sources(cluster, store, days, Settings()).failed
                with watched("Their pages", roles, folder, arguments):
                    assert not drive_calls("Reporting", pages, store, here=False).failures
            finally:
                host.kill()


if __name__ == "__main__":
    main()
