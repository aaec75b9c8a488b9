"""The cohort's table by group, and its circadian curves."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from holtercloud.archive.schema import cohort as schema
from holtercloud.errors import SettingsError
from holtercloud.formats.tables.reader import column_name
from holtercloud.measures.by_group import describe
from holtercloud.measures.declarations import Measure

MOST_GROUPS = 100  # beyond this, the column is a measurement or an id
MISSING, ALL = "(missing)", "all"


def parse_by(by: str | Sequence[str]) -> tuple[str, ...]:
    names = (by if isinstance(by, str) else ",".join(by)).split(",")
    return tuple(dict.fromkeys(column_name(name) for name in names if name.strip()))


def check_by(by: Sequence[str], columns: Mapping[str, Any]) -> None:
    for name in by:
        if name not in columns:
            close = difflib.get_close_matches(name, columns, n=1)
            hint = f"did you mean {close[0]!r}?" if close else "join one with --metadata"
            raise SettingsError(f"by: the cohort has no covariate {name!r}; {hint}")
        if (groups := pd.Series(columns[name]).nunique()) > MOST_GROUPS:
            raise SettingsError(
                f"by: {name} has {groups} different values, and at most {MOST_GROUPS} make groups; "
                "add a column of classes to the metadata"
            )


def group_tables(cohort: xr.Dataset, by: Sequence[str]) -> dict[str, pd.DataFrame]:
    """For the whole cohort, and for each column of `by` in turn."""
    units = {str(name): array.attrs["units"] for name, array in cohort.items()}
    measures = schema.Measures.of(cohort).declared
    without_mean = {"rate_hz", "quality_ok", *(one.name for one in measures if not one.has_mean)}
    totals = pd.DataFrame(
        {
            name: array.values
            for name, array in cohort.items()
            if array.dims == ("recording",)
            and array.dtype.kind in "fib"
            and name not in without_mean
        }
    )
    hourly = [one.name for one in measures if _makes_a_curve(one)]
    curves = pd.DataFrame(
        np.hstack([cohort[f"hourly_{name}"].values for name in hourly]),
        columns=pd.MultiIndex.from_product([hourly, range(24)], names=["measure", "hour"]),
    )
    subject, is_ok = cohort["subject"].values.astype(object), cohort["quality_ok"].values
    tables: dict[str, list[pd.DataFrame]] = {"groups": [], "curves": []}
    for column, group, members in _groups(cohort, by):
        used = members & is_ok
        about = {"recordings": used.sum(), "left_out": (members & ~is_ok).sum()}
        for name, values in (("groups", totals.rename_axis(columns="measure")), ("curves", curves)):
            table = describe(values[used], subject[used]).reset_index()
            table["units"] = table["measure"].map(units)
            tables[name].append(table.assign(by=column, group=group, **about))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def _makes_a_curve(measure: Measure) -> bool:
    """A count or a time depends on how much of the hour was recorded, and on how many days."""
    return measure.by_clock and not (measure.per_lead or measure.is_count or measure.units == "s")


def _groups(cohort: xr.Dataset, by: Sequence[str]) -> Iterator[tuple[str, str, np.ndarray]]:
    yield "", ALL, np.ones(cohort.sizes["recording"], bool)
    for column in by:
        codes, groups = pd.factorize(np.array(cohort[column].values.tolist(), object), sort=True)
        for code, group in enumerate(groups):
            if group == "":
                codes[codes == code] = -1
            else:
                is_whole = isinstance(group, float) and group.is_integer()
                yield column, str(int(group) if is_whole else group), codes == code
        if (codes < 0).any():
            yield column, MISSING, codes < 0
