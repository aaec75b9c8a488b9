"""The results of an analysis, as the values of the archive's variables."""

from typing import Any

import numpy as np

from holtercloud.archive.schema import analysis as schema
from holtercloud.ecg.averaging.intervals import Averages
from holtercloud.ecg.begum.rules import findings_by_beat
from holtercloud.ecg.block import Cells
from holtercloud.ecg.families.finding import template_span
from holtercloud.ecg.families.merging import Families
from holtercloud.ecg.families.p_families import family_by_beat
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.types import Columns, Float64, Int64
from holtercloud.ecg.waves.outliers import flag_outliers

_LABELS = ("N", "S", "V", "F", "/", "Q")
# What `wave_values` needs of the blocks' features.
FEATURES = ("pattern_rating", *schema.POINTS, *schema.SPATIAL)
_SPANS = {
    "pr": ("p_onset", "qrs_onset"),
    "qrs": ("qrs_onset", "qrs_offset"),
    "st": ("qrs_offset", "t_onset"),
    "qt": ("qrs_onset", "t_offset"),
}


def label_values(beats: Columns, labels: Labels, grid: Grid) -> Columns:
    """With `wave_values`, the columns of the table of beats."""
    return {
        "sample": grid.sample_of(beats["time_s"]),
        "time_s": beats["time_s"],
        "rr_ms": beats["rr_s"] * 1000,
        "label": labels.label,
        "label_auto": labels.label,
        "reviewed": np.zeros(len(labels.label), bool),
        "confidence": labels.confidence,
        "family": beats["family"],
        "in_af": labels.in_af,
        "underlying": labels.underlying,
        "underlying_confidence": labels.underlying_confidence.astype(np.float32),
        "atrial_rate_bpm": labels.atrial_rate_bpm.astype(np.float32),
    }


def begum_values(beats: Columns, labels: Labels, by_begum: bool) -> Columns:
    if not by_begum:
        return {"begum_findings": np.full(len(labels.label), None)}
    p_family = family_by_beat(labels.p_waves, len(labels.label))
    return {"begum_findings": findings_by_beat(beats | {"p_family": p_family})}


def wave_values(beats: Columns) -> Columns:
    waves_ms = _waves_ms({name: beats[name] for name in schema.POINTS})
    return {
        **waves_ms,
        **{
            f"{name}_outlier": flag_outliers(
                beats["time_s"], beats["family"], waves_ms[f"{name}_ms"] / 1000
            )
            for name in schema.CHECKED_DURATIONS
        },
        **{name: beats[name] for name in ("pattern_rating", *schema.SPATIAL)},
    }


def cell_values(cells: Cells) -> dict[str, Any]:
    return {
        "analysable": cells.analysable,
        "fibrillation": cells.fibrillation,
        "artefact": cells.artefact,
        "faults": cells.quality.faults,
        "noise_mv": cells.quality.noise_mv,
        "weight": cells.quality.weight,
        "isoelectric_mv": cells.isoelectric_mv,
    }


def family_values(families: Families, family: Int64, label: np.ndarray) -> dict[str, Any]:
    """`family` and `label` are each beat's."""
    member, names = family >= 0, np.array(_LABELS)
    votes = [
        np.bincount(family[member & (label == name)], minlength=len(families.counts))
        for name in names
    ]
    return {
        "family_beats": families.counts,
        "family_label": names[np.argmax(votes, axis=0)],
        "prototype_mv": families.prototypes_mv,
    }


def average_values(averages: Averages, grid: Grid, interval_s: float) -> dict[str, Any]:
    intervals = np.arange(len(averages.cycles))

    def change(values: np.ndarray) -> np.ndarray:
        return values - (np.nan if averages.reference is None else values[averages.reference])

    waves_ms = _waves_ms(averages.waves_s)
    timing_ms = np.stack([waves_ms[f"{name}_ms"] for name in schema.TIMINGS], axis=-1)
    wave_mv = np.stack([averages.amplitudes[name] for name in schema.AMPLITUDES], axis=-1)
    return {
        "timing": schema.TIMINGS,
        "wave": schema.WAVES,
        "cycle_ms": cycle_ms(grid),
        "interval_s": intervals * interval_s,
        "average_beats": averages.cycles,
        "average_is_reference": intervals == averages.reference,
        "average_rr_ms": averages.rr_s * 1000,
        "average_mv": averages.pattern_mv,
        "average_timing_ms": timing_ms,
        "average_wave_mv": wave_mv,
        **{f"average_{name}": values for name, values in averages.spatial.items()},
        "change_timing_ms": change(timing_ms),
        "change_wave_mv": change(wave_mv),
        "change_rms_mv": np.sqrt((change(averages.pattern_mv) ** 2).mean(axis=2)),
    }


def cycle_ms(grid: Grid) -> Float64:
    rate_hz = grid.rate_hz / grid.step
    centre, length = template_span(rate_hz)
    return np.arange(-centre, length - centre, dtype=np.float64) * (1000 / rate_hz)


def _waves_ms(waves_s: Columns) -> Columns:
    spans_s = {name: waves_s[stop] - waves_s[start] for name, (start, stop) in _SPANS.items()}
    return {
        f"{name}_ms": (values * 1000).astype(np.float32)
        for name, values in (waves_s | spans_s).items()
    }
