"""Arzi's classes of whole cycles: the beats that share a QRS family and a P family."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.ecg.families.p_families import family_by_beat
from holtercloud.ecg.grid import Grid, Span
from holtercloud.ecg.types import Float32, Int64

CYCLE_S = (-0.4, 0.6)  # around the main peak: a long PR before it, and a long QT after it
AVERAGED_BEATS = 32
LEVEL_S = (-0.02, -0.005)  # from the QRS onset: the PQ segment
USUAL_ONSET_MS = -50.0
_DURATIONS = ["rr_ms", "pr_ms", "qrs_ms", "qt_ms"]


def cycle_classes(
    beats: pd.DataFrame,
    p_waves: pd.DataFrame,
    millivolts: Callable[[Span], Float32],
    grid: Grid,
    leads: Sequence[str],
) -> xr.Dataset:
    """The classes, the largest first. A beat without a QRS family has none."""
    p_family = family_by_beat(p_waves, len(beats))
    shaped = beats.assign(p_family=p_family)[beats["family"] >= 0]
    shaped.attrs = {}
    groups = shaped.groupby(["family", "p_family"])
    table = groups[[*_DURATIONS, "qrs_onset_ms"]].median()
    table = table.assign(beats=groups.size(), label=groups["label"].agg(lambda one: one.mode()[0]))
    table = table.sort_values("beats", ascending=False, kind="stable")

    steps = np.arange(*np.rint(np.multiply(CYCLE_S, grid.rate_hz)).astype(int))
    of_beat, lag_s = np.full(len(beats), -1), steps / grid.rate_hz
    prototypes = np.empty((len(table), len(leads), len(steps)), np.float32)
    onsets_s = table.pop("qrs_onset_ms").fillna(USUAL_ONSET_MS) / 1000
    for index, (key, onset_s) in enumerate(onsets_s.items()):
        members = shaped.index[groups.indices[key]]
        of_beat[members] = index
        # Neighbours have much the same rate, and are read together.
        chosen = members[max(len(members) - AVERAGED_BEATS, 0) // 2 :][:AVERAGED_BEATS]
        strips = _strips(millivolts, grid, beats["sample"].to_numpy()[chosen], steps)
        level = slice(*np.searchsorted(lag_s, np.add(LEVEL_S, onset_s)))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a missing lead
            strips -= np.nanmean(strips[..., level], axis=2, keepdims=True)
            prototypes[index] = np.nanmedian(strips, axis=0)
    classes = table.reset_index().rename_axis("cycle_class").to_xarray()
    return classes.assign(
        prototype_mv=(("cycle_class", "lead", "lag_s"), prototypes), class_of_beat=("beat", of_beat)
    ).assign_coords(lead=list(leads), lag_s=lag_s)


def _strips(
    millivolts: Callable[[Span], Float32], grid: Grid, samples: Int64, steps: Int64
) -> Float32:
    """(beat, lead, step), with one read for each block. NaN beyond the recording's ends."""
    block, strips = samples // grid.core(0).stop, []
    for one in np.unique(block):
        wanted = samples[block == one, None] + steps
        inside = wanted.clip(0, grid.samples - 1)
        signal = millivolts(Span(int(inside.min()), int(inside.max()) + 1))
        strips.append(np.where(wanted == inside, signal[:, inside - inside.min()], np.nan))
    return np.concatenate(strips, axis=1).swapaxes(0, 1)
