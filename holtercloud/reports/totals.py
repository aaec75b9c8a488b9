"""The measures of a whole recording, as the tables of its report take them."""

import numpy as np

from holtercloud.measures.declarations import Measure
from holtercloud.reports import wording
from holtercloud.reports.recording import Recording


class Totals:
    """The template places some measures itself. All others with a title follow in their tables."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._placed = {"duration_s"}  # among the facts

    def bare(self, name: str) -> str:
        self._placed.add(name)
        return wording.bare(self._recording.total[name], name)

    def quantity(self, name: str) -> str:
        self._placed.add(name)
        return wording.quantity(self._recording.total[name], name)

    def rest_of(self, table: str) -> list[tuple[str, str]]:
        """The title and the value of each row that is not placed yet."""
        measures = self._unplaced().get(table, [])
        self._placed.update(one.name for one in measures)
        return [row for one in measures for row in self._rows(one)]

    def other_tables(self) -> list[str]:
        return list(self._unplaced())

    def _unplaced(self) -> dict[str, list[Measure]]:
        tables: dict[str, list[Measure]] = {}
        for group in self._recording.groups:
            for one in group.all_measures:
                if one.title and one.name not in self._placed:
                    tables.setdefault(group.title, []).append(one)
        return tables

    def _rows(self, measure: Measure) -> list[tuple[str, str]]:
        # Results of an earlier version lack the measures that were added since.
        recording = self._recording
        if not measure.per_lead:
            values = {measure.title: recording.total.get(measure.name, np.nan)}
        else:
            by_lead = recording.lead_totals.reindex(columns=[measure.name])[measure.name]
            values = {f"{measure.title}, {lead}": value for lead, value in by_lead.items()}
        return [(title, wording.quantity(value, measure)) for title, value in values.items()]
