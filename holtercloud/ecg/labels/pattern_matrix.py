"""Krasteva's rating of a QRS by how often the sustained rhythm's complexes pass where it does."""

import numpy as np
import numpy.typing as npt
from scipy.ndimage import uniform_filter1d

from holtercloud._jit import kernel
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
    usual = np.einsum("bls,bl->ls", strips, share / share.sum(axis=0))
    peak = np.abs(usual - usual.mean(axis=1, keepdims=True)).max(axis=1)
    samples = np.rint(np.linspace(0, strips.shape[2] - 1, COLUMNS)).astype(np.int64)
    rows, hits = _trace(strips, samples, ROWS / (2 * HEADROOM * peak + np.float32(1e-6)), share)
    matrix = uniform_filter1d(hits, BLUR_ROWS, axis=2)
    return _rate(rows, matrix / matrix.max(axis=2, keepdims=True), weight)


@kernel
def _trace(
    strips: Float32, samples: Int64, rows_per_mv: Float32, share: Float32
) -> tuple[npt.NDArray[np.uint8], Float32]:
    """The row that each strip passes in each column, and the (lead, column, row) matrices."""
    beats, leads, length = strips.shape
    rows = np.empty((beats, leads, COLUMNS), np.uint8)
    hits = np.zeros((leads, COLUMNS, ROWS), np.float32)
    for beat in range(beats):
        for lead in range(leads):
            level = np.float32(0)
            for sample in range(length):
                level += strips[beat, lead, sample] / np.float32(length)
            for column in range(COLUMNS):
                height = (strips[beat, lead, samples[column]] - level) * rows_per_mv[lead]
                row = min(max(int(height + ROWS / 2), 0), ROWS - 1)
                rows[beat, lead, column] = row
                hits[lead, column, row] += share[beat, lead]
    return rows, hits


@kernel
def _rate(rows: npt.NDArray[np.uint8], matrix: Float32, weight: Float32) -> Float32:
    rating = np.zeros(len(rows), np.float32)
    for beat in range(len(rows)):
        total = weights = np.float32(0)
        for lead in range(len(matrix)):
            weights += weight[beat, lead]
            for column in range(COLUMNS):
                total += weight[beat, lead] * matrix[lead, column, rows[beat, lead, column]]
        rating[beat] = total / (COLUMNS * weights)
    return rating
