"""What corrections add to a recording's measures: the corrected tables, the queue, and a tally."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from holtercloud.archive import results, tables, zarr_encoding
from holtercloud.archive.catalog import Entry, Review
from holtercloud.archive.groups import StoredGroup
from holtercloud.archive.integrity import Files
from holtercloud.archive.journal import Journal
from holtercloud.archive.schema import analysis as analysis_schema
from holtercloud.archive.schema import review as schema
from holtercloud.archive.store import Store
from holtercloud.archive.variables import build_dataset
from holtercloud.review.sheet import Sheet

_UNMET = {
    "unmatched": "meet no beat",
    "other_signal": "were made on a signal that has been replaced",
}


def tally(sheet: Sheet, journal: Journal) -> Review:
    found, priority = sheet.found.analysed, sheet.queue["priority"]
    same_rows = np.array_equal(sheet.rows, np.arange(len(found.time_s)))
    same_cells = np.array_equal(
        [sheet.analysable, sheet.fibrillation], [found.analysable, found.fibrillation]
    )
    return Review(
        key=journal.key,
        decisions=len(journal.decisions),
        applied=len(sheet.applied),
        unmet=sum(map(len, _unmet_s(sheet).values())),
        reshaped=not (same_rows and same_cells),
        last_at=max(sheet.decided["made_at"].unique(), default=None),
        reviewed_pct=None if np.isnan(sheet.reviewed_pct) else sheet.reviewed_pct,
        open=len(priority),
        priority=priority.max() if len(priority) else 0.0,
    )


def _unmet_s(sheet: Sheet) -> dict[str, Any]:
    """The times of the corrections that are not applied, by the reason."""
    if sheet.decided.empty:
        return {}
    time_s, states = sheet.history["time_s"], sheet.history["state"]
    return {why: time_s[states == state] for state, why in _UNMET.items()}


def warnings_of(sheet: Sheet) -> list[str]:
    return [
        f"{len(times_s):,} of its corrections {why} (the first at {times_s.min():.2f} s), "
        "so they are kept and not applied: see `holtercloud review --history`"
        for why, times_s in _unmet_s(sheet).items()
        if len(times_s)
    ]


def encode(
    store: Store, entry: Entry, sheet: Sheet, review: Review, provenance: Mapping[str, Any]
) -> Files:
    """The corrected files name the analysis, as the machine's do, and the corrections."""
    files = {results.QUEUE: tables.encode_table(sheet.queue, schema.QUEUE, provenance)}
    if not review.applied:
        return files
    assert entry.analysis is not None
    stored = StoredGroup(store, f"{entry.analysis.folder}/{results.RESULTS}")
    origin = {name: stored.attrs[name] for name in provenance.keys() & stored.attrs.keys()}
    origin["corrections"] = review.key
    files[results.BEATS] = tables.encode_table(sheet.beats, analysis_schema.BEATS, origin)
    if sheet.p_waves is not None:
        p_waves = sheet.p_waves.assign(recording=entry.id)
        files[results.P_WAVES] = tables.encode_table(p_waves, analysis_schema.P_WAVES, origin)
    if review.reshaped:
        values: dict[str, Any] = dict(sheet.analysed.amplitudes)
        values |= {"analysable": sheet.analysable, "fibrillation": sheet.fibrillation}
        variables = [one for one in analysis_schema.RESULTS if one.name in stored]
        values |= {one.name: stored.read(one.name) for one in variables if one.name not in values}
        dataset = build_dataset(variables, values, stored.attrs | origin)
        files |= zarr_encoding.encode_zipped(dataset, results.RESULTS)
    return files
