"""The published transforms between the standard leads and Frank's X, Y and Z."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

__all__ = ["DOWER", "FRANK_LEADS", "INDEPENDENT_LEADS", "INVERSE_DOWER", "KORS", "to_frank"]

FRANK_LEADS = ("X", "Y", "Z")
INDEPENDENT_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6", "I", "II")

# (INDEPENDENT_LEADS, FRANK_LEADS): Dower's lead vectors.
DOWER = np.array(
    [
        [-0.515, 0.044, 0.882, 1.213, 1.125, 0.831, 0.632, 0.235],
        [0.157, 0.164, 0.098, 0.127, 0.127, 0.076, -0.235, 1.066],
        [-0.917, -1.387, -1.277, -0.601, -0.086, 0.230, 0.059, -0.132],
    ]
).T
# (FRANK_LEADS, INDEPENDENT_LEADS), as is the next.
INVERSE_DOWER = np.linalg.pinv(DOWER)
# Kors's regression.
KORS = np.array(
    [
        [-0.13, 0.05, -0.01, 0.14, 0.06, 0.54, 0.38, -0.07],
        [0.06, -0.02, -0.05, 0.06, -0.17, 0.13, -0.07, 0.93],
        [-0.43, -0.06, -0.14, -0.20, -0.11, 0.31, 0.11, -0.23],
    ]
)


def to_frank(leads: Sequence[str]) -> tuple[list[int], npt.NDArray[np.float64]] | None:
    """Which of these leads give X, Y and Z, and by what matrix; None if they cannot.

    Measured Frank leads come before derived ones.
    """
    for needed, matrix in ((FRANK_LEADS, np.eye(3)), (INDEPENDENT_LEADS, KORS)):
        if set(needed) <= set(leads):
            return [leads.index(name) for name in needed], matrix
    return None
