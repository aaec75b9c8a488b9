"""P waves that go on through a long silence show that the leads were on, and the silence real."""

import numpy as np

from holtercloud.ecg.atria.reading import Atria
from holtercloud.ecg.labels.series import runs
from holtercloud.ecg.types import Bool

LIKELY = 0.5
LONGEST_GAP_S = 6.0  # the sinus node slows in a standstill, and a P wave or two may be overlooked
SLOWEST_S = 2.0  # on average


def standstills(silent: Bool, cell_s: float, atria: Atria) -> Bool:
    """Those of the `silent` cells that lie in a silence with P waves throughout."""
    found, waves_s = np.zeros_like(silent), atria.time_s[atria.chance > LIKELY]
    for start, stop in zip(*runs(silent), strict=True):
        within_s = waves_s[slice(*waves_s.searchsorted([start * cell_s, stop * cell_s]))]
        gaps_s = np.diff(within_s, prepend=start * cell_s, append=stop * cell_s)
        found[start:stop] = gaps_s.max() < LONGEST_GAP_S and gaps_s.mean() < SLOWEST_S
    return found
