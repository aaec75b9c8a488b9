"""From a window as recorded to the signals that detection and measurement work on."""

from functools import lru_cache

import numpy as np

from holtercloud._primitives.dense import product
from holtercloud.ecg import filters
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.multivectors import detection_function
from holtercloud.ecg.quality import assess_quality, lead_gains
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
    """Decimate, bridge gaps, remove mains, filter, judge quality and find the heart's activity.

    Without `mains_hz`, hum at 50 or 60 Hz is removed if the window shows any.
    """
    source = np.require(window.signal_mv, np.float32, ["C_CONTIGUOUS", "WRITEABLE"])
    grid = Grid(window.rate_hz, source.shape[1])
    rate_hz, cell = window.rate_hz / grid.step, grid.cell_samples // grid.step
    wide = filters.decimate(filters.bridge_gaps(source), grid.step)
    if lines_hz := _mains_lines(wide, rate_hz, cell, mains_hz):
        wide = filters.notch(wide, rate_hz, lines_hz)
    measuring = filters.band_pass(wide, rate_hz, *MEASURING_BAND_HZ)
    detecting = filters.band_pass(wide, rate_hz, *DETECTING_BAND_HZ)

    quality = assess_quality(source, window.limits_mv, grid, wide, detecting)
    gains = lead_gains(detecting, cell, quality)
    activity = detection_function(detecting, gains, rate_hz, cell, multivector)
    return Conditioned(rate_hz, cell, window.leads, wide, measuring, detecting, activity, quality)


def _mains_lines(signal: Float32, rate_hz: float, cell: int, mains_hz: float | None) -> list[float]:
    """Where the mains and its second harmonic show, once folded about the Nyquist frequency."""
    cells = signal.shape[1] // cell
    whole = signal[:, : cells * cell].reshape(len(signal), cells, cell)
    some = whole[:, :: max(1, cells // MAINS_SEARCH_CELLS)]
    around_hz, waves = _mains_probes(rate_hz, cell, mains_hz)
    parts = product(some[..., 1:] - some[..., :-1], waves)
    around = (parts * parts).sum(axis=1).reshape(len(signal), 2, *around_hz.shape).sum(axis=1)
    flanks = around[..., 1:].sum(axis=-1) / (len(MAINS_OFFSETS_HZ) - 1)
    prominence = (around[..., 0] / (flanks + 1e-12)).max(axis=0)
    choice = prominence[:, 0].argmax()
    lines_hz = around_hz[choice, :, 0]
    present = (prominence[choice] > MAINS_PROMINENCE) | [bool(mains_hz), False]
    return list(lines_hz[present & (lines_hz >= LOWEST_NOTCH_HZ)])


@lru_cache
def _mains_probes(rate_hz: float, cell: int, mains_hz: float | None) -> tuple[Float64, Float32]:
    """Frequencies by (choice of mains, harmonic, offset), and their tapered cosines and sines."""
    around_hz = np.outer([mains_hz] if mains_hz else MAINS_HZ, [1, 2])[..., None] + MAINS_OFFSETS_HZ
    around_hz = np.abs(around_hz - rate_hz * np.rint(around_hz / rate_hz))
    periods = np.minimum(np.rint(around_hz * cell / rate_hz), cell // 2)
    phase = 2 * np.pi / cell * np.outer(np.arange(cell - 1), periods)
    waves = np.hstack([np.cos(phase), np.sin(phase)]) * np.hanning(cell - 1)[:, None]
    return around_hz, waves.astype(np.float32)
