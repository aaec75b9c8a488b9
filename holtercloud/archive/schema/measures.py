"""The measures of a period, and the variables of the episodes, the rhythms and measures.zarr."""

from holtercloud.archive.schema.analysis import RECORDING
from holtercloud.archive.schema.signal import LEAD
from holtercloud.archive.variables import Variable
from holtercloud.measures import events, registry
from holtercloud.measures.declarations import Measure
from holtercloud.measures.rhythm_names import NAMES

BY_MEASURE = "as in measure_units"


def variable_of(measure: Measure) -> Variable:
    dtype, units = ("int64", "1") if measure.is_count else ("float64", measure.units)
    return Variable(measure.name, dtype, units, measure.meaning)


def _value(name: str, units: str, long_name: str) -> Variable:
    return Variable(name, "float64", units, long_name)


MEASURES = tuple(variable_of(one) for one in registry.MEASURES if not one.per_lead)
LEAD_MEASURES = tuple(variable_of(one) for one in registry.MEASURES if one.per_lead)
RECOVERY = tuple(map(variable_of, events.RECOVERY))

EPISODES = (
    RECORDING,
    Variable("kind", "str", "1", "kind of episode, such as af, pause or v_run"),
    _value("start_s", "s", "time of its first beat"),
    _value("end_s", "s", "time of its last beat"),
    _value("duration_s", "s", "end_s less start_s"),
    Variable("beats", "int64", "1", "beats from the first to the last"),
    _value("rate_bpm", "1/min", "mean rate between them"),
    Variable("lead", "str", "1", "the lead of an ST episode"),
    _value("deviation_mv", "mV", "its largest deviation from the lead's reference level"),
)

RHYTHMS = (
    RECORDING,
    _value("start_s", "s", "start of the rhythm"),
    _value("end_s", "s", "its end, which is the start of the next"),
    Variable("rhythm", "str", "1", ", ".join(NAMES)),
    Variable(
        "confidence", "float32", "1", "mean confidence of its beats; 1 where a person named it"
    ),
)


def _along(dim: str, dtype: str, units: str, long_name: str, name: str | None = None) -> Variable:
    return Variable(name or dim, dtype, units, long_name, (dim,))


def _tables(name: str, when: str, *dims: str, dtype: str = "float64") -> tuple[Variable, Variable]:
    """An array costs two objects in the store, so all measures of a kind of period share one."""
    by_lead = (*dims, "lead", "lead_measure")
    return (
        Variable(name, dtype, BY_MEASURE, f"measures {when}", (*dims, "measure")),
        Variable(
            f"{name}_leads", dtype, "as the name ends", f"each lead's measures {when}", by_lead
        ),
    )


PERIODS: tuple[Variable, ...] = (
    LEAD,
    _along("measure", "str", "1", "name of the measure"),
    _along("measure", "str", "1", "units of the measure", "measure_units"),
    _along("lead_measure", "str", "1", "name of the measure that each lead has"),
    *_tables("total", "of the whole recording"),
    _along("part", "str", "1", "day or night"),
    *_tables("day_night", "of all days and of all nights", "part"),
    _along("hour_s", "float64", "s", "start of the hour, cut on the clock where that is known"),
    _along("hour_s", "float64", "h", "what the clock shows in that hour", "clock_hour"),
    *_tables("hourly", "of each hour", "hour_s"),
    _along("day_s", "float64", "s", "start of the calendar day, or else of each 24 hours"),
    _along("day_s", "str", "1", "its date, as YYYY-MM-DD", "date"),
    *_tables("daily", "of each calendar day", "day_s"),
    _along("trend_s", "float64", "s", "start of the trend's step"),
    *_tables("trend", "of each step", "trend_s", dtype="float32"),
)

# Only where the recording has events.
EVENTS = (
    _along("event", "str", "1", "name of the event"),
    _along("event", "float64", "s", "time of the event", "event_s"),
    _along("window", "str", "1", "before or after the event"),
    *_tables("event_windows", "around each event", "event", "window"),
    *(_along("event", one.dtype, one.units, one.long_name, one.name) for one in RECOVERY),
)
