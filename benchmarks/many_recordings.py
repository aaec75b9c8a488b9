"""What a cohort costs, on `dask scheduler` and two `dask worker` processes.

python -m benchmarks.many_recordings many [--recordings 2000]  memory, and the rerun
python -m benchmarks.many_recordings day [--recordings 7]      a recording-day on SeaweedFS
python -m benchmarks.many_recordings large [--recordings 100000]  discovery, summary and rerun
"""

import argparse
import re
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import botocore.handlers
import numpy as np
import psutil

import holtercloud
from benchmarks.summarize import measure
from harness import s3
from harness.archives import COMMAND, entries, upload
from harness.processes import DaskProcesses, cpu_s
from harness.records import write_simulated
from holtercloud.archive import integrity, layout, results
from holtercloud.archive.catalog import Entry
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.validation.simulator import Scenario

SHORT_S = 10
LINKS = 10_000  # to one file, which any file system allows
SAMPLING_S = 1.0
DAY = {"rate_hz": 250, "leads": ("II", "V2", "V5"), "v_per_hour": 30, "muscle_mv": 0.02}


def many(folder, arguments):
    source, archive, count = folder / "source", folder / "archive", arguments.recordings
    write_simulated(folder / "one" / "short", Scenario(duration_s=SHORT_S))
    for number in range(count):
        shutil.copytree(folder / "one", source / f"{number:05}")
    with DaskProcesses(folder / "dask") as cluster:
        command = [*COMMAND, "run", source, archive, "--no-report", "--scheduler", cluster.address]
        workers, samples = cluster.workers(), []
        started, client = time.monotonic(), psutil.Popen(command, stderr=subprocess.DEVNULL)
        while client.poll() is None:
            with suppress(psutil.NoSuchProcess, FileNotFoundError):
                done = len(list((archive / layout.CATALOG).iterdir()))
                sizes = [one.memory_info().rss / 1e6 for one in (client, cluster.scheduler)]
                samples.append((done, *sizes))
            time.sleep(SAMPLING_S)
        first_s = time.monotonic() - started
        assert client.returncode == 0
        print(f"First run: {first_s:.0f} s; workers' CPU {cpu_s(*workers) / count:.2f} s each")
        started = time.monotonic()
        subprocess.run(command, stderr=subprocess.DEVNULL, check=True)
        rerun_s = time.monotonic() - started
    print(f"Rerun: {rerun_s:.1f} s, {rerun_s / first_s:.1%} of the first")
    done, client_mb, scheduler_mb = np.transpose(samples)
    for row in np.searchsorted(done, np.array([0.1, 0.25, 0.5, 0.75, 0.98]) * count):
        print(f"At {done[row]:.0f}: client {client_mb[row]:.0f} MB, ", end="")
        print(f"scheduler {scheduler_mb[row]:.0f} MB")
    print(f"The client's peak, summary included: {client_mb.max():.0f} MB")


def roles_in(cluster):
    client, scheduler = psutil.Process(), cluster.scheduler
    return {"client": [client], "scheduler": [scheduler], "workers": cluster.workers()}


def count_requests():
    """From now on, count what each new S3 client of this process sends, retries included."""
    counts = botocore.handlers.counted_requests = Counter()

    def count(request, event_name, **_):
        own = re.search(r"day-\d", request.url)
        counts["recording" if own else "run", event_name.rpartition(".")[2]] += 1

    botocore.handlers.BUILTIN_HANDLERS.append(("before-send.s3", count))


def take_counts():
    counts = botocore.handlers.counted_requests.copy()
    botocore.handlers.counted_requests.clear()
    return counts


def count_tasks(dask_scheduler):
    return dask_scheduler.n_tasks


def day(folder, arguments):
    count = arguments.recordings
    write_simulated(folder / "day" / "r", Scenario(duration_s=86_400, **DAY))
    write_simulated(folder / "warm" / "up", Scenario(duration_s=600, **DAY))
    count_requests()
    with (
        s3.private_server(folder / "s3", "holter"),
        DaskProcesses(folder / "dask") as cluster,
        cluster.connect() as client,
    ):
        client.run(count_requests)
        upload(folder / "warm", "s3://holter/warm")
        for number in range(count):
            upload(folder / "day", f"s3://holter/days/day-{number}")
        holtercloud.run("s3://holter/warm", "s3://holter/warmed", scheduler=cluster.address)
        roles = roles_in(cluster)

        def measured(title):
            client.run(take_counts), take_counts()
            tasks = client.run_on_scheduler(count_tasks)
            before = {role: cpu_s(*processes) for role, processes in roles.items()}
            holtercloud.run("s3://holter/days", "s3://holter/archive", scheduler=cluster.address)
            used = {role: round(cpu_s(*roles[role]) - before[role], 2) for role in roles}
            tasks = client.run_on_scheduler(count_tasks) - tasks
            print(f"{title}, {count} recordings: {tasks} tasks; CPU seconds {used}")
            requests = sum(client.run(take_counts).values(), take_counts())
            for (scope, operation), sent in sorted(requests.items()):
                print(f"  {operation} per {scope}: {sent / (count if scope != 'run' else 1):g}")

        measured("First run")
        measured("Rerun")
        sizes = layout.open_store("s3://holter/archive").sizes(layout.DATA)
    for stage in ("signal", "analysis", "measures"):
        own = [size for path, size in sizes.items() if f"/{stage}-" in path]
        print(f"{stage}: {sum(own) / count / 1e6:.1f} MB in {len(own) / count:g} objects a day")


def large(folder, arguments):
    """Every source is a link to one strip, and every entry claims that strip's results."""
    write_simulated(folder / "one" / "r", Scenario(duration_s=SHORT_S))
    source, archive = folder / "source", folder / "archive"
    holtercloud.run(folder / "one", archive, report=False)
    store, template = layout.open_store(archive), entries(archive)["r"]
    summary = {results.SUMMARY: store.read(f"{template.measures.folder}/{results.SUMMARY}")}
    for number in range(arguments.recordings):
        if number % LINKS == 0:
            original = shutil.copytree(folder / "one", folder / f"original-{number}")
        (own := source / f"{number // 1000:03}" / f"{number:06}").mkdir(parents=True)
        for name in ("r.hea", "r.dat"):
            (own / name).hardlink_to(original / name)
    settings = Settings()
    for one in find_sources(source).sources:
        origin = template.signal.source.model_copy(update={"url": one.url, "stamp": one.stamp})
        signal = template.signal.model_copy(update={"source": origin})
        analysis = Analysis(store, Entry(id=one.id, signal=signal), settings)
        entry = analysis.with_results(template.analysis.checksum)
        own = analysis.measuring.folder(entry, None)
        changes = {"folder": own, "checksum": integrity.write_sealed(store, own, summary)}
        measures = template.measures.model_copy(update=changes | {"input": entry.measures_input()})
        entry = entry.model_copy(update={"measures": measures})
        store.write(layout.entry_path(one.id), entry.model_dump_json(indent=1).encode())
    measure("Discovery", "ingest", source, archive, "--dry-run")
    measure("The first summary", "summarize", archive)
    measure("A rerun with nothing new", "run", source, archive, "--no-report")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = parser.add_subparsers(required=True)
    commands = {part: parts.add_parser(part.__name__) for part in (many, day, large)}
    for part, command in commands.items():
        command.set_defaults(part=part)
    commands[many].add_argument("--recordings", type=int, default=2000)
    commands[day].add_argument("--recordings", type=int, default=7)
    commands[large].add_argument("--recordings", type=int, default=100_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        arguments.part(Path(folder), arguments)


if __name__ == "__main__":
    main()
