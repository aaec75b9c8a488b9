"""`dask scheduler`, `dask worker` and the command line as real processes, on 127.0.0.1."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import trustme
from distributed import Client, Security

from harness.archives import COMMAND

PATIENCE_S = 300  # only a hang takes this long, even on a busy machine
_LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
_AS_IN_THE_IMAGE = {"DASK_DISTRIBUTED__ADMIN__LOW_LEVEL_LOG_LENGTH": "10"}


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.05)
    return result


def cpu_s(*processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def kill_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def survivors(process):
    """The live members of the group that `process` led."""
    found = []
    for other in psutil.process_iter():
        with suppress(psutil.Error, ProcessLookupError):
            if os.getpgid(other.pid) == process.pid and other.status() != psutil.STATUS_ZOMBIE:
                found.append(other)
    return found


@contextmanager
def started(*arguments, **options):
    """The command line, in a process group of its own as under a shell."""
    with psutil.Popen(
        [*COMMAND, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A shell has its background jobs ignore Ctrl-C, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    ) as process:
        try:
            yield process
        finally:
            kill_group(process)


def write_certificates(folder):
    """Give the files of a new authority, and of a certificate with its key."""
    authority, files = trustme.CA(), (folder / "ca.pem", folder / "cert.pem")
    authority.cert_pem.write_to_path(files[0])
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(files[1])
    return files


class DaskProcesses:
    """A scheduler and workers, each with a working, home and temporary folder of its own."""

    def __init__(self, folder, certificates=None, workers=2):
        self._folder, self._processes, self._workers = folder, [], workers
        self._tls, self._security = (), None
        if certificates:
            authority, own = map(str, certificates)
            self._tls = (f"--tls-ca-file={authority}", f"--tls-cert={own}")
            self._security = Security(True, tls_ca_file=authority, tls_client_cert=own)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        file = self._folder / "scheduler" / "scheduler.json"
        file.unlink(missing_ok=True)
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={file}")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler")
        self.address = json.loads(file.read_text())["address"]
        self.nannies = [
            self._start("worker", self.address, "--nthreads=1", name=f"worker-{number}")
            for number in range(self._workers)
        ]
        if self._workers:
            self.workers()

    def stop(self):
        while self._processes:
            kill_group(self._processes.pop())

    def connect(self):
        return Client(
            self.address, security=self._security, set_as_default=False, timeout=PATIENCE_S
        )

    def workers(self):
        """The processes that run tasks, once all are there."""
        with self.connect() as client:
            client.wait_for_workers(self._workers, PATIENCE_S)
            return [psutil.Process(pid) for pid in sorted(client.run(os.getpid).values())]

    def _start(self, command, *arguments, name=None):
        home = self._folder / (name or command)
        home.mkdir(parents=True, exist_ok=True)
        with (home / "log").open("a") as log:
            process = psutil.Popen(
                [sys.executable, "-m", "dask", command, *arguments, *_LOOPBACK, *self._tls],
                cwd=home,
                env=os.environ | {"HOME": str(home), "TMPDIR": str(home)} | _AS_IN_THE_IMAGE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._processes.append(process)
        return process
