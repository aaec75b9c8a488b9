"""A stand-in for `sbatch` and `scancel`, which queues jobs and then really runs them here.

It imports nothing of the project, since each command is a process of its own.
"""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

CLIENT = 1  # the number of the first job


class Slurm:
    """Every job but the first waits `queue_s`. `edits` has, by a job's number or for "all", texts
    to replace in its script: that is how a day on a cluster is shrunk to fit a test.
    """

    def __init__(self, folder, queue_s=0.0, edits=None, refusal=None):
        self.folder = Path(folder)
        (self.folder / "bin").mkdir(parents=True)
        rules = {"queue_s": queue_s, "edits": edits or {}, "refusal": refusal}
        (self.folder / "rules.json").write_text(json.dumps(rules))
        for name in ("sbatch", "scancel"):
            program = self.folder / "bin" / name
            program.write_text(
                f'#!/bin/sh\nexec "{sys.executable}" -I "{__file__}" "{self.folder}" {name} "$@"\n'
            )
            program.chmod(0o755)

    def events(self, job):
        """Of "queued", "started", "cancelled", and "ended" with its status, in their order."""
        file = self.folder / str(job) / "events"
        return file.read_text().splitlines() if file.exists() else []

    def jobs(self):
        return sorted(int(path.name) for path in self.folder.glob("[0-9]*"))

    def output(self, job):
        file = self.folder / str(job) / "output"
        return file.read_text() if file.exists() else ""

    def signal(self, job, number):
        _signal(self.folder / str(job), number)

    def signal_script(self, job, number):
        """As `--signal=B:` does, which spares the script's children."""
        os.kill(int((self.folder / str(job) / "process").read_text()), number)


def _note(job, event):
    with (job / "events").open("a") as events:
        events.write(f"{event}\n")


def _signal(job, number):
    with suppress(FileNotFoundError, ProcessLookupError):
        if "ended" not in (job / "events").read_text():
            os.killpg(int((job / "group").read_text()), number)


def sbatch(folder, script):
    rules, number = json.loads((folder / "rules.json").read_text()), CLIENT
    while (folder / str(number)).exists():
        number += 1
    if number != CLIENT and rules["refusal"]:
        sys.exit(f"sbatch: error: {rules['refusal']}")
    job, text = folder / str(number), Path(script).read_text()
    for old, new in (rules["edits"].get("all", {}) | rules["edits"].get(str(number), {})).items():
        assert number == CLIENT or old in text, f"{old} is not in {text}"
        text = text.replace(old, new)
    job.mkdir()
    (job / "script").write_text(text)
    _note(job, "queued")
    queue_s = 0 if number == CLIENT else rules["queue_s"]
    with (job / "output").open("w") as output:
        runner = subprocess.Popen(
            [sys.executable, "-I", __file__, folder, "run", str(number), str(queue_s)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    (job / "group").write_text(str(runner.pid))
    print(f"Submitted batch job {number}")


def run(folder, number, queue_s):
    job = folder / number
    time.sleep(float(queue_s))
    signal.signal(signal.SIGTERM, lambda *_: None)  # the script gets it too, and decides
    _note(job, "started")
    script = subprocess.Popen(["bash", job / "script"])
    (job / "process").write_text(str(script.pid))
    _note(job, f"ended {script.wait()}")


def scancel(folder, number):
    _note(folder / number, "cancelled")
    _signal(folder / number, signal.SIGTERM)


if __name__ == "__main__":
    {"sbatch": sbatch, "scancel": scancel, "run": run}[sys.argv[2]](
        Path(sys.argv[1]), *sys.argv[3:]
    )
