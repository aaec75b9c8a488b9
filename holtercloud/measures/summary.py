"""A recording's measures, from its beats."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud.measures.settings import MeasureSettings

# Raise this with any change that changes a measure: archives then compute them again.
ALGORITHM = 1
HOUR_S = 3600


@dataclass(frozen=True)
class Analysed:
    """What the measures are computed from."""

    beats: pd.DataFrame
    duration_s: float
    cell_s: float
    analysable: npt.NDArray[np.bool_]  # (cell,)
    weight: npt.NDArray[np.floating[Any]]  # (lead, cell)
    start_time: dt.time | None


def measure(analysed: Analysed, settings: MeasureSettings) -> dict[str, Any]:
    beats = analysed.beats
    cell_start_s = np.arange(len(analysed.analysable)) * analysed.cell_s
    cell_s = np.minimum(analysed.cell_s, analysed.duration_s - cell_start_s)
    analysable_s = cell_s * analysed.analysable
    hourly = dict.fromkeys(("analysable_s", "beats", "hr_mean_bpm"), np.full(24, np.nan))
    if (start := analysed.start_time) is not None:
        clock_s = start.hour * HOUR_S + start.minute * 60 + start.second
        hour = ((beats["time_s"] + clock_s) // HOUR_S % 24).astype(int)
        seconds = np.bincount(
            ((cell_start_s + clock_s) // HOUR_S % 24).astype(int), analysable_s, 24
        )
        hourly = {
            "analysable_s": seconds,
            "beats": np.where(seconds > 0, np.bincount(hour, minlength=24), np.nan),
            "hr_mean_bpm": 60_000
            / beats["rr_ms"].groupby(hour).mean().reindex(range(24)).to_numpy(),
        }
    return {
        "duration_s": analysed.duration_s,
        "analysable_s": analysable_s.sum(),
        "beats": len(beats),
        **{f"beats_{name.lower()}": int((beats["label"] == name).sum()) for name in "NSV"},
        "hr_mean_bpm": 60_000 / beats["rr_ms"].astype(float).mean(),
        **{f"hourly_{name}": values for name, values in hourly.items()},
        "lead_usable_s": (analysed.weight > 0) @ cell_s,
    }
