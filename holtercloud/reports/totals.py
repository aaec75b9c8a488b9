"""The measures of a whole recording, as the tables of its report take them."""

import numpy as np

from holtercloud.measures.declarations import Measure
from holtercloud.reports import wording
from holtercloud.reports.recording import Recording

THIN_PCT = 50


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

    def thin_measures(self) -> list[str]:
        """Those that rest on little of their data, with the share. One with none is a dash."""
        thin = []
        for one in (one for group in self._recording.groups for one in group.all_measures):
            shares = self._values(one, one.share_for) if one.share_for else {}
            if low := {title: pct for title, pct in shares.items() if 0 < pct < THIN_PCT}:
                title, least = min(low.items(), key=lambda item: item[1])
                others = f", and in {len(low) - 1} more" * (len(low) > 1)
                thin.append(f"{title} ({wording.bare(least, one)}%{others})")
        return thin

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
        values = self._values(measure, measure.title)
        return [(title, wording.quantity(value, measure)) for title, value in values.items()]

    def _values(self, measure: Measure, title: str) -> dict[str, float]:
        """Results of an earlier version lack the measures that were added since."""
        if not measure.per_lead:
            return {title: self._recording.total.get(measure.name, np.nan)}
        by_lead = self._recording.lead_totals.get(measure.name, {})
        return {f"{title} in {lead}": value for lead, value in by_lead.items()}
