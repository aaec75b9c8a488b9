"""The product beside its peers, on real ECG tiled to 24 hours of 3 leads at 250 Hz. Linux only.

    python -m benchmarks.speed [peers] [stages] [workers] [long] [start] [--records 101 208]

It needs the extras `dev` and `peers`, and a machine with two idle cores. Times are elapsed ones,
the best of `--repeats` taken in turn, on a cluster that is already running.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import wfdb

import holtercloud
from harness.archives import COMMAND, entries
from harness.days import RATE_HZ, write_days
from harness.records import write_simulated
from holtercloud.archive import layout
from holtercloud.archive.signal import SignalReader
from holtercloud.ecg import block
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.ecg.labels import choice
from holtercloud.pipeline.analyze import graph
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.validation.simulator import Scenario
from training.datasets import DATA, DS1

NEUROKIT_S = 1800  # it would take ten minutes for a day
STAGES = {
    "reading": [(SignalReader, "integers"), (SignalReader, "calibrate")],
    "filters and quality": [(block, "condition")],
    "QRS detection": [(block, "detect_fused")],
    "isoelectric curve": [(block, "fit_isoelectric"), (block, "subtract_isoelectric")],
    "families": [(block, "find_families"), (graph, "survey_windows")],
    "atria": [(block, "read_atria"), (block, "atrial_evidence")],
    "waves": [(block, "delineate"), (block, "measure_amplitudes")],
    "evidence for labels": [(block, "gather_evidence")],
    "labels": [(choice, "label")],
    "averages": [
        (block, "sort_into_bundles"),
        (block, "average_bundles"),
        (graph, "_write_averages"),
    ],
    "measures": [(graph, "measure_beats")],
}


def seconds(call):
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def best_of(timers, repeats):
    """Each timer's shortest time. They take turns, so that a slow spell hits them all."""
    times = [[timer() for timer in timers.values()] for _ in range(repeats)]
    return dict(zip(timers, np.min(times, axis=0), strict=True))


@contextmanager
def one_core():
    """For this process with all its threads, and for those that it starts."""
    cores = os.sched_getaffinity(0)

    def allow(chosen):
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setaffinity(int(thread.name), chosen)

    allow({min(cores)})
    try:
        yield
    finally:
        allow(cores)


@contextmanager
def warm_cluster(folder, workers):
    """Its address, once each worker has loaded the modules and the kernels."""
    with Cluster(workers=workers) as cluster:
        client = cluster.client_for(None)
        store = layout.open_store(ingested(folder, "101", 0.01, client.scheduler.address))
        first = Analysis(store, entries(store.url)["day"], Settings())
        for worker in client.nthreads():
            client.submit(graph.analyze_whole, first, range(3), workers=worker, pure=False).result()
        yield client


def source_of(folder, record, days):
    source = folder / f"{record}-{days}" / "day"
    return source if source.parent.exists() else write_days(source, record, days)


def ingested(folder, record, days=1, scheduler=None):
    archive = folder / f"archive-{record}-{days}"
    holtercloud.ingest(source_of(folder, record, days), archive, scheduler=scheduler)
    return archive


def time_ingest(source, folder, client):
    with tempfile.TemporaryDirectory(dir=folder) as archive:
        return seconds(
            partial(holtercloud.ingest, source, archive, scheduler=client.scheduler.address)
        )


def time_analysis(archive, client=None, options=("--workers=1",)):
    """On a copy without results. Without a client, as a command with a cluster of its own."""
    with tempfile.TemporaryDirectory(dir=archive.parent) as folder:
        copy = shutil.copytree(archive, Path(folder, "copy"), copy_function=os.link)
        call = partial(subprocess.run, [*COMMAND, "analyze", copy, *options], capture_output=True)
        if client is not None:
            call = partial(holtercloud.analyze, copy, scheduler=client.scheduler.address)
        taken_s = seconds(call)
        assert set(holtercloud.status(copy)["state"]) == {"done"}
    return taken_s


def day_of(archive, **settings):
    store = layout.open_store(archive)
    return Analysis(store, entries(store.url)["day"], Settings(**settings))


def time_detection(day):
    """From millivolts in memory to beats, with the filters, the signal quality and the halos."""
    windows = day.windows(range(day.grid.blocks))
    return sum(seconds(lambda: detect_fused(condition(window))) for _, window in windows)  # noqa: B023


def peak_mb():
    # A child's ru_maxrss would start from its parent's.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def peers(folder, arguments):
    import neurokit2
    import sleepecg

    with one_core(), warm_cluster(folder, 1) as client:
        for record in arguments.records:
            source = source_of(folder, record, 1)
            archive = ingested(folder, record, 1, client.scheduler.address)
            lead = wfdb.rdrecord(str(source), channels=[0]).p_signal.ravel()
            timers = {
                "SleepECG": partial(seconds, partial(sleepecg.detect_heartbeats, lead, RATE_HZ)),
                "analyze": partial(time_analysis, archive, client),
                "command": partial(time_analysis, archive),
                "three": partial(time_detection, day_of(archive)),
                "one": partial(time_detection, day_of(archive, leads="ECG1")),
                "rdrecord": partial(seconds, partial(wfdb.rdrecord, str(source))),
                "ingest": partial(time_ingest, source, folder, client),
            }
            best = best_of(timers, arguments.repeats)
            part = lead[: NEUROKIT_S * RATE_HZ]
            neurokit_s = (
                seconds(partial(neurokit2.ecg_process, part, RATE_HZ)) * len(lead) / len(part)
            )
            print(f"Record {record} on one core. SleepECG takes {best['SleepECG']:.2f} s a lead")
            for title, taken_s, peer in (
                ("analyze", best["analyze"], "SleepECG"),
                ("analyze, as a new command", best["command"], "SleepECG"),
                ("detection in 3 leads, per lead", best["three"] / 3, "SleepECG"),
                ("detection in 1 lead", best["one"], "SleepECG"),
                ("ingest", best["ingest"], "rdrecord"),
            ):
                print(f"  {title:32}{taken_s:6.2f} s {taken_s / best[peer]:6.2f} × {peer}")
            print(f"  NeuroKit2, for one lead: {neurokit_s / best['analyze']:.0f} × analyze")


def stages(folder, arguments):
    def timed(stage, function):
        # A mock would keep all its arguments, and the steps would pay for fresh memory.
        def call(*given, **options):
            started = time.perf_counter()
            result = function(*given, **options)
            spent[stage] += time.perf_counter() - started
            return result

        return call

    for record in arguments.records:
        with tempfile.TemporaryDirectory(dir=folder) as copy, ExitStack() as stack:
            day, spent = (
                day_of(shutil.copytree(ingested(folder, record), Path(copy, "a"))),
                Counter(),
            )
            for stage, places in STAGES.items():
                for owner, name in places:
                    stack.enter_context(
                        patch.object(owner, name, timed(stage, getattr(owner, name)))
                    )
            whole_s = seconds(partial(graph.analyze_whole, day, range(day.grid.blocks)))
        spent["joining and writing"] = whole_s - spent.total()
        print(
            f"Record {record}, by stage:",
            ", ".join(f"{name} {part / whole_s:.0%}" for name, part in spent.items()),
        )


def workers(folder, arguments):
    with warm_cluster(folder, 1) as one, warm_cluster(folder, 2) as two:
        archives = {"The 22 half hours of DS1": folder / "cohort"}
        for name in DS1.split():
            holtercloud.ingest(
                DATA / "mitdb" / name, folder / "cohort", scheduler=two.scheduler.address
            )
        for record in arguments.records:
            archives[f"A day of {record}"] = ingested(folder, record, 1, two.scheduler.address)
        for title, archive in archives.items():
            timers = {
                1: partial(time_analysis, archive, one),
                2: partial(time_analysis, archive, two),
            }
            best = best_of(timers, arguments.repeats)
            print(f"{title}: {best[1]:.2f} s, and {best[1] / best[2]:.2f} × as fast on two")


def long(folder, arguments):
    record = arguments.records[-1]
    with warm_cluster(folder, 1) as client:
        day, ten = (ingested(folder, record, days, client.scheduler.address) for days in (1, 10))
        # The days before and after the ten see the same spell of the machine.
        day_s = [time_analysis(day, client) for _ in range(arguments.repeats)]
        (day_mb,) = client.run(peak_mb).values()
        ten_s = time_analysis(ten, client)
        (ten_mb,) = client.run(peak_mb).values()
        day_s += [time_analysis(day, client) for _ in range(arguments.repeats)]
    print(f"A day of {record}: {np.median(day_s):.1f} s. The worker peaks at {day_mb:.0f} MB")
    print(f"Ten days: {ten_s / np.median(day_s):.1f} × as long, and {ten_mb:.0f} MB")
    with Cluster(workers=2) as cluster:
        holtercloud.run(source_of(folder, record, 10), folder / "whole")
        peak = max(cluster.client_for(None).run(peak_mb).values())
    print(f"A whole run of the 10 days on two workers, with the report: a peak of {peak:.0f} MB")


def start(folder, arguments):
    """What a command costs that has next to nothing to do."""
    write_simulated(folder / "strip" / "day", Scenario(duration_s=10))
    holtercloud.ingest(folder / "strip", archive := folder / "ingested-strip")
    helping = partial(subprocess.run, [*COMMAND, "--help"], capture_output=True, check=True)
    timers = {
        "--help": partial(seconds, helping),
        "analyze, of a strip": partial(time_analysis, archive, options=()),
        "the same with --workers 1": partial(time_analysis, archive),
    }
    for title, taken_s in best_of(timers, arguments.repeats).items():
        print(f"{title}: {taken_s:.2f} s")


def main():
    parts = {part.__name__: part for part in (peers, stages, workers, long, start)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--records", nargs="+", default=["101", "208"], help="of MIT-BIH")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"there is no part {min(unknown)!r}")
    subprocess.run([sys.executable, "-m", "holtercloud._compile"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts or parts:
            parts[name](Path(folder), arguments)


if __name__ == "__main__":
    main()
