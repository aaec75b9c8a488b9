"""The speed of the coefficient search, on a real pair of beats in 4 leads.

`python -m benchmarks.lattice` compares it with NumPy, in CPU time on one core.
`python -m benchmarks.lattice --workers` times the full lattice on one Dask worker and on two, by
the clock: that needs two idle cores.
"""

import argparse
import os
import time
from functools import partial

# Before NumPy loads its BLAS.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np

from harness.leads import CRITERIA, FOUR_LEADS, LUDB_RATE_HZ, ludb_pair, size
from holtercloud.leads import search
from holtercloud.pipeline.runtime.cluster import Cluster

BLOCK_POINTS = 2048  # the products stay in the cache; neither 512 nor 8192 is faster
REPEATS = 3


def sphere_blocks(q, dtype):
    """The normalized lattice, in blocks shaped (lead, point)."""
    second, third = np.mgrid[-q : q + 1, -q : q + 1].reshape(2, -1)
    for first in range(-q, 1):
        left = q * q - first**2 - second**2 - third**2
        for sign, inside in ((-1, left >= 0), (1, left > 0)):
            last = sign * np.sqrt(left[inside])
            points = np.array(
                [np.full(len(last), first), second[inside], third[inside], last], dtype
            )
            for start in range(0, len(last), BLOCK_POINTS):
                yield points[:, start : start + BLOCK_POINTS]


def numpy_search(zones, criterion, q, dtype):
    typical, atypical = (np.ascontiguousarray(zone.T, dtype) for zone in zones)
    return max(
        (size(atypical @ block, criterion) / size(typical @ block, criterion)).max()
        for block in sphere_blocks(q, dtype)
    )


def best_time(function, clock=time.process_time):
    times = []
    for _ in range(REPEATS):
        start = clock()
        result = function()
        times.append(clock() - start)
    return min(times), result


def against_numpy(zones, q):
    np.ones(2**21)  # once glibc has freed this much, it stops unmapping each block's products
    print("| Criterion | Search | Ratio found | CPU time, ms | Speed-up | Over single precision |")
    print("|---|---|---|---|---|---|")
    for criterion in CRITERIA:
        rows = {
            f"NumPy, {dtype}": best_time(partial(numpy_search, zones, criterion, q, dtype))
            for dtype in ("float64", "float32")
        }
        for method in ("normalized", "exact"):
            options = {"criterion": criterion, "method": method, "q": q, "rate_hz": LUDB_RATE_HZ}
            seconds, found = best_time(partial(search, *zones, **options))
            rows[method] = seconds, found.value
        double_s, single_s = rows["NumPy, float64"][0], rows["NumPy, float32"][0]
        for name, (seconds, value) in rows.items():
            print(
                f"| {criterion} | {name} | {value:.4f} | {seconds * 1000:.1f} | "
                f"{double_s / seconds:.1f} | {single_s / seconds:.1f} |"
            )


def on_workers(zones, q):
    seconds, results = {}, set()
    for workers in (1, 2):
        with Cluster(workers) as cluster:
            client = cluster.client_for(None)
            client.run(search, *zones, method="full", q=2)  # loads the kernels
            run = partial(
                search, *zones, method="full", q=q, executor=client.get_executor(pure=False)
            )
            seconds[workers], found = best_time(run, time.perf_counter)
        results.add((found.value, found.coefficients.tobytes()))
        print(f"{workers} workers: {found.points:,} points in {seconds[workers]:.2f} s")
    assert len(results) == 1, "the workers changed the result"
    print(f"Two workers are {seconds[1] / seconds[2]:.2f} times as fast as one.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--q", type=int, default=100)
    parser.add_argument("--workers", action="store_true")
    arguments = parser.parse_args()
    zones = [zone[FOUR_LEADS] for zone in ludb_pair("38")]
    (on_workers if arguments.workers else against_numpy)(zones, arguments.q)


if __name__ == "__main__":
    main()
