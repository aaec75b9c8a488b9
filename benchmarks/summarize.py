"""Time and memory of `holtercloud summarize` on a large cohort.

    python -m benchmarks.summarize [--recordings 10000] [--workers 2]

One simulated recording of 26 hours is analysed, and its measures are published under many ids.
Memory is the highest sum of the resident sizes of the command and its workers.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import holtercloud
from holtercloud.archive import catalog, integrity, layout, results
from holtercloud.validation.simulator import Scenario, simulate, write_wfdb

SAMPLING_S = 0.1


def multiply(store, template, names):
    files = {results.SUMMARY: store.read(f"{template.measures.folder}/{results.SUMMARY}")}
    for name in names:
        folder = layout.stage_folder(name, "measures", "copy")
        checksum = integrity.seal(store, folder, integrity.write_files(store, folder, files))
        measures = template.measures.model_copy(update={"folder": folder, "checksum": checksum})
        entry = template.model_copy(update={"id": name, "measures": measures})
        store.write(layout.entry_path(name), entry.model_dump_json().encode())


def cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(title, *arguments):
    command = [sys.executable, "-m", "holtercloud", *map(str, arguments)]
    started, used_s, peak_bytes = time.monotonic(), cpu_s(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(one.memory_info().rss for one in family))
        time.sleep(SAMPLING_S)
    if process.returncode:
        raise SystemExit(f"{title}: exit status {process.returncode}")
    print(
        f"{title}: {time.monotonic() - started:.1f} s, {cpu_s() - used_s:.1f} s of CPU, "
        f"{peak_bytes / 1e9:.2f} GB"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--recordings", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    names = [f"r{number:06}" for number in range(arguments.recordings)]
    with tempfile.TemporaryDirectory() as temporary:
        source, archive, metadata = (Path(temporary, name) for name in ("in", "archive", "m.csv"))
        source.mkdir()
        day = Scenario(name=names[0], duration_s=26 * 3600, v_per_hour=60, s_per_hour=30)
        write_wfdb(simulate(day), source)
        holtercloud.run(source, archive, report=False, workers=arguments.workers)
        store = layout.open_store(archive)
        template = catalog.read_entry(store, names[0])
        rows = (f"{name},s{n // 2},{'FM'[n // 2 % 2]},{n % 7}\n" for n, name in enumerate(names))
        metadata.write_text("id,subject,sex,site\n" + "".join(rows))
        common = ("summarize", archive, "--workers", arguments.workers)

        multiply(store, template, names[1:])
        measure(f"{len(names)} recordings", *common, "--metadata", metadata, "--by", "sex,site")
        measure("Again, with nothing new", *common)
        multiply(store, template, [f"new{number}" for number in range(100)])
        measure("With 100 more", *common)


if __name__ == "__main__":
    main()
