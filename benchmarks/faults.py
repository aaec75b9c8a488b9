"""A seeded run of faults on real processes: `dask scheduler`, two `dask worker`s and SeaweedFS.

    python -m benchmarks.faults [--rounds 30] [--seed 0] [--faults worker client ...]

After each fault, a rerun must give the bytes of an undisturbed run, and `verify` must pass after
`prune`. A reader looks on throughout. The first round that fails ends the run with its traceback.
"""

import argparse
import tempfile
import time
from pathlib import Path

from harness import s3
from harness.faults import FAULTS, FAULTS_OF_CORRECTING, Trial
from harness.processes import DaskProcesses


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=FAULTS)
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as temporary,
        s3.private_server(Path(temporary, "s3"), "holter") as server,
        DaskProcesses(Path(temporary, "dask")) as dask,
    ):
        trial = Trial(Path(temporary), "s3://holter", server, dask)
        for number in range(arguments.rounds):
            started = time.monotonic()
            fault = arguments.faults[number % len(arguments.faults)]
            # Of each fault that can meet `correct`, every second round does.
            corrects = fault in FAULTS_OF_CORRECTING and number // len(arguments.faults) % 2
            play = trial.play_corrections if corrects else trial.play
            played = play(fault, f"{arguments.seed} {number}")
            print(f"{number + 1:3} {time.monotonic() - started:4.0f} s  {played}", flush=True)
    print(f"All {arguments.rounds} rounds passed.")


if __name__ == "__main__":
    main()
