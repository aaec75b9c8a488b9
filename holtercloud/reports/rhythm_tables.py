"""The rhythms of a recording and of the cohort, as the reports' tables take them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from holtercloud.measures.declarations import Measure
from holtercloud.measures.rhythm_names import RHYTHMS, Rhythm
from holtercloud.reports import wording
from holtercloud.reports.rhythm_colours import COLOURS

_CONDUCTION = ("blocked_p_waves", "blocked_early_p_waves", "long_pr_s", "wide_qrs_s")


@dataclass(frozen=True)
class RhythmTable:
    rows: list[dict[str, Any]]  # of the rhythms that were found
    absent: list[str]  # the titles of the others
    unknown: list[str]  # but for those that could not have been found


def _table(times_s: Mapping[Rhythm, float], rows: Mapping[Rhythm, dict[str, Any]]) -> RhythmTable:
    return RhythmTable(
        [{"title": one.title, "colour": COLOURS[one.name], **row} for one, row in rows.items()],
        [one.title for one, time_s in times_s.items() if time_s == 0],
        [one.title for one, time_s in times_s.items() if np.isnan(time_s)],
    )


def of_recording(total: Mapping[str, float]) -> RhythmTable | None:
    """None for the measures of a version that had none of these."""
    if RHYTHMS[0].measure("s") not in total:
        return None
    times_s = {one: total[one.measure("s")] for one in RHYTHMS}
    rows = {
        one: {
            end: wording.quantity(total[one.measure(end)], one.measure(end))
            for end in ("s", "pct", "episodes", "longest_s")
        }
        for one, time_s in times_s.items()
        if time_s > 0
    }
    return _table(times_s, rows)


def of_cohort(table: pd.DataFrame, links: Mapping[str, str]) -> RhythmTable:
    """`table` has a row per recording. Each rhythm's figures are among those that have it."""
    times_s = {one: _column(table, one).sum(min_count=1) for one in RHYTHMS}
    rows = {}
    for one in found_in(table):
        having = table[_column(table, one) > 0]
        longest_s = having[one.measure("longest_s")]
        name = str(longest_s.idxmax())
        rows[one] = {
            "having": len(having),
            "known": _column(table, one).count(),
            "pct": having[one.measure("pct")].quantile([0.5, 0.25, 0.75]).tolist(),
            "s": times_s[one],
            "episodes": having[one.measure("episodes")].sum(),
            "longest_s": longest_s.max(),
            "recording": name,
            "link": links.get(name),
        }
    return _table(times_s, rows)


def _column(table: pd.DataFrame, rhythm: Rhythm) -> pd.Series:
    """An earlier version's summary lacks it."""
    return table.get(rhythm.measure("s"), pd.Series(np.nan, table.index))


def found_in(table: pd.DataFrame) -> list[Rhythm]:
    return [one for one in RHYTHMS if (_column(table, one) > 0).any()]


def names_by_recording(table: pd.DataFrame) -> pd.Series:
    """Each recording's rhythms besides sinus and noise, as one text to search."""
    names = np.array([one.name for one in RHYTHMS])
    held = np.column_stack([_column(table, one) > 0 for one in RHYTHMS])
    held &= ~np.isin(names, ["sinus", "noise"])
    return pd.Series([", ".join(names[row]) for row in held], table.index, object)


def statistics_for(table: pd.DataFrame) -> list[Measure]:
    """The measures that a table by group shows of the rhythms that occur, and of conduction."""
    shares = [
        replace(wording.declared(one.measure("pct")), title=one.title) for one in found_in(table)
    ]
    return [*shares, *(wording.declared(name) for name in _CONDUCTION if name in table)]
