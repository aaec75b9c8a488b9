"""Beats that came with a recording, and the time that they account for."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from holtercloud.ecg.grid import Grid
from holtercloud.ecg.types import Bool, Float64, Int64

# Without a signal, a longer silence is far more often a lost stretch than an asystole.
LONGEST_UNSEEN_PAUSE_S = 10.0
SHORTEST_DOUBTED_GAP_S = 2.0  # below this, a gap is no pause whatever it holds
QRS_REACH_S = 0.2  # a detected beat this near a given one is that beat


@dataclass(frozen=True)
class GivenBeats:
    sample: Int64  # strictly ascending
    label: npt.NDArray[np.str_]
    artefacts: Int64  # samples marked as noise or artefact
    flutter: Int64  # (span, 2): ventricular flutter or fibrillation, in samples


def flutter_cells(given: GivenBeats, grid: Grid) -> Bool:
    cells = np.zeros(grid.cells, bool)
    for start, stop in given.flutter:
        cells[start // grid.cell_samples : -(-stop // grid.cell_samples)] = True
    return cells


def accounted_cells(
    given: GivenBeats, grid: Grid, readable: Bool | None, detected_s: Float64
) -> Bool:
    """The cells in which the given beats can be taken for all that there were.

    A long gap between two of them is a pause only if nothing speaks against it: no mark of noise,
    no unreadable signal (`readable`, None without a signal), and no beat that the detector sees.
    """
    accounted = np.ones(grid.cells, bool)
    edges = np.concatenate([[0], given.sample, [grid.samples]])
    reach = QRS_REACH_S * grid.rate_hz
    doubts = np.sort(np.concatenate([given.artefacts, detected_s * grid.rate_hz]))
    for gap in np.flatnonzero(np.diff(edges) > SHORTEST_DOUBTED_GAP_S * grid.rate_hz):
        start, stop = edges[gap : gap + 2]
        cells = slice(start // grid.cell_samples, -(-stop // grid.cell_samples))
        if readable is None:
            unseen = stop - start > LONGEST_UNSEEN_PAUSE_S * grid.rate_hz
        else:
            unseen = not readable[cells].all()
        doubted = np.ptp(np.searchsorted(doubts, [start + reach, stop - reach])) > 0
        if unseen or doubted or gap in (0, len(given.sample)):
            accounted[cells] = False
    accounted &= ~flutter_cells(given, grid)
    accounted[given.sample // grid.cell_samples] = True
    return accounted
