"""From a window as recorded to the signals that detection and measurement work on."""

import numpy as np
from scipy.fft import rfft

from holtercloud.ecg import filters
from holtercloud.ecg.grid import Grid
from holtercloud.ecg.multivectors import detection_function
from holtercloud.ecg.quality import assess_quality, lead_gains
from holtercloud.ecg.types import Conditioned, Float32, Window

MEASURING_BAND_HZ = (0.05, 30.0)
DETECTING_BAND_HZ = (2.0, 18.0)
MAINS_HZ = (50.0, 60.0)
LOWEST_NOTCH_HZ = 35.0  # a notch at a lower alias would cut into the QRS complex
MAINS_PROMINENCE = 3.0  # a line's power over that of the spectrum beside it
MAINS_FLANK_HZ = np.array([-5, -4, -3, 3, 4, 5])  # clear of the taper's main lobe
MAINS_SEARCH_CELLS = 32  # spread over the window; more would only cost time


def condition(
    window: Window, *, mains_hz: float | None = None, multivector: str = "velocity-acceleration"
) -> Conditioned:
    """Decimate, bridge gaps, remove mains, filter, judge quality and find the heart's activity.

    Without `mains_hz`, hum at 50 or 60 Hz is removed if the window shows any.
    """
    source, grid, rate_hz, cell = _unpack(window)
    wide = wide_signal(window, mains_hz)
    measuring = filters.band_pass(wide, rate_hz, *MEASURING_BAND_HZ)
    detecting = filters.band_pass(wide, rate_hz, *DETECTING_BAND_HZ)

    quality = assess_quality(source, window.limits_mv, grid, wide, detecting)
    gains = lead_gains(detecting, cell, quality)
    activity = detection_function(detecting, gains, rate_hz, cell, multivector)
    return Conditioned(rate_hz, cell, window.leads, wide, measuring, detecting, activity, quality)


def wide_signal(window: Window, mains_hz: float | None = None) -> Float32:
    """`Conditioned.wide_mv` alone."""
    source, grid, rate_hz, cell = _unpack(window)
    wide = filters.decimate(filters.bridge_gaps(source), grid.step)
    lines_hz = _mains_lines(wide, rate_hz, cell, mains_hz)
    return filters.notch(wide, rate_hz, lines_hz) if lines_hz else wide


def _unpack(window: Window) -> tuple[Float32, Grid, float, int]:
    """The samples as kernels need them, their grid, and the working rate and cell."""
    source = np.require(window.signal_mv, np.float32, ["C_CONTIGUOUS", "WRITEABLE"])
    grid = Grid(window.rate_hz, source.shape[1])
    return source, grid, window.rate_hz / grid.step, grid.cell_samples // grid.step


def _mains_lines(signal: Float32, rate_hz: float, cell: int, mains_hz: float | None) -> list[float]:
    """Where the mains and its second harmonic show, once folded about the Nyquist frequency."""
    cells = signal.shape[1] // cell
    whole = signal[:, : cells * cell].reshape(len(signal), cells, cell)
    slopes = np.diff(whole[:, :: max(1, cells // MAINS_SEARCH_CELLS)], append=np.float32(0))
    spectra = rfft(slopes * np.hanning(cell).astype(np.float32))
    power = (np.abs(spectra) ** 2).sum(axis=1)

    def folded(frequency_hz: float) -> float:
        return abs(frequency_hz - rate_hz * round(frequency_hz / rate_hz))

    def power_at(frequency_hz: float) -> Float32:
        return power[:, min(round(folded(frequency_hz) * cell / rate_hz), cell // 2)]

    def prominence(line_hz: float) -> float:
        beside = np.mean([power_at(line_hz + offset) for offset in MAINS_FLANK_HZ], axis=0)
        return float(np.max(power_at(line_hz) / (beside + 1e-12)))

    base_hz = mains_hz or max(MAINS_HZ, key=prominence)
    return [
        folded(line_hz)
        for line_hz in (base_hz, 2 * base_hz)
        if folded(line_hz) >= LOWEST_NOTCH_HZ
        and (line_hz == mains_hz or prominence(line_hz) > MAINS_PROMINENCE)
    ]
