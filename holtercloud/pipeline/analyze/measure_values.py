"""A recording's measures, as the values of the archive's variables."""

from typing import Any

import numpy as np

from holtercloud.archive.schema import cohort
from holtercloud.archive.schema import measures as schema
from holtercloud.measures.clock import DAY_S
from holtercloud.measures.computing import Measured
from holtercloud.measures.events import WINDOWS
from holtercloud.measures.series import Values

_PARTS = ("day", "night")


def period_values(measured: Measured) -> dict[str, Any]:
    starts_s, clock = measured.starts_s, measured.clock
    values = {
        "measure": [one.name for one in schema.MEASURES],
        "measure_units": [one.units for one in schema.MEASURES],
        "lead_measure": [one.name for one in schema.LEAD_MEASURES],
        "part": _PARTS,
        "hour_s": starts_s["hourly"],
        "clock_hour": clock.hours(len(starts_s["hourly"])),
        "day_s": starts_s["daily"],
        "date": clock.dates(len(starts_s["daily"])),
        "trend_s": starts_s["trend"],
        **_stacked("total", measured.total),
    }
    for kind in ("day_night", "hourly", "daily", "trend"):
        values |= _stacked(kind, measured.by[kind])
    return values


def event_values(measured: Measured) -> dict[str, Any]:
    windows = {
        name: table.reshape(len(measured.events), len(WINDOWS), *table.shape[1:])
        for name, table in _stacked("event_windows", measured.by["event"]).items()
    }
    when = {"event": measured.events, "event_s": measured.starts_s["event"], "window": WINDOWS}
    return when | windows | measured.recovery


def _stacked(name: str, values: Values) -> dict[str, np.ndarray]:
    return {
        name: np.stack([values[one.name] for one in schema.MEASURES], axis=-1),
        f"{name}_leads": np.stack([values[one.name] for one in schema.LEAD_MEASURES], axis=-1),
    }


def cohort_values(measured: Measured) -> dict[str, Any]:
    """What the cohort takes from this recording, as JSON."""
    values = dict(measured.total)
    for name in cohort.BUILT_IN.by_clock:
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
        "days": _columns("days", days) if measured.clock.duration_s > DAY_S else {},
        "events": _columns("events", events) if measured.events else {},
    }


def _columns(table: str, columns: dict[str, Any]) -> dict[str, Any]:
    declared = [one.name for one in cohort.TABLES[table] if one.name != "recording"]
    return {name: _plain(columns[name]) for name in declared}


def _plain(value: Any) -> Any:
    """A number or array as JSON has it, with null for NaN."""
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()
