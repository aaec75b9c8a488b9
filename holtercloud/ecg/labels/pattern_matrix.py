"""Krasteva's rating of a QRS by how often the sustained rhythm's complexes pass where it does."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from holtercloud.ecg.types import Bool, Float32

COLUMNS = 64  # in time
ROWS = 32  # in amplitude
HEADROOM = 1.5  # the rows span this many times the sustained complex's peak, either way
BLUR_ROWS = 3  # so that a few beats make a pattern too


def rate_patterns(strips: Float32, sustained: Bool, weight: Float32) -> Float32:
    """From 0 to 1 for each (beat, lead, sample) strip: 1 follows the matrix's ridge throughout.

    Each lead has a matrix of the `sustained` beats, and the leads' ratings are averaged by weight.
    """
    _, leads, samples = strips.shape
    paths = strips.take(np.rint(np.linspace(0, samples - 1, COLUMNS)).astype(np.intp), axis=2)
    paths -= (paths @ np.full(COLUMNS, 1 / COLUMNS, np.float32))[:, :, None]
    share = weight[sustained] / (weight[sustained].sum(axis=0) + np.float32(1e-12))
    peak = np.abs(np.einsum("blc,bl->lc", paths[sustained], share)).max(axis=1, keepdims=True)
    paths *= ROWS / (2 * HEADROOM * peak + np.float32(1e-6))
    cell = np.clip(paths + ROWS / 2, 0, ROWS - 1).astype(np.intp)
    cell += ROWS * np.arange(leads * COLUMNS).reshape(leads, COLUMNS)

    hits = np.bincount(cell[sustained].ravel(), minlength=leads * COLUMNS * ROWS)
    matrix = uniform_filter1d(hits.reshape(-1, ROWS).astype(np.float32), BLUR_ROWS, axis=1)
    matrix /= matrix.max(axis=1, keepdims=True)
    rating = np.einsum("blc,bl->b", matrix.take(cell), weight) / COLUMNS
    return rating / (weight.sum(axis=1) + np.float32(1e-12))
