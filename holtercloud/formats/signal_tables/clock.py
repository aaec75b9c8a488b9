"""From the times of a table's rows to one sampling rate and the gaps.

Rows follow each other as samples, so nothing is resampled. A row's lag is how much later it is
stamped than a steady clock would have it. Jitter makes the lag swing, and a gap raises it for good.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import scipy

from holtercloud.errors import SourceError
from holtercloud.formats.limits import MAX_SEGMENTS
from holtercloud.formats.signal_tables.cells import Floats

Rows = npt.NDArray[np.int64]

_FIRST_ROWS = 1 << 17  # from which the period and the jitter are first estimated
_LASTING_ROWS, _LASTING_STAMPS = 500, 32  # a change of the lag must last for both
_LEAST_CHANGE = 0.25  # of a period
_END_STAMPS, _END_CAUTION = 8, 3  # near an end, too few stamps show whether a change lasts
_PIECE_STAMPS = 256
# Of each piece: its first row, whether that opens a run, its number of stamps, their mean row and
# lag, the sums of squares and products about these means, and the largest distance from that lag.
_PIECE_FIELDS = ("first", "opens", "count", "row", "lag", "rows_2", "rows_lag", "spread")
_PIECE = np.dtype([(name, float) for name in _PIECE_FIELDS])


@dataclass(frozen=True)
class Runs:
    """Stretches of rows without a gap. Times are in the unit of the table."""

    period: float
    jitter: float
    first_rows: Rows
    _pieces: np.ndarray
    _basis: float  # the period that the pieces' lags refer to

    def offsets(self, period: float) -> tuple[Floats, float]:
        """Each run's lag behind a clock of this period, and how far any row strays from that."""
        pieces = self._pieces
        lag = pieces["lag"] - (period - self._basis) * pieces["row"]
        offsets, run = _run_means(pieces, lag)
        return offsets, float(np.max(np.abs(lag - offsets[run]) + pieces["spread"]))


class Clock:
    """Takes the times of all rows in turn, and keeps a few numbers for each few hundred."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._waiting: list[Floats] = []
        self._origin, self._last = np.nan, -np.inf
        self._rows_seen = 0
        # A stamp is a row with a time of its own. The other rows of a packet share it, or nearly.
        self._rows, self._times = np.empty(0), np.empty(0)
        self._judged = 0  # of the stamps that are held
        self._period = self._jitter = self._least_step = 0.0
        self._reach = _LASTING_STAMPS
        self._pieces: list[np.ndarray] = []
        self._gaps = 0

    def add(self, times: Floats) -> None:
        self._waiting.append(times)
        if sum(map(len, self._waiting)) >= _FIRST_ROWS:
            self._digest(is_last=False)

    def runs(self) -> Runs:
        self._digest(is_last=True)
        pieces = np.concatenate(self._pieces)
        first_rows = pieces["first"][pieces["opens"] > 0].astype(np.int64)
        period = self._period + _slope(pieces)
        if not period > 0:
            raise self._stands_still()
        return Runs(period, self._jitter, np.append(0, first_rows), pieces, self._period)

    def _digest(self, *, is_last: bool) -> None:
        times, self._waiting = np.concatenate([np.empty(0), *self._waiting]), []
        known = np.flatnonzero(~np.isnan(times))
        rows, self._rows_seen = self._rows_seen + known, self._rows_seen + len(times)
        if not self._period:
            self._begin(rows.astype(float), times[known])
        times = times[known] - self._origin
        stamps = np.flatnonzero(np.diff(times, prepend=self._last) > self._least_step)
        self._rows = np.append(self._rows, rows[stamps])
        self._times = np.append(self._times, times[stamps])
        self._last = times[-1] if len(times) else self._last
        stop = len(self._rows) - (0 if is_last else self._reach)
        if stop > self._judged:
            self._pieces.append(self._cut(self._rows, self._times, self._judged, stop))
            self._gaps += int(self._pieces[-1]["opens"].sum())
            if self._gaps > MAX_SEGMENTS:
                raise SourceError(f"{self._url}: it has more gaps than the limit of {MAX_SEGMENTS}")
            kept = max(stop - self._reach, 0)
            self._rows, self._times, self._judged = (
                self._rows[kept:],
                self._times[kept:],
                stop - kept,
            )

    def _begin(self, rows: Floats, times: Floats) -> None:
        if len(times) < 2:
            raise self._stands_still()
        self._origin = times[0]
        times, steps = times - times[0], np.diff(times) / np.diff(rows)
        usual = float(np.median(steps))
        is_short, is_long = steps < 0.45 * usual, steps > 1.55 * usual
        is_steady = usual > 0 and is_short.mean() < 0.001 and is_long.mean() < 0.1
        rough = float(steps[~is_short & ~is_long].mean()) if is_steady else _pace(rows, times)
        self._least_step = 0.25 * (rough or float(steps.mean()))
        stamps = np.flatnonzero(np.diff(times, prepend=-np.inf) > self._least_step)
        if self._least_step <= 0 or len(stamps) < 2:
            raise self._stands_still()
        rows, times = rows[stamps], times[stamps]
        self._period = rough if is_steady else _pace(rows, times)
        self._reach = max(_LASTING_STAMPS, _LASTING_ROWS * len(stamps) // int(rows[-1]))
        for _ in range(3):  # a better period shows smaller gaps, which give a better period
            changes = np.diff(times - rows * self._period)
            self._jitter = float(np.percentile(np.abs(changes), 85, method="lower"))
            self._period += _slope(self._cut(rows, times, 0, len(rows)))
        if not self._period > 0:
            raise self._stands_still()

    def _cut(self, rows: Floats, times: Floats, start: int, stop: int) -> np.ndarray:
        """Sum up the stamps from `start` to `stop` in pieces, of which each gap begins one."""
        lag = times - rows * self._period
        breaks = [at for sign in (1, -1) for at in self._rises(sign * lag, start, stop)]
        edges = np.union1d(np.arange(start, stop, _PIECE_STAMPS), np.array(breaks, int))
        pieces = np.zeros(len(edges), _PIECE)
        pieces["first"], pieces["opens"] = rows[edges], np.isin(edges, breaks)
        pieces["count"] = count = np.diff(edges, append=stop)
        apart = {}
        for name, values in (("row", rows[start:stop]), ("lag", lag[start:stop])):
            pieces[name] = np.add.reduceat(values, edges - start) / count
            apart[name] = values - pieces[name].repeat(count)
        pieces["rows_2"] = np.add.reduceat(apart["row"] ** 2, edges - start)
        pieces["rows_lag"] = np.add.reduceat(apart["row"] * apart["lag"], edges - start)
        pieces["spread"] = np.maximum.reduceat(np.abs(apart["lag"]), edges - start)
        return pieces

    def _rises(self, lag: Floats, start: int, stop: int) -> list[int]:
        """The stamps from which on the lag stays above what it was."""
        floor = scipy.ndimage.minimum_filter1d(
            lag, self._reach, mode="nearest", origin=-(self._reach // 2)
        )
        jitter = np.full(len(lag), self._jitter)
        jitter[:_END_STAMPS] = jitter[-_END_STAMPS:] = _END_CAUTION * self._jitter
        floor -= np.maximum(jitter, _LEAST_CHANGE * self._period)
        return [
            at
            for at in (np.flatnonzero(floor[1:] > lag[:-1]) + 1).tolist()
            if start <= at < stop and floor[at] > np.median(lag[max(at - self._reach, 0) : at])
        ]

    def _stands_still(self) -> SourceError:
        return SourceError(
            f"{self._url}: its times do not rise steadily; sort the rows by time, or give "
            "--ecg-time-column none and --ecg-rate"
        )


def _pace(rows: Floats, times: Floats) -> float:
    """The usual time per row, over stretches that outlast jitter and mostly lie between gaps."""
    reach = max(1, min(len(rows) // 8, round(2 * _LASTING_ROWS * len(rows) / (rows[-1] + 1))))
    return float(np.median((times[reach:] - times[:-reach]) / (rows[reach:] - rows[:-reach])))


def _run_means(pieces: np.ndarray, values: Floats) -> tuple[Floats, Rows]:
    """Also gives each piece's run."""
    run = np.cumsum(pieces["opens"]).astype(np.int64)
    return np.bincount(run, values * pieces["count"]) / np.bincount(run, pieces["count"]), run


def _slope(pieces: np.ndarray) -> float:
    """Of the lag over the rows, by least squares within the runs."""
    mean_rows, run = _run_means(pieces, pieces["row"])
    rows = pieces["row"] - mean_rows[run]
    lags = pieces["lag"] - _run_means(pieces, pieces["lag"])[0][run]
    squares = np.sum(pieces["rows_2"] + pieces["count"] * rows**2)
    return float(np.sum(pieces["rows_lag"] + pieces["count"] * rows * lags) / (squares or 1))
