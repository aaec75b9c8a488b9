"""A caller's array, checked once and named as a stored signal is."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.ecg.grid import Grid
from holtercloud.ecg.types import Float32, Window
from holtercloud.errors import SettingsError
from holtercloud.formats.channels import unique_leads
from holtercloud.formats.scale import implausible_size_mv
from holtercloud.pipeline.analyze.limits import (
    HIGHEST_RATE_HZ,
    LOWEST_RATE_HZ,
    MOST_LEADS,
    chosen_leads,
)

UNNAMED = "signal"
RATE_TOLERANCE = 0.01  # between the given rate and that of an array's own times

Leads = str | Sequence[str] | None


@dataclass(frozen=True)
class Signal:
    name: str
    values_mv: Float32  # (lead, sample), NaN where missing
    grid: Grid
    leads: tuple[str, ...]

    def window(self, block: int) -> Window:
        span, unknown = self.grid.window(block), np.full((len(self.leads), 2), np.nan, np.float32)
        part_mv = self.values_mv[:, span.start : span.stop].copy()
        return Window(part_mv, self.grid.rate_hz, self.leads, unknown)


def checked_signal(signal_mv: Any, rate_hz: Any, leads: Leads) -> Signal:
    rate_hz = _checked_rate(rate_hz)
    name = UNNAMED
    names = [one.strip() for one in leads.split(",")] if isinstance(leads, str) else leads
    if names is not None and not (
        isinstance(names, Collection) and all(isinstance(one, str) for one in names)
    ):
        raise SettingsError(f"leads: give names such as 'II', not {leads!r}")
    if isinstance(signal_mv, xr.DataArray):
        name = str(signal_mv.attrs.get("recording", UNNAMED))
        signal_mv, names = _by_lead(signal_mv, names)
    values_mv = _checked_values(signal_mv)
    if names is not None and len(names) != len(values_mv):
        raise SettingsError(
            f"leads: it names each row of the signal, so it needs {len(values_mv)} names, "
            f"not {len(names)}"
        )
    named = unique_leads([""] * len(values_mv) if names is None else list(names))
    return Signal(name, values_mv, Grid(rate_hz, values_mv.shape[1]), tuple(named))


def doubts(signal: Signal, given: Any) -> Iterator[str]:
    """What is probably a mistake, though it can be analysed. `given` is what the caller passed."""
    rate_hz = signal.grid.rate_hz
    if (size_mv := implausible_size_mv(signal.values_mv, rate_hz)) is not None:
        likely = "µV, or a converter's steps" if size_mv > 1 else "V"
        yield (
            f"the unit of the signal is likely wrong: it would be {size_mv:.3g} mV in size, where "
            f"an ECG has about 1. If it is in {likely}, convert it to mV"
        )
    if (own_hz := _own_rate_hz(given)) and abs(own_hz / rate_hz - 1) > RATE_TOLERANCE:
        yield f"rate_hz is {rate_hz:g}, but the signal's own times are at {own_hz:g} Hz"


def _checked_rate(rate_hz: Any) -> float:
    if isinstance(rate_hz, np.ndarray | xr.DataArray) and rate_hz.ndim == 0:
        rate_hz = rate_hz.item()
    if isinstance(rate_hz, bool) or not isinstance(rate_hz, Real):
        raise SettingsError(f"rate_hz: give the samples per second, not a {type(rate_hz).__name__}")
    rate_hz = float(rate_hz)
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        is_interval = LOWEST_RATE_HZ * rate_hz <= 1 <= HIGHEST_RATE_HZ * rate_hz
        hint = f"; if that is the interval in s, give {1 / rate_hz:g}" if is_interval else ""
        raise SettingsError(
            f"rate_hz: the analysis is made for {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz, "
            f"not {rate_hz:g}{hint}"
        )
    return rate_hz


def _by_lead(array: xr.DataArray, names: Sequence[str] | None) -> tuple[Any, Sequence[str] | None]:
    """Where the array names its leads, `names` choose among them."""
    if "lead" in array.dims:
        array = array.transpose("lead", ...)
    elif "time" in array.dims:
        array = array.transpose(..., "time")
    if "lead" not in array.coords or array["lead"].dtype.kind not in "OTU":
        return array, names
    own = tuple(unique_leads(np.atleast_1d(array["lead"].values).tolist()))
    try:
        chosen = chosen_leads(own, names)
    except SettingsError as error:
        raise SettingsError(f"leads: {error}") from None
    return array.isel(lead=list(map(own.index, chosen))) if "lead" in array.dims else array, chosen


def _checked_values(signal_mv: Any) -> Float32:
    if isinstance(signal_mv, pd.Series | pd.DataFrame):
        signal_mv = signal_mv.mask(signal_mv.isna(), np.nan)
    try:
        given = signal_mv if np.ma.isMaskedArray(signal_mv) else np.asarray(signal_mv)
        if given.dtype.kind not in "fiuO":
            raise TypeError(f"it holds {given.dtype}")
        with np.errstate(over="ignore"):
            values = np.ma.filled(given.astype(np.float32, order="C"), np.nan)
    except (TypeError, ValueError) as error:
        raise SettingsError(
            f"signal_mv: give an array of numbers, not this {type(signal_mv).__name__} ({error})"
        ) from None
    shape = values.shape
    if values.ndim not in (1, 2) or not values.size:
        raise SettingsError(f"signal_mv: give the samples as (lead, time) or (time,), not {shape}")
    values = np.atleast_2d(values)
    if len(values) > min(MOST_LEADS, values.shape[1]):
        advice = "transpose it" if len(values) > values.shape[1] else f"choose up to {MOST_LEADS}"
        raise SettingsError(
            f"signal_mv: its shape must be (lead, time), and {shape} has {len(values)} leads; "
            f"{advice}"
        )
    values[np.isinf(values)] = np.nan
    return np.asarray(values)


def _own_rate_hz(given: Any) -> float | None:
    """Where an xarray has times whose unit is known."""
    if not isinstance(given, xr.DataArray) or "time" not in given.coords or given["time"].size < 2:
        return None
    time = given["time"]
    span = time[-1].values - time[0].values
    if time.dtype.kind in "mM":
        span = span / np.timedelta64(1, "s")
    elif time.attrs.get("units") != "s":
        return None
    return float((time.size - 1) / span) if span > 0 else None
