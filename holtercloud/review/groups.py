"""Groups of beats that one decision can settle."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.series import Floats, Ints

BEAT_COLUMNS = ("family", "reviewed")


@dataclass(frozen=True)
class Group:
    beats: Ints  # rows, ascending
    label: str
    traits: str  # what they have in common


@dataclass(frozen=True)
class Groups:
    members: list[Group]
    effect: Floats  # of each beat: how much of the recording's result a look at it should change


def group_beats(analysed: Analysed) -> Groups:
    doubt = 1 - np.nan_to_num(analysed.beats["confidence"].to_numpy(float), nan=1)
    rows = np.flatnonzero((doubt > 0.05) | np.isin(analysed.label, ["V", "S"]))
    keys = pd.DataFrame({"label": analysed.label, "family": analysed.beats["family"]}).iloc[rows]
    members = [
        Group(rows[places], label, f"of shape {family}")
        for (label, family), places in keys.groupby(["label", "family"]).indices.items()
    ]
    return Groups(members, doubt / (20 + len(rows)))
