"""What each hand-written vector kernel gains over its form in plain Numba.

    python -m benchmarks.kernels

Both forms get the arguments that the kernel got in blocks of real ECG, 3 leads at 250 Hz, and must
agree. Times are the processor's, the best of several taken in turn.
"""

import sys
import tempfile
import time
from contextlib import ExitStack
from copy import deepcopy
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks import plain_kernels
from harness.days import write_days
from holtercloud._primitives.dense import multiply
from holtercloud._primitives.ranks import running_rank
from holtercloud._settings import AnalysisSettings
from holtercloud.ecg.block import analyze_block
from holtercloud.ecg.conditioning.two_way_filter import _filter
from holtercloud.ecg.families.distances import distances
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric.curve import _fit_curve
from holtercloud.ecg.types import Window
from training.datasets import read_window

KERNELS = (_filter, multiply, distances, _fit_curve, running_rank)
BLOCKS, REPEATS = (1, 2, 3), 15
DAY_BEATS = 100_000


def blocks_of(record):
    """The arguments of `analyze_block`."""
    with tempfile.TemporaryDirectory() as folder:
        whole = read_window(write_days(Path(folder, "day"), record, 1 / 48))
    grid = Grid(whole.rate_hz, whole.signal_mv.shape[1])
    for block in BLOCKS:
        span = grid.window(block)
        signal = whole.signal_mv[:, span.start : span.stop].copy()
        window = Window(signal, whole.rate_hz, whole.leads, whole.limits_mv)
        yield window, grid, block, AnalysisSettings()


def calls_in(blocks):
    """Each kernel's arguments, in the calls that come from Python."""
    calls = {kernel: [] for kernel in KERNELS}

    def noted(kernel, *arguments):
        calls[kernel].append(deepcopy(arguments))
        return kernel(*arguments)

    with ExitStack() as stack:
        for module in [one for name, one in sys.modules.items() if name.startswith("holtercloud.")]:
            for kernel in KERNELS:
                if vars(module).get(kernel.__name__) is kernel:
                    stack.enter_context(
                        patch.object(module, kernel.__name__, partial(noted, kernel))
                    )
        for block in blocks:
            analyze_block(*block)
    return calls


def best_ms(functions, calls):
    """Each function's time for all the calls."""

    def taken_s(function, arguments):
        started = time.process_time()
        function(*arguments)
        return time.process_time() - started

    times = [[[taken_s(f, call) for f in functions] for call in calls] for _ in range(REPEATS)]
    return 1000 * np.min(times, axis=0).sum(axis=0)


def compare(kernel, calls):
    """The times of the kernel and of its plain form."""
    forms = kernel, getattr(plain_kernels, kernel.__name__)
    for call in calls:
        found = []
        for form in forms:
            result = form(*(arguments := deepcopy(call)))
            found.append(np.array(arguments[-1] if result is None else result))
        np.testing.assert_allclose(*found, atol=1e-4 * max(1, np.abs(found[0]).max()))
    return best_ms(forms, calls)


def main():
    for record in ("101", "208"):
        blocks = list(blocks_of(record))
        (block_ms,) = best_ms([analyze_block], blocks) / len(blocks)
        print(f"Record {record}: a block takes {block_ms:.1f} ms. Vector, plain, ratio, and gain:")
        gained = 0
        for kernel, calls in calls_in(blocks).items():
            vector, plain = compare(kernel, calls) / len(blocks)
            gained += (share := (plain - vector) / block_ms)
            times = f"{vector:6.3f} ms {plain:6.3f} ms"
            print(f"  {kernel.__name__:14}{times} {plain / vector:4.1f} × {share:5.1%}")
        print(f"  Together they save {gained:.1%} of a block")
    # Most of this kernel's work comes after the blocks, on the series of all beats.
    series = np.random.default_rng(0).normal(size=DAY_BEATS).astype(np.float32)
    vector, plain = compare(running_rank, [(series, 21, 10)])
    print(f"running_rank on a day's beats: {vector:.2f} ms {plain:.2f} ms {plain / vector:.1f} ×")


if __name__ == "__main__":
    main()
