"""Which of the P waves that conduct to no beat were blocked."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from holtercloud.measures.rhythm_names import AV_BLOCKS
from holtercloud.measures.series import Floats, Mask
from holtercloud.measures.standstills import ASYSTOLE_S, silences

if TYPE_CHECKING:
    from holtercloud.measures.analysed import Analysed

CONDUCTION_S = 0.35  # a ventricular beat this soon after a P wave took the place of its own


@dataclass(frozen=True)
class BlockedP:
    time_s: Floats
    early: Mask


def blocked_p_waves(analysed: "Analysed") -> BlockedP:
    """Not those that met a ventricular beat, or came back from one or from the junction."""
    waves, beats_s = analysed.p_waves, analysed.time_s
    if waves is None:
        return BlockedP(np.empty(0), np.empty(0, bool))
    unconducted = waves["beat"].to_numpy() < 0
    time_s = waves["time_s"].to_numpy(float)[unconducted]
    early = waves["early"].to_numpy(bool)[unconducted]
    cell = (time_s // analysed.cell_s).astype(int).clip(0, len(analysed.analysable) - 1)
    following = np.searchsorted(beats_s, time_s)

    def beside(beats: Mask) -> tuple[Mask, Mask]:
        """Whether the beat before each wave is one of these, and whether the one after it is."""
        padded = np.pad(beats, 1)
        return padded[following], padded[following + 1]

    after_own, before_own = beside(np.isin(analysed.label, ["V", "F", "/"]))
    before_own &= np.append(beats_s, np.inf)[following] - time_s < CONDUCTION_S
    retrograde = after_own | beside(analysed.under("junctional"))[0]
    no_p_waves = np.any(beside(analysed.under("af", "flutter")), axis=0)

    silent = silences(analysed)
    spans_s = np.column_stack([silent.start_s, silent.end_s])[silent.lasting(ASYSTOLE_S)]
    in_standstill = np.searchsorted(spans_s.ravel(), time_s) % 2 == 1
    in_block = np.any(beside(analysed.under(*AV_BLOCKS)), axis=0)

    blocked = np.where(early, ~(retrograde | before_own | no_p_waves), in_block | in_standstill)
    blocked &= analysed.analysable[cell]
    order = np.argsort(time_s[blocked], kind="stable")
    return BlockedP(time_s[blocked][order], early[blocked][order])
