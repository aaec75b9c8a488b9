"""One WFDB data file: frames of interleaved signals, in any of the signal formats."""

from collections.abc import Sequence

import numpy as np

from holtercloud.errors import SourceError
from holtercloud.formats.files import File
from holtercloud.formats.limits import PIECE_SAMPLES
from holtercloud.formats.packing import WFDB_PACKINGS, Integers
from holtercloud.formats.wfdb import flac
from holtercloud.formats.wfdb.header import SignalLine

_DIFFERENCES = 8
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


class DataFile:
    def __init__(self, file: File, signals: Sequence[SignalLine]) -> None:
        """Take the lines of all signals in the file, in order."""
        self.file = file
        self._signals = signals
        self._format, self._offset = signals[0].format, signals[0].offset
        self._edges = np.cumsum([0, *(signal.frame_samples for signal in signals)]).tolist()
        self._width = self._edges[-1]
        self._packing = WFDB_PACKINGS.get(self._format)
        if any(signal.format != self._format for signal in signals):
            raise SourceError(f"{file.url}: its header gives it more than one signal format")
        if self._packing:
            bits = self._packing.bits
            self.frames = self._packing.count(file.size - self._offset) // self._width
        elif self._format in _FLAC_BITS:
            if len({signal.frame_samples for signal in signals}) > 1:
                raise SourceError(f"{file.url}: the signals of a FLAC file must have one rate")
            bits = _FLAC_BITS[self._format]
            held = flac.count_samples(file, len(signals)) if file.size else 0
            self.frames = max(0, held - self._offset) // signals[0].frame_samples
        else:
            raise SourceError(f"{file.url}: its header gives it the unknown format {self._format}")
        # Differences add up to values of any size.
        self.bits = 32 if self._format == _DIFFERENCES else bits
        self.missing = -(1 << (self.bits - 1))

    def read(self, positions: Sequence[int], start: int, stop: int) -> list[Integers]:
        """Give the samples in frames `start` to `stop` of the signals at `positions`."""
        dtype = np.int16 if self.bits <= 16 else np.int32
        columns = [slice(self._edges[at], self._edges[at + 1]) for at in positions]
        blocks: list[Integers] = [
            np.empty((stop - start, c.stop - c.start), dtype) for c in columns
        ]
        for first, last in self._pieces(start, stop):
            frames = self._read_frames(first, last)
            for block, column in zip(blocks, columns, strict=True):
                block[first - start : last - start] = frames[:, column]
        signals = [block.reshape(-1) for block in blocks]
        if self._format != _DIFFERENCES:
            return signals
        levels = [self._signals[at].first_value for at in positions]
        for first, last in self._pieces(0, start):
            frames = self._read_frames(first, last)
            levels = [v + int(frames[:, c].sum()) for v, c in zip(levels, columns, strict=True)]
        return [(np.cumsum(s) + v).astype(dtype) for s, v in zip(signals, levels, strict=True)]

    def _pieces(self, start: int, stop: int) -> list[tuple[int, int]]:
        length = max(1, PIECE_SAMPLES // self._width)
        return [(at, min(at + length, stop)) for at in range(start, stop, length)]

    def _read_frames(self, start: int, stop: int) -> Integers:
        if self._packing:
            flat = self._packing.read(
                self.file, self._offset, start * self._width, stop * self._width
            )
            return flat.reshape(-1, self._width)
        each = self._signals[0].frame_samples
        stream = flac.read_samples(
            self.file, self._offset + start * each, self._offset + stop * each
        )
        return stream.reshape(stop - start, each, -1).transpose(0, 2, 1).reshape(-1, self._width)
