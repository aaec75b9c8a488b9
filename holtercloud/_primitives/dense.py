"""Products with small matrices: linear filters, and comparisons of shapes.

Unlike BLAS, this adds the bias and rectifies in the same pass, takes rows that overlap, and gives
each row the same bits whatever rows come with it.
"""

import math

import numpy as np
import numpy.typing as npt

from holtercloud._jit import kernel
from holtercloud._primitives.vectors import LANES, item, larger, load, store

Float32 = npt.NDArray[np.float32]

_ROWS = 6  # at a time: their sums fill the registers of the smaller processors


def product(values: Float32, matrix: Float32) -> Float32:
    """`values @ matrix`, along the last axis."""
    values = np.ascontiguousarray(values, np.float32)
    out = np.empty((*values.shape[:-1], matrix.shape[1]), np.float32)
    flat = out.reshape(math.prod(out.shape[:-1]), matrix.shape[1])
    zeros = np.zeros(matrix.shape[1], np.float32)
    multiply(values.reshape(-1), len(matrix), matrix, zeros, 0, False, flat)
    return out


@kernel
def multiply(
    values: Float32,
    step: int,
    weights: Float32,
    start: Float32,
    start_step: int,
    rectified: bool,
    out: Float32,
) -> None:
    """Each row of `out` becomes a row of `start` plus a row of `values` times `weights`.

    Both are flat, and their rows begin `step` and `start_step` apart. `start` may be `out` itself.
    """
    (rows, columns), floor = out.shape, np.float32(0 if rectified else -np.inf)
    for r0 in range(0, rows, _ROWS):
        # Past the end, the last row is worked out again.
        r1, r2, r3 = min(r0 + 1, rows - 1), min(r0 + 2, rows - 1), min(r0 + 3, rows - 1)
        r4, r5 = min(r0 + 4, rows - 1), min(r0 + 5, rows - 1)
        for column in range(0, columns, LANES):
            count = columns - column
            s0 = load(start, r0 * start_step + column, count)
            s1 = load(start, r1 * start_step + column, count)
            s2 = load(start, r2 * start_step + column, count)
            s3 = load(start, r3 * start_step + column, count)
            s4 = load(start, r4 * start_step + column, count)
            s5 = load(start, r5 * start_step + column, count)
            for k in range(len(weights)):
                weight = load(weights, k * columns + column, count)
                s0 += weight * item(values, r0 * step + k)
                s1 += weight * item(values, r1 * step + k)
                s2 += weight * item(values, r2 * step + k)
                s3 += weight * item(values, r3 * step + k)
                s4 += weight * item(values, r4 * step + k)
                s5 += weight * item(values, r5 * step + k)
            store(out, (r0, column), count, larger(s0, floor))
            store(out, (r1, column), count, larger(s1, floor))
            store(out, (r2, column), count, larger(s2, floor))
            store(out, (r3, column), count, larger(s3, floor))
            store(out, (r4, column), count, larger(s4, floor))
            store(out, (r5, column), count, larger(s5, floor))
