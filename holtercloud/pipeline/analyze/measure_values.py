"""A recording's measures, as the values of the archive's variables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from holtercloud.archive.schema import cohort
from holtercloud.archive.schema.measures import EVENTS, PERIODS, variable_of
from holtercloud.archive.variables import Variable, build_dataset
from holtercloud.measures.clock import DAY_S
from holtercloud.measures.computing import Measured
from holtercloud.measures.events import WINDOWS
from holtercloud.measures.series import Values

_PARTS = ("day", "night")


def measures_dataset(
    measured: Measured, leads: Sequence[str], provenance: Mapping[str, Any], *, indexed: bool = True
) -> xr.Dataset:
    variables, values = PERIODS, _period_values(measured)
    if measured.events:
        variables += EVENTS
        values |= _event_values(measured)
    dataset = build_dataset(variables, values | {"lead": leads}, provenance, indexed=indexed)
    # One-dimensional labels follow a selection from the tables.
    return dataset.set_coords({"measure_units", "clock_hour", "date", "event_s"} & values.keys())


def _period_values(measured: Measured) -> dict[str, Any]:
    starts_s, clock = measured.starts_s, measured.clock
    values = {
        "measure": _names(measured, per_lead=False),
        "measure_units": [variable_of(one).units for one in measured.declared if not one.per_lead],
        "lead_measure": _names(measured, per_lead=True),
        "part": _PARTS,
        "hour_s": starts_s["hourly"],
        "clock_hour": clock.hours(len(starts_s["hourly"])),
        "day_s": starts_s["daily"],
        "date": clock.dates(len(starts_s["daily"])),
        "trend_s": starts_s["trend"],
        **_stacked(measured, "total", measured.total),
    }
    for kind in ("day_night", "hourly", "daily", "trend"):
        values |= _stacked(measured, kind, measured.by[kind])
    return values


def _event_values(measured: Measured) -> dict[str, Any]:
    windows = {
        name: table.reshape(len(measured.events), len(WINDOWS), *table.shape[1:])
        for name, table in _stacked(measured, "event_windows", measured.by["event"]).items()
    }
    when = {"event": measured.events, "event_s": measured.starts_s["event"], "window": WINDOWS}
    return when | windows | measured.recovery


def _names(measured: Measured, *, per_lead: bool) -> list[str]:
    return [one.name for one in measured.declared if one.per_lead == per_lead]


def _stacked(measured: Measured, name: str, values: Values) -> dict[str, np.ndarray]:
    return {
        table: np.stack([values[one] for one in _names(measured, per_lead=per_lead)], axis=-1)
        for table, per_lead in ((name, False), (f"{name}_leads", True))
    }


def cohort_values(measured: Measured) -> dict[str, Any]:
    """What the cohort takes from this recording, as JSON."""
    values, schema = dict(measured.total), cohort.Measures(measured.declared)
    for name in schema.by_clock:
        values[f"hourly_{name}"] = measured.by["clock_hour"][name]
        for part, value in zip(_PARTS, measured.by["day_night"][name], strict=True):
            values[f"{part}_{name}"] = value
    days_s = measured.starts_s["daily"]
    days = {"date": measured.clock.dates(len(days_s)), "start_s": days_s, **measured.by["daily"]}
    each: dict[str, Any] = {"event": measured.events, "event_s": measured.starts_s["event"]}
    each |= measured.recovery
    events = {name: np.repeat(column, len(WINDOWS)) for name, column in each.items()}
    events |= {"window": np.tile(WINDOWS, len(measured.events)), **measured.by["event"]}
    return {
        "flags": measured.flags,
        "values": {name: _plain(value) for name, value in values.items()},
        "days": _columns(schema.tables["days"], days) if measured.clock.duration_s > DAY_S else {},
        "events": _columns(schema.tables["events"], events) if measured.events else {},
    }


def _columns(table: Sequence[Variable], columns: dict[str, Any]) -> dict[str, Any]:
    declared = [one.name for one in table if one.name != "recording"]
    return {name: _plain(columns[name]) for name in declared}


def _plain(value: Any) -> Any:
    """A number or array as JSON has it, with null for NaN."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()
