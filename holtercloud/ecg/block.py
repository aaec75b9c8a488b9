"""Everything that is done to one block of the signal, in order."""

from dataclasses import dataclass

import numpy as np

from holtercloud._settings import AnalysisSettings
from holtercloud.ecg.conditioning import condition
from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.ecg.detectors.vote import detect_vote
from holtercloud.ecg.families import find_families
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric import KNOTS_PER_CELL, fit_isoelectric, subtract_isoelectric
from holtercloud.ecg.labels.evidence import gather_evidence
from holtercloud.ecg.seams import SEAM_REACH_S
from holtercloud.ecg.types import (
    Bool,
    Columns,
    Conditioned,
    Detections,
    Float32,
    Float64,
    Int64,
    Quality,
    Window,
)
from holtercloud.ecg.waves.amplitudes import measure_amplitudes
from holtercloud.ecg.waves.delineation import delineate
from holtercloud.ecg.waves.spatial import measure_spatial


@dataclass(frozen=True)
class Cells:
    """What is known of each cell of the grid. The last axis is time."""

    analysable: Bool
    fibrillation: Bool
    quality: Quality
    isoelectric_mv: Float32  # (lead, knot)


@dataclass(frozen=True)
class BlockResult:
    """The results for a block's core. Its beats reach a little beyond, for the seams."""

    time_s: Float64
    anchor_s: Float64  # differs from time_s for beats that were given
    local_family: Int64
    waves_s: Columns  # from time_s
    amplitudes: Columns
    features: Columns  # spatial measures and the classifier's evidence
    templates_mv: Float32
    cells: Cells
    detected_s: Float64  # the detector's own beats, where others were given


def analyze_block(
    window: Window, grid: Grid, block: int, settings: AnalysisSettings, given: Int64 | None = None
) -> BlockResult:
    """Analyse `grid.window(block)`. `given` are the samples of a recording's known beats."""
    span, core = grid.window(block), grid.core(block)
    conditioned = condition(window, mains_hz=settings.mains_hz, multivector=settings.multivector)
    detections = _detect(conditioned, settings)
    position = detections.position
    if given is not None:
        given = given[slice(*np.searchsorted(given, [span.start, span.stop]))]
        position = np.minimum((given - span.start) / grid.step, conditioned.activity.size - 1)

    knots = fit_isoelectric(conditioned, position)
    corrected = subtract_isoelectric(conditioned, knots)
    families = find_families(conditioned, corrected, position)
    waves = delineate(conditioned, corrected, position, families)
    features = gather_evidence(conditioned, corrected, position, families, waves)
    if settings.detector == "wavelet":
        from holtercloud.ecg.begum_waves import begum_waves  # slow to import

        waves = begum_waves(
            conditioned, position, wavelet=settings.wavelet, levels=settings.wavelet_levels
        )
    features |= measure_spatial(window.leads, corrected, conditioned.rate_hz, waves)
    amplitudes = measure_amplitudes(conditioned, corrected, waves, position)

    def seconds(working: Float64) -> Float64:
        return (span.start + working * grid.step) / grid.rate_hz

    time_s = seconds(families.anchor) if given is None else given / grid.rate_hz
    start_s, stop_s = core.start / grid.rate_hz, core.stop / grid.rate_hz
    kept = slice(*time_s.searchsorted([start_s - SEAM_REACH_S, stop_s + SEAM_REACH_S]))
    first = (core.start - span.start) // grid.cell_samples
    last = -(-(core.stop - span.start) // grid.cell_samples)
    # The recording's last knot closes its last cell.
    last_knot = last * KNOTS_PER_CELL + (block == grid.blocks - 1)
    cells, quality = slice(first, last), conditioned.quality
    return BlockResult(
        time_s=time_s[kept],
        anchor_s=seconds(families.anchor[kept]),
        local_family=families.member[kept],
        waves_s={
            name: (seconds(at) - time_s)[kept].astype(np.float32) for name, at in waves.items()
        },
        # Half precision is within 0.05%, and these are the bulk of a long recording's results.
        amplitudes={name: _halved(values[kept]) for name, values in amplitudes.items()},
        features={name: values[kept] for name, values in features.items()},
        templates_mv=families.templates_mv,
        cells=Cells(
            analysable=detections.analysable[cells],
            fibrillation=detections.fibrillation[cells],
            quality=Quality(
                quality.faults[:, cells], quality.noise_mv[:, cells], quality.weight[:, cells]
            ),
            isoelectric_mv=knots[:, first * KNOTS_PER_CELL : last_knot],
        ),
        detected_s=np.empty(0) if given is None else seconds(detections.position),
    )


def _detect(conditioned: Conditioned, settings: AnalysisSettings) -> Detections:
    if settings.detector == "wavelet":
        from holtercloud.ecg.detectors.wavelet import detect_wavelet  # slow to import

        return detect_wavelet(conditioned, wavelet=settings.wavelet, levels=settings.wavelet_levels)
    return detect_vote(conditioned) if settings.detector == "vote" else detect_fused(conditioned)


def _halved(values: Float32) -> np.ndarray:
    return np.where(np.abs(values) < np.finfo(np.float16).max, values, np.nan).astype(np.float16)
