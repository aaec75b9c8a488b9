"""The graph that finds one recording's emphasizing leads.

    zones and plans ─→ pieces of the searches ─→ publish

Where the searches are short, one task does all the pieces and publishes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from holtercloud.archive import derived, results, zarr_encoding
from holtercloud.archive.catalog import Entry, StoredEnhancement
from holtercloud.archive.schema import enhancement as schema
from holtercloud.archive.store import Store
from holtercloud.archive.variables import build_dataset
from holtercloud.ecg.grid import Grid
from holtercloud.errors import SettingsError
from holtercloud.formats.lead_names import find_lead
from holtercloud.leads.criteria import Found, mains_period
from holtercloud.leads.emphasis import pose_beats
from holtercloud.leads.searching import PIECE_S, Plan, plan_search
from holtercloud.leads.zones import BEAT_COLUMNS, Target, family_kinds, judge_leads, marked_kinds
from holtercloud.pipeline.enhance.settings import EnhanceSettings, Marked
from holtercloud.pipeline.enhance.targets import read_targets
from holtercloud.pipeline.lead_stage import LeadStage
from holtercloud.pipeline.runtime.work import Step, Steps, Submit

# Raise this with any change that changes results: archives then redo them.
ALGORITHM = 1
USUAL_MAINS_HZ = 50
ONE_TASK_S = 3 * PIECE_S  # less work than this is not worth spreading
_READING_SHARE = 0.1  # of a recording's work, for the progress bar

Piece = tuple[int, int]  # a plan's index, and one of its pieces


@dataclass(frozen=True)
class Enhancement:
    store: Store
    entry: Entry
    settings: EnhanceSettings
    marked: Marked | None

    @property
    def stage(self) -> LeadStage:
        zones = None if self.marked is None else self.marked.model_dump(mode="json")
        identity = {
            "input": self.entry.enhancement_input(),
            "algorithm": ALGORITHM,
            "settings": self.settings.deciding() | {"zones": zones},
        }
        return LeadStage(self.store, self.entry, "enhance", identity)

    @property
    def grid(self) -> Grid:
        assert self.entry.signal is not None
        return Grid(self.entry.signal.rate_hz, self.entry.signal.samples)

    @property
    def period(self) -> int:
        assert self.entry.analysis is not None
        mains_hz = self.settings.mains_hz or self.entry.analysis.settings["mains_hz"]
        return mains_period(self.grid.rate_hz, mains_hz or USUAL_MAINS_HZ)

    def steps(self, submit: Submit) -> Steps:
        prepared = submit(prepare_searches, self)
        pieces = yield Step(submit(finish_if_short, self, prepared), share=_READING_SHARE)
        if pieces:
            found = [submit(search_piece, prepared, *piece) for piece in pieces]
            published = submit(publish_enhancement, self, prepared, found)
            yield Step(published, found, 1 - _READING_SHARE)


@dataclass(frozen=True)
class _Prepared:
    leads: list[str]
    targets: list[Target]
    plans: list[Plan]  # by target, and then by criterion


def prepare_searches(enhancement: Enhancement) -> _Prepared:
    store, entry, settings = enhancement.store, enhancement.entry, enhancement.settings
    assert entry.analysis is not None
    analysed = results.read_results(store, entry.analysis, ["lead"])["lead"].values.tolist()
    leads = _chosen_leads(analysed, settings.leads)
    beats = results.read_beats(store, entry.analysis, BEAT_COLUMNS)
    grid = enhancement.grid
    if enhancement.marked is not None:
        pairs = [marked_kinds(beats, grid.rate_hz, grid.samples, dict(enhancement.marked))]
    else:
        pairs = family_kinds(beats, grid.rate_hz, grid.samples, settings.families)
    targets = read_targets(store, entry, leads, pairs) if leads and pairs else []
    if enhancement.marked is not None and not targets:
        raise SettingsError("no lead is usable in both of its marked zones")
    plans = [
        plan_search(
            pose_beats(*target.zones, criterion, enhancement.period),
            settings.method,
            settings.q,
            settings.limit_s,
        )
        for target in targets
        for criterion in settings.criterion
    ]
    return _Prepared(leads, targets, plans)


def _chosen_leads(analysed: list[str], wanted: Sequence[str] | None) -> list[str]:
    chosen = {name: find_lead(name, analysed) for name in wanted or analysed}
    if absent := [name for name, lead in chosen.items() if lead is None]:
        raise SettingsError(
            f"{', '.join(absent)} is not among its analysed leads: {', '.join(analysed) or 'none'}"
        )
    return [name for name in analysed if wanted is None or name in chosen.values()]


def finish_if_short(enhancement: Enhancement, prepared: _Prepared) -> list[Piece]:
    """Give the pieces that are left to do."""
    pieces = [(at, piece) for at, plan in enumerate(prepared.plans) for piece in range(plan.pieces)]
    if sum(plan.seconds for plan in prepared.plans) > ONE_TASK_S:
        return pieces
    publish_enhancement(enhancement, prepared, [search_piece(prepared, *one) for one in pieces])
    return []


def search_piece(prepared: _Prepared, plan: int, piece: int) -> Found:
    return prepared.plans[plan].search_piece(piece)


def publish_enhancement(
    enhancement: Enhancement, prepared: _Prepared, found: Sequence[Found]
) -> None:
    pieces, criteria = iter(found), enhancement.settings.criterion
    leads = iter([plan.conclude(islice(pieces, plan.pieces)) for plan in prepared.plans])
    rows = [
        _describe(target, enhancement.grid.rate_hz)
        | judge_leads(target, list(islice(leads, len(criteria))), enhancement.period)
        for target in prepared.targets
    ]
    values: dict[str, Any] = {"lead": prepared.leads, "criterion": criteria, "kind": schema.KINDS}
    sizes = {"target": len(rows)} | {dim: len(names) for dim, names in values.items()}
    for variable in schema.ENHANCEMENT:
        if "target" in variable.dims:
            shape = [sizes[dim] for dim in variable.dims]
            values[variable.name] = np.reshape([row[variable.name] for row in rows], shape)
    stage = enhancement.stage
    dataset = build_dataset(schema.ENHANCEMENT, values, stage.provenance)
    first = {name: values[name][0, 0] if rows else np.nan for name in ("gain", "held_out_gain")}
    stage.publish(
        zarr_encoding.encode_zipped(dataset, derived.ENHANCEMENT),
        StoredEnhancement,
        targets=len(rows),
        **{name: float(gain) if np.isfinite(gain) else None for name, gain in first.items()},
    )


def _describe(target: Target, rate_hz: float) -> dict[str, Any]:
    return {
        "family": [kind.family for kind in target.kinds],
        "label": [kind.label for kind in target.kinds],
        "start_s": np.divide(target.first, rate_hz),
        "end_s": np.add(target.first, [kind.length - 1 for kind in target.kinds]) / rate_hz,
        "fitted_beats": [len(zones.fitted) for zones in target.zones],
        "held_out_beats": [len(zones.held_out) for zones in target.zones],
    }
