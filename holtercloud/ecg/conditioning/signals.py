"""From a window as recorded to the signals that detection and measurement work on."""

from functools import lru_cache

import numpy as np

from holtercloud._jit import kernel
from holtercloud._primitives.dense import multiply
from holtercloud.ecg.conditioning import filters
from holtercloud.ecg.conditioning.dropouts import without_dropouts
from holtercloud.ecg.conditioning.interference import without_interference
from holtercloud.ecg.conditioning.multivectors import detection_function
from holtercloud.ecg.conditioning.quality import assess_quality
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.types import Conditioned, Float32, Float64, Window

MEASURING_BAND_HZ = (0.05, 30.0)
DETECTING_BAND_HZ = (2.0, 18.0)
MAINS_HZ = (50.0, 60.0)
LOWEST_NOTCH_HZ = 35.0  # a notch at a lower alias would cut into the QRS complex
MAINS_PROMINENCE = 3.0  # a line's power over that of the spectrum beside it
MAINS_OFFSETS_HZ = np.array([0, -5, -4, -3, 3, 4, 5])  # a line, and flanks clear of its lobe
MAINS_SEARCH_CELLS = 32  # spread over the window; more would only cost time


def condition(
    window: Window, *, mains_hz: float | None = None, multivector: str = "velocity-acceleration"
) -> Conditioned:
    """Bridge gaps, decimate, remove interference, filter, judge quality and find the activity.

    Without `mains_hz`, hum at 50 or 60 Hz is removed if the window shows any.
    """
    source = np.require(window.signal_mv, np.float32, ["C_CONTIGUOUS", "WRITEABLE"])
    grid = Grid(window.rate_hz, source.shape[1])
    rate_hz, cell = window.rate_hz / grid.step, grid.cell_samples // grid.step
    known, dropouts = without_dropouts(source, grid.rate_hz, grid.cell_samples)
    wide = filters.decimate(filters.bridge_gaps(known), grid.step)
    if lines_hz := _mains_lines(wide, rate_hz, cell, mains_hz):
        wide = filters.notch(wide, rate_hz, lines_hz)
    wide = without_interference(wide, rate_hz)
    measuring = filters.band_pass(wide, rate_hz, *MEASURING_BAND_HZ)
    detecting = filters.band_pass(wide, rate_hz, *DETECTING_BAND_HZ)

    quality, gains = assess_quality(source, dropouts, window.limits_mv, grid, wide, detecting)
    activity = detection_function(detecting, gains, rate_hz, cell, multivector)
    return Conditioned(
        rate_hz, cell, window.leads, wide, measuring, detecting, activity, quality, known
    )


def _mains_lines(signal: Float32, rate_hz: float, cell: int, mains_hz: float | None) -> list[float]:
    """Where the mains and its second harmonic show, once folded about the Nyquist frequency."""
    around_hz, waves = _mains_probes(rate_hz, cell, mains_hz)
    prominence = _prominence(signal, cell, waves).reshape(-1, 2).tolist()
    choice = max(range(len(prominence)), key=lambda choice: prominence[choice][0])
    return [
        line_hz
        for harmonic, line_hz in enumerate(around_hz[choice, :, 0].tolist())
        if line_hz >= LOWEST_NOTCH_HZ
        and (prominence[choice][harmonic] > MAINS_PROMINENCE or (mains_hz and not harmonic))
    ]


@kernel
def _prominence(signal: Float32, cell: int, waves: Float32) -> Float64:
    """Each line's power in the steps of some cells over that of its flanks, in the worst lead."""
    cells, probes, offsets = signal.shape[1] // cell, waves.shape[1] // 2, len(MAINS_OFFSETS_HZ)
    starts = range(0, cells * cell, cell * max(1, cells // MAINS_SEARCH_CELLS))
    steps, parts = (
        np.empty(len(starts) * cell, np.float32),
        np.empty((len(starts), 2 * probes), np.float32),
    )
    prominence = np.zeros(probes // offsets)
    for lead in range(len(signal)):
        for row, start in enumerate(starts):
            own, step = signal[lead, start:], steps[row * cell :]
            for i in range(cell - 1):
                step[i] = own[i + 1] - own[i]
        multiply(steps, cell, waves, np.zeros(2 * probes, np.float32), 0, False, parts)
        power = np.zeros(probes)
        for row in range(len(parts)):
            for probe in range(probes):
                power[probe] += parts[row, probe] ** 2 + parts[row, probes + probe] ** 2
        for line in range(len(prominence)):
            flanks = power[line * offsets + 1 : (line + 1) * offsets].sum() / (offsets - 1)
            prominence[line] = max(prominence[line], power[line * offsets] / (flanks + 1e-12))
    return prominence


@lru_cache
def _mains_probes(rate_hz: float, cell: int, mains_hz: float | None) -> tuple[Float64, Float32]:
    """Frequencies by (choice of mains, harmonic, offset), and their tapered cosines and sines."""
    around_hz = np.outer([mains_hz] if mains_hz else MAINS_HZ, [1, 2])[..., None] + MAINS_OFFSETS_HZ
    around_hz = np.abs(around_hz - rate_hz * np.rint(around_hz / rate_hz))
    periods = np.minimum(np.rint(around_hz * cell / rate_hz), cell // 2)
    phase = 2 * np.pi / cell * np.outer(np.arange(cell - 1), periods)
    waves = np.hstack([np.cos(phase), np.sin(phase)]) * np.hanning(cell - 1)[:, None]
    return around_hz, waves.astype(np.float32)
