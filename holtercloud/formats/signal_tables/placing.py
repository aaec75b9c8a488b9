"""The sampling rate of a table, and the sample that each of its rows becomes."""

from dataclasses import dataclass, field

import numpy as np

from holtercloud.errors import SourceError
from holtercloud.formats.limits import check_size
from holtercloud.formats.signal_tables.clock import Rows, Runs
from holtercloud.formats.signal_tables.columns import Timing, units_that_fit
from holtercloud.formats.units import SECONDS_PER_UNIT

_RATES_AGREE = 0.02  # a recorder's crystal is far better, but its nominal rate may be rounded
_NOTED_STRAY_S = 0.02  # would show in an RR interval
_WORST_STRAY_S, _WORST_DRIFT = 5.0, 1e-4
_LONGEST_STEP_BACK_S = 1.0  # a phone sets its clock by less
_IGNORE = "if no row is lost or out of order, give --ecg-time-column none and --ecg-rate"


@dataclass(frozen=True)
class Placing:
    rate_hz: float
    first_rows: Rows = field(default_factory=lambda: np.zeros(1, np.int64))  # of each run
    missing: Rows = field(
        default_factory=lambda: np.zeros(1, np.int64)
    )  # samples before it, in all

    def samples_of(self, rows: Rows) -> Rows:
        return rows + self.missing[np.searchsorted(self.first_rows, rows, "right") - 1]


def unit_of(
    url: str, timing: Timing, period: float, given: str | None, stated_hz: float | None
) -> float:
    """The seconds in a unit of the time column, whose rows are `period` apart."""
    if timing.is_counter and not given:
        if stated_hz is None:
            raise SourceError(
                f"{url}: its time column has no unit; if it counts samples, give "
                "--ecg-rate, and if it counts milliseconds, --ecg-time-unit ms"
            )
        return 1 / (stated_hz * period)
    if unit_s := SECONDS_PER_UNIT.get(given or "") or timing.unit_s:
        return unit_s
    if fitting := units_that_fit(period):
        return fitting[0]
    raise SourceError(
        f"{url}: its times rise by {period:.4g} from row to row, which is no ECG's rate in any "
        f"unit; name another column with --ecg-time-column, or {_IGNORE}"
    )


def place(
    url: str, runs: Runs, rows: int, unit_s: float, stated_hz: float | None, warnings: list[str]
) -> Placing:
    measured_hz = 1 / (runs.period * unit_s)
    if stated_hz and abs(measured_hz / stated_hz - 1) > _RATES_AGREE:
        raise SourceError(
            f"{url}: its times give {measured_hz:.5g} Hz, but the stated rate is {stated_hz:g} Hz; "
            f"give the right one with --ecg-rate, or {_IGNORE}"
        )
    # The roundest rate that the times cannot tell from the measured one.
    slack = max(0.25, 0.5 * runs.jitter / runs.period) / rows
    rounded = [stated_hz or 0, *(round(measured_hz, digits) for digits in range(7))]
    rate_hz = next((one for one in rounded if abs(one / measured_hz - 1) <= slack), measured_hz)
    offsets, stray = runs.offsets(1 / (rate_hz * unit_s))
    lags = np.rint((offsets - offsets[0]) * unit_s * rate_hz)
    check_size(url, leads=0, rate_hz=rate_hz, samples=int(min(rows + lags.max(), 1e18)))
    jumps, duration_s, stray_s = np.diff(lags), rows / rate_hz, stray * unit_s

    back_s = -jumps[jumps < 0] / rate_hz
    if len(back_s) and (
        back_s.max() > _LONGEST_STEP_BACK_S or back_s.sum() > 0.01 * duration_s + 1
    ):
        row = runs.first_rows[1 + jumps.argmin()]
        raise SourceError(
            f"{url}: its time goes back by {back_s.max():.4g} s near row {row} of the samples; "
            f"sort the rows and drop repeated ones, or, {_IGNORE}"
        )
    if stray_s > max(_WORST_STRAY_S, _WORST_DRIFT * duration_s):
        raise SourceError(
            f"{url}: its times stray by {stray_s:.4g} s from any steady rate; {_IGNORE}"
        )
    if len(back_s):
        warnings.append(
            f"its time goes back {len(back_s)} times, by {back_s.sum():.3g} s in all; the rows "
            "are kept in their order, so repeated ones count twice"
        )
    if stray_s > max(_NOTED_STRAY_S, 1.5 / rate_hz):
        warnings.append(
            f"its times stray by up to {1000 * stray_s:.0f} ms from a steady {rate_hz:.6g} Hz, so "
            "a shorter loss of rows would go unseen"
        )
    if len(gaps := jumps[jumps > 0]):
        warnings.append(
            f"gaps in its times are missing samples: {len(gaps)}, "
            f"of {gaps.sum() / rate_hz:.4g} s in all"
        )
    return Placing(
        rate_hz, runs.first_rows, np.append(0, np.cumsum(jumps.clip(0))).astype(np.int64)
    )
