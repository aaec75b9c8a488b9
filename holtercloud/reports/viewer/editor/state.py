"""What a page shows of a recording's review: the counts, the queue and the last decisions."""

import hashlib
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from holtercloud.reports.viewer.asking import NotFoundError, records
from holtercloud.review.corrections import described
from holtercloud.review.sheet import Sheet

LISTED_ITEMS = 200
LISTED_DECISIONS = 12
_FATES = {"undone": "undone", "unmatched": "meets no beat", "other_signal": "of another signal"}


def state_of(sheet: Sheet, reviewer: str) -> dict[str, Any]:
    history = sheet.history
    return {
        "version": sheet.version,
        "counts": sheet.counts,
        "reviewed_pct": None if np.isnan(sheet.reviewed_pct) else sheet.reviewed_pct,
        "open": len(sheet.queue),
        "queue": [_item(row) for row in sheet.queue.head(LISTED_ITEMS).itertuples()],
        "known": history["decision"].unique().tolist(),
        "decisions": _last_decisions(history),
        "undo": sheet.last_step(reviewer),
        "redo": sheet.next_step(reviewer),
        "turned_s": _turned_s(history, reviewer),
    }


def times_of(sheet: Sheet, key: str) -> list[float]:
    for row in sheet.queue.head(LISTED_ITEMS).itertuples():
        if _key(row) == key:
            return np.asarray(row.times_s).tolist()
    raise NotFoundError("this group is no longer in the queue")


def _key(row: Any) -> str:
    """The same for as long as the item is."""
    about = f"{row.kind} {row.label} {row.start_s} {row.end_s}".encode()
    return hashlib.sha256(about + np.asarray(row.times_s, float).tobytes()).hexdigest()[:16]


def _item(row: Any) -> dict[str, Any]:
    names = ("kind", "label", "finding", "start_s", "end_s", "reason")
    return {"key": _key(row), "count": len(row.times_s)} | {one: getattr(row, one) for one in names}


def _last_decisions(history: pd.DataFrame) -> list[dict[str, Any]]:
    steps = history[history["action"] != "undo"]
    steps = steps[steps["decision"].isin(steps["decision"].unique()[-LISTED_DECISIONS:])]
    return [_decision(rows) for _, rows in steps.groupby("decision", sort=False)][::-1]


def _decision(rows: pd.DataFrame) -> dict[str, Any]:
    first = rows.iloc[0]
    return {
        "text": described(rows),
        "time_s": first["time_s"],
        "reviewer": first["reviewer"],
        "made_at": first["made_at"],
        "note": first["note"] if pd.notna(first["note"]) else "",
        "fate": None if (rows["state"] == "applied").any() else _FATES[first["state"]],
    }


def _turned_s(history: pd.DataFrame, reviewer: str) -> float | None:
    """Where the reviewer's last undo or redo changed something."""
    rows = history[(history["reviewer"] == reviewer) & (history["action"] == "undo")].tail(1)
    while len(rows) and rows["action"].iloc[0] == "undo":
        rows = history[history["decision"] == rows["value"].iloc[0]]
    return float(rows["time_s"].iloc[0]) if len(rows) else None


def work_list(work: pd.DataFrame) -> dict[str, Any]:
    """The cohort's recordings, as a listing takes them."""
    columns = {
        "recording": {"title": "Recording"},
        "priority": {"title": "Priority", "numeric": True, "decimals": 2},
        "open": {"title": "Open items", "numeric": True, "decimals": 0},
        "decisions": {"title": "Decisions", "numeric": True, "decimals": 0},
        "reviewed_pct": {"title": "V and S reviewed", "unit": "%", "numeric": True, "decimals": 0},
    }
    return {
        "columns": list(columns.values()),
        "rows": [list(row.values()) for row in records(work[list(columns)])],
        "links": [f"review?{urlencode({'id': name})}" for name in work["recording"]],
    }
