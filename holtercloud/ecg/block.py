"""Everything that is done to one block of the signal, in order."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from holtercloud._settings import AnalysisSettings
from holtercloud.ecg.atria.evidence import atrial_evidence
from holtercloud.ecg.atria.p_waves import FoundWaves
from holtercloud.ecg.atria.reading import Atria, read_atria
from holtercloud.ecg.atria.second_opinion import standstills, taken_for_beats
from holtercloud.ecg.averaging.bundles import Bundles, average_bundles, halved, sort_into_bundles
from holtercloud.ecg.conditioning.signals import condition
from holtercloud.ecg.detectors.fused import detect_fused
from holtercloud.ecg.detectors.vote import detect_vote
from holtercloud.ecg.families.finding import find_families
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.isoelectric.curve import KNOTS_PER_CELL, fit_isoelectric, subtract_isoelectric
from holtercloud.ecg.labels.evidence import gather_evidence
from holtercloud.ecg.seams import SEAM_REACH_S
from holtercloud.ecg.types import (
    Bool,
    Conditioned,
    Detections,
    Float32,
    Float64,
    Int64,
    LocalFamilies,
    Quality,
    Window,
)
from holtercloud.ecg.waves.amplitudes import AMPLITUDES, measure_amplitudes
from holtercloud.ecg.waves.delineation import delineate
from holtercloud.ecg.waves.spatial import measure_spatial


@dataclass(frozen=True)
class Cells:
    """What is known of each cell of the grid. The last axis is time."""

    analysable: Bool
    fibrillation: Bool
    artefact: Float32
    quality: Quality
    isoelectric_mv: Float32  # (lead, knot)


@dataclass(frozen=True)
class BlockResult:
    """The results for a block's core. Its beats reach a little beyond, for the seams."""

    time_s: Float64
    local_family: Int64
    bundle: Int64
    # The waves' points in seconds from time_s, the spatial measures, and the classifier's evidence.
    names: tuple[str, ...]
    features: Float32  # (name, beat)
    amplitudes: npt.NDArray[np.float16]  # (each of the AMPLITUDES, beat, lead)
    bundles: Bundles
    templates_mv: Float32
    p_waves: FoundWaves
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

    knots, corrected, families, atria = _around_beats(conditioned, position)
    if given is None and (mistaken := taken_for_beats(conditioned, detections, atria)).any():
        position = position[~mistaken]
        knots, corrected, families, atria = _around_beats(conditioned, position)
    waves = delineate(conditioned, corrected, position, families)
    features = gather_evidence(
        conditioned, corrected, position, families, waves, detections.reading
    )
    features |= atrial_evidence(atria, families.anchor / conditioned.rate_hz, families.weight)
    analysable = detections.analysable | standstills(detections.silent, grid.cell_s, atria)
    if settings.detector == "wavelet":
        from holtercloud.ecg.begum.waves import begum_waves  # slow to import

        waves = begum_waves(
            conditioned, position, wavelet=settings.wavelet, levels=settings.wavelet_levels
        )
    features |= measure_spatial(window.leads, corrected, conditioned.rate_hz, waves)
    amplitudes = measure_amplitudes(conditioned, corrected, waves, position)

    def seconds(working: Float64) -> Float64:
        return (span.start + working * grid.step) / grid.rate_hz

    time_s = seconds(families.anchor) if given is None else given / grid.rate_hz
    start_s, stop_s = core.start / grid.rate_hz, core.stop / grid.rate_hz
    reported_s = start_s - SEAM_REACH_S, stop_s + SEAM_REACH_S
    kept = slice(*time_s.searchsorted(reported_s))
    time_s = time_s[kept]
    waves_s = seconds(np.array(list(waves.values()))[:, kept]) - time_s
    evidence = np.array(list(features.values()))[:, kept]

    interval = grid.interval_of(time_s, settings.average_interval_s)
    # The block beyond a seam may take over the beats near it.
    at_seam = (time_s < start_s + SEAM_REACH_S) | (time_s >= stop_s - SEAM_REACH_S)
    bundle = sort_into_bundles(families, conditioned.rate_hz, kept, interval, at_seam)
    bundles = average_bundles(
        conditioned.recorded_mv, grid.step, conditioned, knots, corrected, families, kept, bundle
    )

    first = (core.start - span.start) // grid.cell_samples
    last = -(-(core.stop - span.start) // grid.cell_samples)
    # The recording's last knot closes its last cell.
    last_knot = last * KNOTS_PER_CELL + (block == grid.blocks - 1)
    cells, quality = slice(first, last), conditioned.quality
    return BlockResult(
        time_s=time_s,
        local_family=families.member[kept],
        bundle=bundle,
        names=(*waves, *features),
        features=np.concatenate([waves_s, evidence], dtype=np.float32),
        amplitudes=halved(np.array([amplitudes[name][kept] for name in AMPLITUDES])),
        bundles=bundles,
        templates_mv=families.templates_mv,
        p_waves=FoundWaves.of(atria, span.start / grid.rate_hz, *reported_s),
        cells=Cells(
            analysable=analysable[cells],
            fibrillation=detections.fibrillation[cells],
            artefact=detections.artefact[cells],
            quality=Quality(
                quality.faults[:, cells], quality.noise_mv[:, cells], quality.weight[:, cells]
            ),
            isoelectric_mv=knots[:, first * KNOTS_PER_CELL : last_knot],
        ),
        detected_s=np.empty(0) if given is None else seconds(detections.position),
    )


def _around_beats(
    conditioned: Conditioned, position: Float64
) -> tuple[Float32, Float32, LocalFamilies, Atria]:
    """The isoelectric curve's knots, the signal less that curve, the families and the atria."""
    knots = fit_isoelectric(conditioned, position)
    corrected = subtract_isoelectric(conditioned, knots)
    families = find_families(conditioned, corrected, position)
    return knots, corrected, families, read_atria(conditioned, families)


def _detect(conditioned: Conditioned, settings: AnalysisSettings) -> Detections:
    if settings.detector == "wavelet":
        from holtercloud.ecg.detectors.wavelet import detect_wavelet  # slow to import

        return detect_wavelet(conditioned, wavelet=settings.wavelet, levels=settings.wavelet_levels)
    return detect_vote(conditioned) if settings.detector == "vote" else detect_fused(conditioned)
