"""The variables of cohort.zarr and of the cohort's tables.

Those with a value per recording are cohort.parquet too.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pandas as pd
import xarray as xr

from holtercloud.archive.schema import measures
from holtercloud.archive.schema.analysis import RECORDING
from holtercloud.archive.schema.plugins import StoredPlugin, plugins_in
from holtercloud.archive.schema.signal import LEAD
from holtercloud.archive.variables import Variable
from holtercloud.measures import registry
from holtercloud.measures.declarations import Measure

HOUR = Variable("hour", "int64", "h", "clock hour, local to the recording", ("hour",))
COORDINATES = (RECORDING, HOUR, LEAD)


def _each(name: str, dtype: str, units: str, long_name: str) -> Variable:
    return Variable(name, dtype, units, long_name, ("recording",))


# Known from the catalog.
IDENTITY = (
    _each("subject", "str", "1", "id of the subject; the recording's where none was given"),
    _each("start_date", "str", "1", "local date of the start, as YYYY-MM-DD"),
    _each("start_time", "str", "1", "local time of the start, as hh:mm:ss"),
    _each("age_years", "float64", "year", "age of the subject"),
    _each("sex", "str", "1", "female or male; any other code is kept as it was given"),
    _each("rate_hz", "float64", "Hz", "sampling rate"),
    _each("software", "str", "1", "holtercloud version that analysed the recording"),
    _each("settings", "str", "1", "settings of the analysis and the measures, as JSON"),
    _each("input", "str", "1", "fingerprint of what was analysed"),
    _each("beats_path", "str", "1", "the recording's beats.parquet, below the archive"),
    _each("episodes_path", "str", "1", "the recording's episodes.parquet, below the archive"),
    _each("rhythms_path", "str", "1", "its rhythms.parquet; missing for older measures"),
    _each("corrections", "int64", "1", "corrections that are applied, confirmations included"),
    _each("corrections_unmet", "int64", "1", "those that meet no beat, or an earlier signal"),
    _each("corrections_key", "str", "1", "fingerprint of the corrections that the row follows"),
    _each("reviewed_at", "str", "1", "time of the last decision, in UTC"),
    _each("reviewed_pct", "float64", "%", "V and S beats that a person has decided on"),
    _each("review_open", "float64", "1", "decisions that are still in the queue"),
    _each("review_priority", "float64", "1", "priority of the first of them"),
    _each("emphasis_gain", "float64", "1", "gain over the best single lead, on beats not fitted"),
    _each("emphasis_fitted_gain", "float64", "1", "the same on the beats that were fitted"),
)

QUALITY = (
    _each("quality_ok", "bool", "1", "no quality flag is raised"),
    _each("quality_flags", "str", "1", "why to leave it out, separated by commas"),
)

_GROUP = (
    Variable("by", "str", "1", "the column that makes the groups; missing for the whole cohort"),
    Variable("group", "str", "1", "the group's value in that column, `(missing)` or `all`"),
    Variable("measure", "str", "1", "name of the measure"),
    Variable("units", "str", "1", "its units"),
)
_STATISTICS = (
    Variable("recordings", "int64", "1", "recordings of the group that are used"),
    Variable("left_out", "int64", "1", "recordings of the group that have a quality flag"),
    Variable("n", "int64", "1", "subjects with a value"),
    Variable("missing", "int64", "1", "subjects without one"),
    *(
        Variable(name, "float64", "as in units", long_name)
        for name, long_name in {
            "median": "median over the subjects",
            "q1": "lower quartile",
            "q3": "upper quartile",
            "mean": "mean over the subjects",
            "ci_low": "lower end of the mean's 95% confidence interval",
            "ci_high": "upper end of that interval",
        }.items()
    ),
)


@dataclass(frozen=True)
class Measures:
    """The variables that some measures give the cohort."""

    declared: tuple[Measure, ...]

    @classmethod
    def with_plugins(cls, plugins: Iterable[StoredPlugin]) -> Self:
        return cls((*registry.MEASURES, *(one for each in plugins for one in each.all_measures)))

    @classmethod
    def of(cls, cohort: xr.Dataset | pd.DataFrame) -> Self:
        """Those of a summary. One by an earlier version lacks what was added since."""
        known = cls.with_plugins(plugins_in(cohort.attrs)).declared
        return cls(
            tuple(
                replace(one, by_clock=one.by_clock and f"day_{one.name}" in cohort)
                for one in known
                if one.name in cohort
            )
        )

    @cached_property
    def by_clock(self) -> tuple[str, ...]:
        """The cohort has these by clock hour and by day and night. The results have all so."""
        return tuple(one.name for one in self.declared if one.by_clock)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """Counts are integers in Parquet, and floats in zarr, which has no null."""
        totals = [
            replace(measures.variable_of(one), dims=("recording", *["lead"] * one.per_lead))
            for one in sorted(self.declared, key=lambda one: one.per_lead)
        ]
        by_clock = [one for one in totals if one.name in self.by_clock]
        return (
            *totals,
            *(
                replace(
                    one, dims=("recording",), long_name=f"{one.long_name} with the highest rate"
                )
                for one in measures.RECOVERY
            ),
            *(
                replace(one, name=f"{part}_{one.name}", long_name=f"{one.long_name}, by {part}")
                for part in ("day", "night")
                for one in by_clock
            ),
            *(
                replace(
                    one,
                    name=f"hourly_{one.name}",
                    dtype="float32",
                    long_name=f"{one.long_name}, by clock hour",
                    dims=("recording", "hour", *one.dims[1:]),
                )
                for one in by_clock
            ),
        )

    @cached_property
    def counts(self) -> frozenset[str]:
        return frozenset(one.name for one in self.variables if one.dtype == "int64")

    @cached_property
    def tables(self) -> dict[str, tuple[Variable, ...]]:
        """Each is stored as cohort_<name>.parquet."""
        columns = [measures.variable_of(one) for one in self.declared if not one.per_lead]
        return {
            "days": (
                RECORDING,
                Variable("date", "str", "1", "local date, as YYYY-MM-DD"),
                Variable("start_s", "float64", "s", "start of the day, since the recording's"),
                *columns,
            ),
            "events": (
                RECORDING,
                Variable("event", "str", "1", "name of the event"),
                Variable("event_s", "float64", "s", "time of the event"),
                Variable("window", "str", "1", "before or after the event"),
                *measures.RECOVERY,
                *columns,
            ),
            "groups": (*_GROUP, *_STATISTICS),
            "curves": (*_GROUP, HOUR, *_STATISTICS),
        }


BUILT_IN = Measures(registry.MEASURES)
VARIABLES = (*COORDINATES, *IDENTITY, *QUALITY, *BUILT_IN.variables)
TABLES = BUILT_IN.tables
# The names that no plugin can have.
RESERVED = frozenset(
    [*registry.NAMES, *(one.name for one in (*VARIABLES, *TABLES["days"], *TABLES["events"]))]
)
