"""Real beat pairs, and the paper's search as plain NumPy."""

from itertools import product

import numpy as np
import wfdb

from training.datasets import DATA

LUDB_EXTRASYSTOLES = ("38", "45", "83", "105", "106", "110", "125")
LUDB_RATE_HZ = 500
FOUR_LEADS = [1, 7, 9, 11]  # II, V2, V4 and V6
CRITERIA = ("area", "magnitude", "slope")


def ludb_pair(record):
    """120 ms of the most usual and the oddest marked beat, in 12 leads, from their PQ level."""
    path = str(DATA / "ludb" / record)
    signal, marks = wfdb.rdrecord(path).p_signal.T, wfdb.rdann(path, "ii")
    peaks = marks.sample[np.array(marks.symbol) == "N"]
    zones = np.array(
        [
            signal[:, at - 30 : at + 30] - signal[:, at - 40 : at - 30].mean(1)[:, None]
            for at in peaks
        ]
    )
    oddness = ((zones - np.median(zones, axis=0)) ** 2).sum(axis=(1, 2))
    return zones[oddness.argmin()], zones[oddness.argmax()]


def size(trace, criterion, period=10):
    """Along the first axis."""
    if criterion == "area":
        return np.abs(trace).sum(axis=0)
    if criterion == "magnitude":
        return trace.max(axis=0) - trace.min(axis=0)
    return np.abs(trace[period:] - trace[:-period]).max(axis=0)


def ratio(lead, typical, atypical, criterion, period=10):
    return size(lead @ atypical, criterion, period) / size(lead @ typical, criterion, period)


def lattice_points(method, leads, q):
    whole = range(-q, q + 1)
    if method == "full":
        yield from product(range(-q, 1), *[whole] * (leads - 1))
        return
    for first in product(range(-q, 1), *[whole] * (leads - 2)):
        left = q * q - sum(k * k for k in first)
        if left >= 0:
            yield from ((*first, last) for last in sorted({-np.sqrt(left), np.sqrt(left)}))
