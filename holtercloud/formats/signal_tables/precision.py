"""The power of ten that turns a column's numbers into integers, exactly if 32 bits allow."""

import math

import numpy as np

from holtercloud.formats.signal_tables.cells import Floats

_MOST_DECIMALS = 15
_LARGEST_INTEGER = 2**31 - 2
_FLOAT_NOISE = 1e-13  # 0.30000000000000004 is 0.3
_PIECE_VALUES = 1000  # a few beats, in which the baseline does not wander far


class Precision:
    """Takes all numbers of a column in turn."""

    def __init__(self, *, is_single: bool) -> None:
        self._is_single = is_single  # they were stored as float32
        self._needed = 0
        self.largest = 0.0
        self._swings: list[float] = []

    def add(self, numbers: Floats) -> None:
        numbers = numbers[~np.isnan(numbers)]
        if not len(numbers):
            return
        self.largest = max(self.largest, float(np.abs(numbers).max()))
        while self._needed <= min(_MOST_DECIMALS, self._fitting) and not self._is_exact(numbers):
            self._needed += 1
        length = min(_PIECE_VALUES, len(numbers))
        pieces = numbers[: len(numbers) // length * length].reshape(-1, length)
        low, high = np.percentile(pieces[:: len(pieces) // 32 + 1] / 2, [1, 99], axis=1)
        if (high > low).any():
            self._swings.append(2 * float(np.median((high - low)[high > low])))

    @property
    def swing(self) -> float:
        """The usual size of the signal, or 0 if it is flat."""
        return float(np.median(self._swings)) if self._swings else 0.0

    @property
    def steps_per_unit(self) -> float:
        return float(10.0 ** min(self._needed, self._fitting))

    @property
    def is_rounded(self) -> bool:
        return self._needed > self._fitting

    @property
    def _fitting(self) -> int:
        return min(
            math.floor(math.log10(_LARGEST_INTEGER) - math.log10(self.largest or 1)), _MOST_DECIMALS
        )

    def _is_exact(self, numbers: Floats) -> bool:
        rounded = np.round(numbers, self._needed)
        if self._is_single:
            return bool(np.array_equal(rounded.astype(np.float32), numbers))
        return bool(np.all(np.abs(rounded - numbers) <= _FLOAT_NOISE * self.largest))
