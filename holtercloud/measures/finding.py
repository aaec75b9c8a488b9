"""Runs one group of measures, and holds what it finds to what it has declared."""

from collections.abc import Iterable

import numpy as np

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import Measure, MeasureGroup
from holtercloud.measures.episodes import Findings, tally
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import Floats, where


def find(group: MeasureGroup, analysed: Analysed, periods: Periods, settings: Section) -> Findings:
    findings = group.compute(analysed, periods, settings)
    if not isinstance(findings, Findings):
        raise TypeError(f"it gives a {type(findings).__name__}, and must give Findings")
    _require("gives the undeclared measures", findings.values.keys() - _names(group.measures))
    _require("does not give the measures", _names(group.measures) - findings.values.keys())
    kinds = {one.kind for one in findings.episodes}
    _require("gives the undeclared episodes", kinds - {kind.name for kind in group.episodes})
    leads = {one.lead for one in findings.episodes} - {None, *analysed.leads}
    _require("gives episodes in the unknown leads", set(map(str, leads)))
    values = dict(findings.values)
    for kind in group.uncounted:
        found = [one for one in findings.episodes if one.kind == kind.name]
        masks = [one.judged for one in found if one.judged is not None]
        judged = np.any(masks, axis=0) if masks else None
        values |= tally(analysed, periods, kind.name, found, judged)
    # Where nothing could be analysed, not even a count is known.
    known = periods.gain(analysed.analysable_until) > 0 if group.needs_beats else True
    for one in group.all_measures:
        values[one.name] = where(known, _checked(one, values[one.name], analysed, periods).T).T
    return Findings(values, findings.episodes)


def nothing_known(group: MeasureGroup, analysed: Analysed, periods: Periods) -> Findings:
    shapes = {one.name: _shape(one, analysed, periods) for one in group.all_measures}
    return Findings({name: np.full(shape, np.nan) for name, shape in shapes.items()})


def _names(measures: Iterable[Measure]) -> set[str]:
    return {one.name for one in measures}


def _require(fault: str, names: set[str]) -> None:
    if names:
        raise ValueError(f"it {fault} {', '.join(sorted(names))}")


def _checked(measure: Measure, values: Floats, analysed: Analysed, periods: Periods) -> Floats:
    values = np.asarray(values, float)
    shape = _shape(measure, analysed, periods)
    if values.shape != shape:
        each = "period and lead" if measure.per_lead else "period"
        raise ValueError(f"{measure.name} needs a value per {each}, {shape}, not {values.shape}")
    values = where(np.isfinite(values), values)
    if measure.is_count and (values % 1 > 0).any():
        raise ValueError(f"{measure.name} is a count, and is not whole")
    return values


def _shape(measure: Measure, analysed: Analysed, periods: Periods) -> tuple[int, ...]:
    return (len(periods), len(analysed.leads)) if measure.per_lead else (len(periods),)
