"""The results of an analysis, as the values of the archive's variables."""

from typing import Any

import numpy as np

from holtercloud.archive.schema import analysis as schema
from holtercloud.ecg.averaging import Averages
from holtercloud.ecg.block import Cells
from holtercloud.ecg.families import template_span
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.labels.result import Labels
from holtercloud.ecg.recording import Joined, sample_of
from holtercloud.ecg.types import Columns, Float64
from holtercloud.ecg.waves.outliers import flag_outliers

_SPANS = {
    "pr": ("p_onset", "qrs_onset"),
    "qrs": ("qrs_onset", "qrs_offset"),
    "st": ("qrs_offset", "t_onset"),
    "qt": ("qrs_onset", "t_offset"),
}
# Of the joined beats, those that are still needed once they are labelled.
LASTING_COLUMNS = {
    *("time_s", "anchor_s", "rr_s", "family", "pattern_rating"),
    *schema.POINTS,
    *schema.SPATIAL,
}


def beat_values(joined: Joined, labels: Labels, grid: Grid) -> dict[str, Any]:
    """A column that the analysis did not give, for want of a signal, is all missing."""
    beats = joined.beats
    time_s, unknown = beats["time_s"], np.full(len(beats["time_s"]), np.nan, np.float32)
    waves_ms = _waves_ms({name: beats.get(name, unknown) for name in schema.POINTS})
    return {
        "sample": sample_of(time_s, grid),
        "time_s": time_s,
        "rr_ms": beats["rr_s"] * 1000,
        "label": labels.label,
        "confidence": labels.confidence,
        "family": beats["family"],
        "in_af": labels.in_af,
        **waves_ms,
        **{
            f"{name}_outlier": flag_outliers(time_s, beats["family"], waves_ms[f"{name}_ms"] / 1000)
            for name in schema.CHECKED_DURATIONS
        },
        **{name: beats.get(name, unknown) for name in ("pattern_rating", *schema.SPATIAL)},
    }


def result_values(joined: Joined, cells: Cells, labels: Labels, grid: Grid) -> dict[str, Any]:
    families, amplitudes = joined.families, joined.read_amplitudes()
    names, label = np.unique(labels.label, return_inverse=True)
    votes = np.zeros((len(families.counts), max(len(names), 1)), np.int64)
    member = joined.beats["family"] >= 0
    np.add.at(votes, (joined.beats["family"][member], label[member]), 1)
    no_leads = np.empty((len(label), 0))
    return {
        "analysable": cells.analysable,
        "fibrillation": cells.fibrillation,
        "faults": cells.quality.faults,
        "noise_mv": cells.quality.noise_mv,
        "weight": cells.quality.weight,
        "isoelectric_mv": cells.isoelectric_mv,
        **{name: amplitudes.get(name, no_leads) for name in schema.AMPLITUDES},
        "cycle_ms": cycle_ms(grid),
        "family_beats": families.counts,
        "family_label": names[votes.argmax(axis=1)],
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
