"""The audit's sample, blind: a page gets the signal and the place, and nothing that was found."""

import hashlib
from typing import Any

import pandas as pd

from holtercloud.errors import SettingsError
from holtercloud.reports.shown import resting_level
from holtercloud.reports.viewer.asking import (
    Answer,
    NotFoundError,
    Query,
    as_json,
    number,
    records,
    series,
)
from holtercloud.reports.viewer.editor.desk import Desk
from holtercloud.reports.viewer.editor.steps import Verdict
from holtercloud.reports.viewer.shelf import Shelf
from holtercloud.reports.viewer.strips import LONGEST_STRIP_S, Strips

_PLACE = ["item", "kind", "start_s", "end_s"]
_NO_FINDINGS = ("beats", "noise", "fibrillation", "faults", "rhythms", "p_waves")


class Audit:
    def __init__(self, desk: Desk, shelf: Shelf) -> None:
        self._desk, self._shelf = desk, shelf
        self._recordings: dict[str, str] = {}  # of each item, as last listed

    def _items(self) -> pd.DataFrame:
        items = self._desk.audit_items()
        self._recordings = dict(zip(map(str, items["item"]), items["recording"], strict=True))
        return items

    def progress(self) -> tuple[int, int]:
        """How many items are judged, and how many there are."""
        items = self._items()
        return int(items["seen"].notna().sum()), len(items)

    def items(self, _: Query) -> Answer:
        """With who judged each, and not how."""
        items = self._items()
        listed = items[_PLACE].assign(judge=items["reviewer"].where(items["seen"].notna()))
        return as_json({"audit": _identity(items), "items": records(listed)})

    def leads(self, query: Query) -> Answer:
        strips = self._strips(query)
        traces = [strips.traces[lead] | {"index": row} for row, lead in enumerate(strips.main)]
        return as_json({"traces": traces, "duration_s": strips.recording.duration_s})

    def strip(self, query: Query) -> Answer:
        strips = self._strips(query)
        recording, rate_hz = strips.recording, strips.recording.grid.rate_hz
        start_s = number(query, "start", recording.duration_s)
        span = recording.span(start_s, number(query, "length", LONGEST_STRIP_S))
        strip: dict[str, Any] = {name: [] for name in _NO_FINDINGS}
        if not strips.main:
            raise NotFoundError("this item has no signal to judge by")
        signal_mv = recording.millivolts(span)[strips.main]
        strip["signal"] = series(signal_mv, span.start / rate_hz, 1 / rate_hz)
        return as_json(strip | {"levels_mv": resting_level(signal_mv).tolist()})

    def judge(self, verdict: Verdict) -> Answer:
        if verdict.audit != _identity(self._items()):
            raise SettingsError("a new audit was drawn since this item was shown")
        self._desk.judge(verdict.item, verdict.reviewer, verdict.seen)
        return as_json({})

    def _strips(self, query: Query) -> Strips:
        if (item := query.get("item", "")) not in self._recordings:
            self._items()
        if (name := self._recordings.get(item)) is None:
            raise NotFoundError(f"the audit has no item {item!r}")
        return self._shelf.strips(name)


def _identity(items: pd.DataFrame) -> str:
    drawn = items[["recording", *_PLACE]].to_csv(index=False)
    return hashlib.sha256(drawn.encode()).hexdigest()[:16]
