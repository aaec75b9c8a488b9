"""The signal around each of many beats, which may be spread over days."""

import math
import threading
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from typing import Any

import numpy as np

from holtercloud.archive.signal import Integers, SignalReader
from holtercloud.ecg.grid import Span
from holtercloud.ecg.types import Bool, Float32, Float64
from holtercloud.reports.recording import Recording
from holtercloud.reports.viewer.asking import series

# A strip has the two intervals before the beat, by which it is early or not, and the one after.
WINDOWS_S = {"cycle": (-0.35, 0.55), "strip": (-1.9, 1.4)}
HELD_BYTES = 200 * 2**20  # a day of 3 leads at 360 Hz
READERS = 6
HIGHEST_RATE_HZ = 400  # more would not show
SEARCHED_AT_ONCE = 5000


class Cycles:
    """The chunks that it has read stay in memory, since the next group's beats lie in the same."""

    def __init__(self, reader: SignalReader) -> None:
        self._reader, self._lock = reader, threading.Lock()
        self._held: OrderedDict[int, Integers] = OrderedDict()
        self._rate_hz = reader.sharding.grid.rate_hz
        self._stride = math.ceil(self._rate_hz / HIGHEST_RATE_HZ)

    def drawn(self, times_s: Float64, leads: list[int], window: str) -> dict[str, Any]:
        """A row for each lead of each beat."""
        offsets = self._offsets(window)
        rows_mv = self._around(times_s, leads, offsets).reshape(-1, len(offsets))
        return series(rows_mv, offsets[0] / self._rate_hz, self._stride / self._rate_hz)

    def through(
        self,
        times_s: Float64,
        lead: int,
        within_s: tuple[float, float],
        between_mv: tuple[float, float],
    ) -> Bool:
        """The beats whose line, as it is superimposed, touches a box."""
        offsets = self._offsets("cycle")
        at_s = offsets / self._rate_hz
        segments = np.flatnonzero((at_s[1:] >= within_s[0]) & (at_s[:-1] <= within_s[1]))
        touches = np.zeros(len(times_s), bool)
        for first in range(0, len(times_s), SEARCHED_AT_ONCE):
            batch = slice(first, first + SEARCHED_AT_ONCE)
            lines_mv = self._around(times_s[batch], [lead], offsets)[:, 0]
            ends_mv = lines_mv[:, segments], lines_mv[:, segments + 1]
            lowest_mv, highest_mv = np.minimum(*ends_mv), np.maximum(*ends_mv)
            touches[batch] = ((highest_mv >= between_mv[0]) & (lowest_mv <= between_mv[1])).any(1)
        return touches

    def _offsets(self, window: str) -> np.ndarray:
        first, last = (round(at_s * self._rate_hz / self._stride) for at_s in WINDOWS_S[window])
        return np.arange(first, last + 1) * self._stride

    def _around(self, times_s: Float64, leads: list[int], offsets: np.ndarray) -> Float32:
        """(beat, lead, offset), each less its median. Beyond the recording it is NaN."""
        sharding = self._reader.sharding
        samples = np.rint(times_s * self._rate_hz).astype(int)[:, None] + offsets
        ends = np.clip(samples[:, [0, -1]], 0, sharding.grid.samples - 1) // sharding.chunk
        around_mv = np.full((len(times_s), len(leads), len(offsets)), np.nan, np.float32)

        def fill(numbers: list[int]) -> None:
            for number, integers in zip(numbers, self._chunks(numbers), strict=True):
                first, beats = number * sharding.chunk, np.flatnonzero((ends == number).any(1))
                at = samples[beats] - first
                beat, offset = np.nonzero((at >= 0) & (at < integers.shape[1]))
                chunk_mv = self._reader.calibrate(integers, first)
                around_mv[beats[beat], :, offset] = chunk_mv[:, at[beat, offset]][leads].T

        shards = groupby(np.unique(ends).tolist(), lambda one: one // sharding.blocks_per_shard)
        with ThreadPoolExecutor(READERS) as pool:
            list(pool.map(fill, [list(numbers) for _, numbers in shards]))
        return _levelled(around_mv)

    def _chunks(self, numbers: list[int]) -> list[Integers]:
        """Of one shard. Those between come along, which costs no request more."""
        with self._lock:
            found = {number: self._held[number] for number in numbers if number in self._held}
        if missing := [number for number in numbers if number not in found]:
            size = self._reader.sharding.chunk
            read = self._reader.integers(Span(missing[0] * size, (missing[-1] + 1) * size))
            for index, start in enumerate(range(0, read.shape[1], size)):
                found[missing[0] + index] = read[:, start : start + size].copy()
        with self._lock:
            for number, integers in found.items():
                self._held[number] = integers
                self._held.move_to_end(number)
            while sum(integers.nbytes for integers in self._held.values()) > HELD_BYTES:
                self._held.popitem(last=False)
        return [found[number] for number in numbers]


def usual_cycle(recording: Recording) -> dict[str, Any] | None:
    """That of the largest normal family, in the main leads."""
    normal = np.flatnonzero(recording.load(recording.averages["family_label"]) == "N")
    if not normal.size or not recording.leads:
        return None
    at_s = recording.averages["cycle_ms"].values / 1000
    shown = (at_s >= WINDOWS_S["cycle"][0]) & (at_s <= WINDOWS_S["cycle"][1])
    leads = [recording.leads.index(name) for name in recording.main_leads]
    cycle_mv = recording.prototypes_mv[normal[0], leads][:, shown]
    return series(_levelled(cycle_mv), float(at_s[shown][0]), float(at_s[1] - at_s[0]))


def _levelled(signal_mv: Float32) -> Float32:
    ordered = np.sort(signal_mv)  # which puts NaN last
    middle = np.isfinite(signal_mv).sum(axis=-1, keepdims=True) // 2
    return signal_mv - np.take_along_axis(ordered, middle, axis=-1)
