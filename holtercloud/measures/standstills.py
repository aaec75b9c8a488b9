"""The stretches of analysable time without a beat. Pauses and asystole are the long ones."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from holtercloud.measures.series import ROUNDING_MS, Floats, Ints, Mask

if TYPE_CHECKING:
    from holtercloud.measures.analysed import Analysed

ASYSTOLE_S = 3.0


@dataclass(frozen=True)
class Silences:
    """Each ends at a beat, at a gap or at the recording's edge."""

    start_s: Floats
    end_s: Floats
    beats: Ints  # at its ends: with 2 it is an RR interval, and with fewer it may have been longer
    in_af: Mask  # there are such beats, and all of them are in AF

    def lasting(self, least_s: float) -> Mask:
        return self.end_s - self.start_s >= least_s - ROUNDING_MS / 1000


def silences(analysed: "Analysed") -> Silences:
    turns = np.flatnonzero(np.diff(analysed.analysable, prepend=False, append=False))
    turns_s, time_s = analysed.cell_edges_s[turns], analysed.time_s.clip(0, analysed.duration_s)
    places = np.searchsorted(time_s, turns_s)
    edges_s = np.insert(time_s, places, turns_s)
    is_beat = np.insert(np.ones(len(time_s), np.intp), places, 0)
    in_af = np.insert(analysed.in_af.astype(np.intp), places, 0)
    seen = (np.cumsum(1 - is_beat) % 2 == 1)[:-1]  # the turns open and close in alternation
    beats = (is_beat[:-1] + is_beat[1:])[seen]
    all_in_af = (beats > 0) & ((in_af[:-1] + in_af[1:])[seen] == beats)
    return Silences(edges_s[:-1][seen], edges_s[1:][seen], beats, all_in_af)
