"""Rounds of a job that meets one fault each, beside a reader that must never see half a result.

A round either adds recordings to an archive of format 1 and renews its results, or analyses the
last archive again with other settings. Its fault comes in a seeded stage, after a seeded share of
the CPU time that the stage takes undisturbed. `play_corrections` strikes `correct` instead.
"""

import io
import itertools
import json
import random
import resource
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np
import pandas as pd
import psutil
import xarray as xr

import holtercloud
from harness.archives import entries, released_archive, results_of, upload
from harness.processes import PATIENCE_S, cpu_s, kill_group, started, wait_until
from harness.records import write_simulated
from holtercloud.archive import catalog, cohort, integrity, layout
from holtercloud.archive.store import Store
from holtercloud.validation.simulator import Scenario

FAULTS = ("worker", "client", "scheduler", "storage", "disk", "twin")
FAULTS_OF_CORRECTING = ("client", "storage", "disk", "twin")  # it needs no workers
# With the log line that shows each to be at work.
STAGES = {"ingest": "Ingesting: 0", "analyze": "Analysing: 0", "summarize": "Stage summarize"}
DETECTORS = ("fused", "vote")
READING_PAUSE_S = 0.3
CORRECTING_CPU_S = 1.0  # in which `correct` stores a table and measures again
_COMPARED = ["beats_path", "settings", "beats", "hr_mean_bpm"]


@dataclass(frozen=True)
class Round:
    fault: str
    stage: str
    is_new: bool
    struck: bool  # while the job was still running
    exit_status: int
    last_words: str
    readings: int  # by the reader, or the corrections that were stored


def write_sources(folder):
    # Just over an hour, so that each stage has several tasks for it.
    write_simulated(folder / "hour", Scenario(duration_s=3650, rate_hz=128, leads=("II",)))
    write_simulated(folder / "minute", Scenario(duration_s=60, seed=1))
    for number in range(5):  # enough for some to be done whole
        write_simulated(folder / f"strip-{number}", Scenario(duration_s=10, seed=number))


class Trial:
    def __init__(self, folder, url, s3_server, dask):
        self._folder, self._url, self._s3, self._dask = folder, url, s3_server, dask
        self._numbers, self._archive, self._detector = itertools.count(), None, DETECTORS[0]
        self.source_folder = folder / "source"
        write_sources(self.source_folder)
        upload(self.source_folder, f"{url}/source")
        self.expected, self._stage_cpu_s = {}, {}
        for detector in DETECTORS:
            self._run_undisturbed(f"{url}/{detector}", detector)

    def _run_undisturbed(self, archive, detector):
        calls = (
            partial(holtercloud.ingest, f"{self._url}/source"),
            partial(holtercloud.analyze, detector=detector),
            holtercloud.summarize,
        )
        processes = [psutil.Process(), *self._dask.workers()]
        released_archive(1, archive)
        self._released = {
            part.checksum for one in entries(archive).values() for part in one.folders
        }
        for stage, call in zip(STAGES, calls, strict=True):
            before_s = cpu_s(*processes)
            call(archive, scheduler=self._dask.address)
            self._stage_cpu_s[stage] = cpu_s(*processes) - before_s
        self.expected[detector] = self._contents(archive)

    def play(self, fault, seed):
        """Raises AssertionError if the reader or the rerun finds anything amiss."""
        chance = random.Random(f"{fault} {seed}")
        is_new = fault == "disk" or self._archive is None or chance.random() < 0.5
        # Workers have nothing to do in a stage that is up to date, nor in so small a summary.
        stages = list(STAGES)[0 if is_new else 1 : 2 if fault in ("worker", "scheduler") else 3]
        stage = chance.choice(stages)
        with ExitStack() as stack:
            disk = stack.enter_context(self._small_disk()) if fault == "disk" else None
            archive = self._archive
            if is_new:
                released_archive(1, archive := f"{disk or self._url}/archive-{next(self._numbers)}")
            self._detector = DETECTORS[1 - DETECTORS.index(self._detector)]
            job = self._job(archive, self._detector)
            with self._reader(archive, fault == "storage") as readings:
                moment = STAGES[stage], chance.random() * self._stage_cpu_s[stage]
                struck, status, words = self._disturb(("job", job), fault, moment, chance, disk)
                assert holtercloud.job(job, scheduler=self._dask.address).failed == {}
            results, table = self._contents(archive)
            assert results == self.expected[self._detector][0]
            pd.testing.assert_frame_equal(table, self.expected[self._detector][1])
            self._prune_and_verify(archive)
        self._archive = None if disk else archive
        return Round(fault, stage, is_new, struck, status, words, len(readings))

    def play_corrections(self, fault, seed):
        """A table must count whole or not at all, and outlive a new analysis of an old archive."""
        chance = random.Random(f"corrections {fault} {seed}")
        with ExitStack() as stack:
            disk = stack.enter_context(self._small_disk()) if fault == "disk" else None
            released_archive(1, archive := f"{disk or self._url}/archive-{next(self._numbers)}")
            if is_new := chance.random() < 0.5:  # or else the marker is raised by `correct` itself
                holtercloud.ingest(f"{self._url}/source", archive, scheduler=self._dask.address)
            table, opened = self._write_corrections(is_new), holtercloud.open_archive(archive)
            command = ("correct", archive, self._folder / "corrections.csv")
            struck, status, words = self._disturb(command, fault, archive, chance, disk)
            stored = len(opened.corrections())
            assert stored in ((1, 2) if fault == "twin" else (0, 1)) * np.array(len(table))
            assert stored or status != 0
            assert holtercloud.correct(archive, None if stored else table).failed == {}
            for name, rows in table.groupby("id"):
                if name == "ward/a":
                    _require_labels(opened.beats(name), rows)
            assert holtercloud.analyze(archive, scheduler=self._dask.address).failed == {}
            self._prune_and_verify(archive)
            for name, rows in table.groupby("id"):
                _require_labels(opened.beats(name), rows)
        return Round(fault, "correct", is_new, struck, status, words, stored)

    def _write_corrections(self, with_new):
        known = holtercloud.open_archive(f"{self._url}/{DETECTORS[0]}")
        table = pd.concat(
            known.beats(name)[["time_s"]][2:8].assign(id=name)
            for name in ("ward/a", *("hour", "minute") * with_new)
        ).assign(action="label", value="F", reviewer="simulated")
        table.to_csv(self._folder / "corrections.csv", index=False)
        return table

    def _prune_and_verify(self, archive):
        holtercloud.prune(archive)
        failed = holtercloud.verify(archive, scheduler=self._dask.address).failed
        assert failed == {}
        assert json.loads(Store(archive).read(layout.MARKER))["format"] == layout.FORMAT

    def _disturb(self, command, fault, moment, chance, disk):
        """`moment` is a log line and the CPU time after it, or an archive to be about to write."""
        command = (*command, "--log-format=json", f"--scheduler={self._dask.address}")
        workers = self._dask.workers()
        with ExitStack() as stack:
            client = stack.enter_context(started(*command))
            twins = [stack.enter_context(started(*command))] if fault == "twin" else []
            lines = []  # a twin can leave nothing for a stage to do, and then this reads them all
            if isinstance(moment, str):
                leases = partial(Store(moment).sizes, layout.LEASES)
                earlier = leases().keys()
                wait_until(
                    lambda: client.poll() is not None or leases().keys() - earlier, "a lease"
                )
                after_s = chance.random() ** 2 * CORRECTING_CPU_S
            else:
                for line in client.stdout:
                    lines.append(line)
                    if moment[0] in line:
                        break
                after_s = moment[1]
            due_s = cpu_s(client, *workers) + after_s
            wait_until(
                lambda: client.poll() is not None or cpu_s(client, *workers) >= due_s, "the moment"
            )
            struck = client.poll() is None
            if fault == "worker":
                chance.choice(workers).kill()
            elif fault == "client":
                kill_group(client)
            elif fault == "scheduler":
                self._dask.scheduler.kill()
            elif fault == "storage":
                self._s3.kill()
                time.sleep(chance.uniform(0, 3))
                self._s3.start()
            elif fault == "disk":
                stack.enter_context(_filled(disk, client, workers))
            client.wait(PATIENCE_S)
            lines += client.stdout.readlines()
            for twin in twins:
                assert twin.wait(PATIENCE_S) == 0, twin.stdout.read()
        if fault == "scheduler":
            self._dask.stop()
            self._dask.start()
        assert "Traceback" not in "".join(lines), "".join(lines)
        if fault in ("worker", "twin"):
            assert client.returncode == 0, "".join(lines)
        words = [json.loads(line)["message"] for line in lines if line.startswith("{")]
        return struck, int(client.returncode), words[-1] if words else ""

    def _job(self, archive, detector):
        file = self._folder / "job.toml"
        file.write_text(
            f'sources = "{self._url}/source"\narchive = "{archive}"\nstages = {list(STAGES)}\n'
            f'[analyze]\ndetector = "{detector}"\n'
        )
        return file

    @staticmethod
    def _contents(archive):
        return results_of(archive), holtercloud.open_archive(archive).cohort_table()

    @contextmanager
    def _small_disk(self):
        disk = self._folder / "disk"
        disk.mkdir(exist_ok=True)
        mount = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", disk]
        with suppress(FileNotFoundError):
            subprocess.run(mount, capture_output=True, check=False)
        try:
            yield disk
        finally:
            if disk.is_mount():
                subprocess.run(["umount", disk], check=True)

    @contextmanager
    def _reader(self, archive, meets_outage):
        stop, readings = Event(), []
        known = self._released | {
            checksum
            for results, _ in self.expected.values()
            for checksums in results.values()
            for checksum in checksums
        }

        def read():
            while not stop.wait(READING_PAUSE_S):
                try:
                    readings.append(read_all(Store(archive), known))
                except holtercloud.ArchiveError as error:
                    if not (meets_outage and str(error).startswith("cannot")):
                        raise

        with ThreadPoolExecutor(1) as pool:
            reader = pool.submit(read)
            try:
                yield readings
            finally:
                stop.set()
            reader.result()


def _require_labels(beats, rows):
    found_s = beats["time_s"][beats["label"] == "F"].to_numpy()
    np.testing.assert_allclose(found_s, rows["time_s"], atol=0.05)


def read_all(store, known):
    """Whatever is published must be whole: the recordings' folders, and the cohort's copies."""
    for entry in catalog.read_entries(store).values():
        assert not entry.is_damaged
        for stored in entry.folders:
            assert stored.checksum in known
            listed = json.loads(store.read(f"{stored.folder}/{integrity.CHECKSUMS}"))
            assert {f"{stored.folder}/{path}" for path in listed} <= store.sizes(
                stored.folder
            ).keys()
    if (content := store.read_if_present(layout.COHORT_PARQUET)) is not None:
        assert len(pd.read_parquet(io.BytesIO(content)))
        url = store.url_of(layout.COHORT_ZARR)
        with store.explained("read"):
            options = None if store.is_local else {"use_listings_cache": False}
            stock = xr.open_zarr(url, chunks=None, storage_options=options)[_COMPARED].load()
        whole = f"{cohort.folder_of(stock.attrs['input'])}/{layout.COHORT_PARQUET}"
        table = pd.read_parquet(io.BytesIO(store.read(whole)))
        for name in _COMPARED:
            assert stock[name].values.tolist() == table[name].tolist(), name


@contextmanager
def _filled(disk, client, workers):
    """Where no small disk could be mounted, the writers get a limit on the size of a file."""
    with ExitStack() as stack:
        if disk.is_mount():
            stack.callback((disk / "ballast").unlink)
            with suppress(OSError), (disk / "ballast").open("wb", buffering=0) as ballast:
                while True:
                    ballast.write(bytes(2**20))
        else:
            usual = resource.getrlimit(resource.RLIMIT_FSIZE)
            for worker in workers:
                stack.callback(worker.rlimit, resource.RLIMIT_FSIZE, usual)
            with suppress(psutil.NoSuchProcess):
                for writer in (*workers, client):
                    writer.rlimit(resource.RLIMIT_FSIZE, (100, usual[1]))
        yield
