"""Endless signals, each played from a table that closes on itself."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from holtercloud._jit import kernel
from holtercloud.ecg.types import Float32

TABLE_SAMPLES = 2 * 3**11  # 24 minutes at 250 Hz, and no whole number of seconds or blocks
F_WAVE_HZ = 6.0


@dataclass(frozen=True)
class Loop:
    values: Float32
    rate_hz: float

    def play(self, shifts: np.ndarray, start: int, stop: int, rate_hz: float) -> Float32:
        """(shift, sample): a row for each starting point, given as a share of the table."""
        played = np.empty((len(shifts), stop - start), np.float32)
        step = self.rate_hz / rate_hz
        for row, shift in zip(played, shifts, strict=True):
            first = (int(shift * len(self.values)) + start * step) % len(self.values)
            interpolate_around(self.values, float(first), float(step), row)
        return played


@kernel
def interpolate_around(table: Float32, position: float, step: float, out: Float32) -> None:
    size = len(table)
    for i in range(len(out)):
        while position >= size:
            position -= size
        below = int(position)
        above = below + 1 if below + 1 < size else 0
        out[i] = table[below] + (position - below) * (table[above] - table[below])
        position += step


def band_noise(
    random: np.random.Generator, band_hz: tuple[float, float], rate_hz: float, slope: float = 0.0
) -> Loop:
    """Gaussian noise of RMS 1, whose amplitude in the band goes with frequency to the `slope`."""
    frequency_hz = fft.rfftfreq(TABLE_SAMPLES, 1 / rate_hz)
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    spectrum = np.zeros(len(frequency_hz), np.complex64)
    spectrum[inside] = frequency_hz[inside] ** slope * np.exp(
        2j * np.pi * random.random(inside.sum())
    )
    values = fft.irfft(spectrum, TABLE_SAMPLES)
    return Loop(values / values.std(), rate_hz)


def motion_noise(random: np.random.Generator) -> Loop:
    """Electrode motion of RMS 1: slow swings, with jolts that reach into the QRS band."""
    swings = band_noise(random, (0.5, 12.0), 250.0, slope=-0.8)
    jolts = np.sinh(swings.values)
    return Loop(np.asarray(jolts / jolts.std(), np.float32), swings.rate_hz)


def sine(frequency_hz: float) -> Loop:
    points = 1024
    values = np.sin(2 * np.pi * np.arange(points) / points).astype(np.float32)
    return Loop(values, points * frequency_hz)


def f_waves(random: np.random.Generator) -> Loop:
    """A sawtooth of amplitude about 1 that wavers in rate and size, after Stridh and Sörnmo."""
    waver = band_noise(random, (0.1, 1.5), 250.0, slope=-0.5)
    cycles = round(F_WAVE_HZ * TABLE_SAMPLES / waver.rate_hz)
    phase = 2 * np.pi * cycles * np.arange(TABLE_SAMPLES) / TABLE_SAMPLES + 1.5 * waver.values
    size = 1 + 0.3 * np.roll(waver.values, TABLE_SAMPLES // 2)
    sawtooth = np.sin(phase) + np.sin(2 * phase) / 3 + np.sin(3 * phase) / 8
    return Loop((size * sawtooth).astype(np.float32), waver.rate_hz)
