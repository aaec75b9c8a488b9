"""The fixed grid that all analysis is defined on, anchored at sample 0.

Results depend on this grid alone, and never on how blocks are dealt out to tasks.
"""

from dataclasses import dataclass

import numpy as np

from holtercloud.ecg.types import Float64, Int64

BLOCK_CELLS = 300  # enough beats for templates, and short enough to follow changes of posture
HALO_CELLS = 20  # six time constants of the 0.05 Hz high-pass
LOWEST_DECIMATED_RATE_HZ = 250.0  # wave boundaries gain nothing from more


@dataclass(frozen=True)
class Span:
    """Source samples from `start` up to `stop`."""

    start: int
    stop: int


@dataclass(frozen=True)
class Grid:
    """Cuts a recording into cells of about a second, and blocks of cells."""

    rate_hz: float
    samples: int

    @property
    def step(self) -> int:
        """Source samples per working sample."""
        return max(1, int(self.rate_hz // LOWEST_DECIMATED_RATE_HZ))

    @property
    def cell_samples(self) -> int:
        return self.step * round(self.rate_hz / self.step)

    @property
    def cell_s(self) -> float:
        return self.cell_samples / self.rate_hz

    @property
    def cells(self) -> int:
        """The number of cells, of which the last may be short."""
        return -(-self.samples // self.cell_samples)

    @property
    def blocks(self) -> int:
        return -(-self.cells // BLOCK_CELLS)

    def core(self, block: int) -> Span:
        """The samples that a block gives results for."""
        length = BLOCK_CELLS * self.cell_samples
        return Span(block * length, min((block + 1) * length, self.samples))

    def window(self, block: int) -> Span:
        """The samples that a block looks at: its core, and a halo where the recording has one."""
        core, halo = self.core(block), HALO_CELLS * self.cell_samples
        return Span(max(0, core.start - halo), min(core.stop + halo, self.samples))

    def sample_of(self, time_s: Float64) -> Int64:
        return np.clip(np.rint(time_s * self.rate_hz).astype(np.int64), 0, self.samples - 1)

    def cell_of(self, time_s: Float64) -> Int64:
        return self.sample_of(time_s) // self.cell_samples

    def intervals(self, length_s: float) -> int:
        """The number of intervals of this length, of which the last may be short."""
        return int(np.ceil(self.samples / self.rate_hz / length_s))

    def interval_of(self, time_s: Float64, length_s: float) -> Int64:
        return np.minimum((time_s / length_s).astype(np.int64), self.intervals(length_s) - 1)
