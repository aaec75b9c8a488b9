"""Krasteva's rating of a QRS by how often the sustained rhythm's complexes pass where it does."""

from functools import cache

import numpy as np
import numpy.typing as npt
import scipy

from holtercloud._jit import kernel
from holtercloud._primitives.dense import product
from holtercloud.ecg.labels.zones import group_means
from holtercloud.ecg.types import Bool, Float32, Int64

COLUMNS = 64  # in time
ROWS = 32  # in amplitude
HEADROOM = 1.5  # the rows span this many times the sustained complex's peak, either way
BLUR_ROWS = 3  # so that a few beats make a pattern too


def rate_patterns(strips: Float32, sustained: Bool, weight: Float32) -> Float32:
    """From 0 to 1 for each (beat, lead, sample) strip: 1 follows the matrix's ridge throughout.

    Each lead has a matrix of the `sustained` beats, and the leads' ratings are averaged by weight.
    """
    share = weight * sustained[:, None]
    usual = group_means(strips, np.zeros(len(strips), np.int64), share)[0]
    peak = np.abs(usual - usual.mean(axis=1, keepdims=True)).max(axis=1)
    samples = np.rint(np.arange(COLUMNS) * ((strips.shape[2] - 1) / (COLUMNS - 1))).astype(np.int64)
    rows, hits = _trace(strips, samples, ROWS / (2 * HEADROOM * peak + np.float32(1e-6)), share)
    matrix = product(hits, _blur())
    return _rate(rows, matrix / matrix.max(axis=2, keepdims=True), weight)


@cache
def _blur() -> Float32:
    return scipy.ndimage.uniform_filter1d(np.eye(ROWS, dtype=np.float32), BLUR_ROWS)


@kernel
def _trace(
    strips: Float32, samples: Int64, rows_per_mv: Float32, share: Float32
) -> tuple[npt.NDArray[np.uint8], Float32]:
    """The row that each strip passes in each column, and the (lead, column, row) matrices."""
    beats, leads, length = strips.shape
    rows = np.empty((beats, leads, COLUMNS), np.uint8)
    hits = np.zeros((leads, COLUMNS, ROWS), np.float32)
    heights = np.empty(length, np.uint8)
    for beat in range(beats):
        for lead in range(leads):
            summed, scale, own = np.float32(0), rows_per_mv[lead], share[beat, lead]
            for i in range(length):
                summed += strips[beat, lead, i]
            level = summed / np.float32(length)
            for i in range(length):
                height = (strips[beat, lead, i] - level) * scale + np.float32(ROWS / 2)
                heights[i] = min(max(np.float32(0), height), np.float32(ROWS - 1))  # 0 for NaN
            for column in range(COLUMNS):
                rows[beat, lead, column] = row = heights[np.uint64(samples[column])]
                hits[lead, column, row] += own
    return rows, hits


@kernel
def _rate(rows: npt.NDArray[np.uint8], matrix: Float32, weight: Float32) -> Float32:
    rating = np.zeros(len(rows), np.float32)
    for beat in range(len(rows)):
        rated = weights = np.float32(0)
        for lead in range(len(matrix)):
            own = np.float32(0)
            for column in range(COLUMNS):
                own += matrix[lead, column, rows[beat, lead, column]]
            rated, weights = rated + weight[beat, lead] * own, weights + weight[beat, lead]
        rating[beat] = rated / (COLUMNS * weights)
    return rating
