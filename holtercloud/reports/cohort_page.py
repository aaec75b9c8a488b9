"""The report of the whole cohort."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from holtercloud.archive import cohort
from holtercloud.archive.schema.cohort import VARIABLES, Measures
from holtercloud.measures.declarations import Measure
from holtercloud.reports import rhythm_tables, wording
from holtercloud.reports.figures import cohort as figures
from holtercloud.reports.figures.drawing import svg
from holtercloud.reports.methods import methods
from holtercloud.reports.overview import Overview
from holtercloud.reports.templating import render

MOST_COVARIATES = 8  # in the table; cohort.parquet has all
# The small figures have room for these only.
_COMPARED = (
    *("hr_mean_bpm", "s_burden_pct", "v_burden_pct", "af_burden_pct"),
    *("sdnn_ms", "rmssd_ms", "qrs_ms", "qtcf_ms"),
)
_CURVES = ("hr_mean_bpm", "sdnn_ms", "rmssd_ms", "qtcf_ms", "s_per_hour", "v_per_hour")
# The table of recordings has no room for these.
_UNLISTED = ("lf_hf_ratio", "deceleration_capacity_ms", "pr_ms", "qrs_ms", "qt_used_pct")
_RHYTHMS = "Rhythms besides sinus"


def cohort_page(
    overview: Overview,
    links: Mapping[str, str],
    failed: Mapping[str, str],
    key: str = "",
    *,
    is_editable: bool = False,
) -> str:
    """`links` has the address of each recording's page, and `failed` why one has none."""
    table, exceptions = overview.table, list(_exceptions(overview, failed))
    states = Counter(state for _, state, _ in exceptions)
    values: dict[str, Any] = {"summary": None}
    if overview.summary is not None:
        values = {"summary": _summary(overview, links), "recordings": _recordings(table, links)}
        audit, caution = overview.audit
        values |= {"audit": audit, "audit_caution": caution}
        values["methods"] = methods(table, None if caution else audit)
    return render(
        "cohort.html",
        key=key,
        is_editable=is_editable,
        name=overview.store.url.rpartition("/")[2],
        found=len(overview.entries),
        analysed=len(table),
        states=states,
        unsummarized=len(overview.unsummarized),
        exceptions={
            "columns": [{"title": title} for title in ("Recording", "State", "Why")],
            "rows": exceptions,
            "links": [links.get(name) for name, _, _ in exceptions],
        },
        **values,
    )


def _exceptions(overview: Overview, failed: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """Whatever is not plainly in the statistics: its id, its state, and why."""
    flags = overview.table.get("quality_flags", pd.Series()).dropna().to_dict()
    for name, entry in overview.entries.items():
        if entry.failure is not None:
            yield name, "failed", f"{entry.failure.stage}: {entry.failure.reason}"
        elif name in failed:
            yield name, "failed", f"report: {failed[name]}"
        elif not entry.is_analysed:
            yield name, "pending", f"waits for {'analyze' if entry.signal else 'ingest'}"
        elif name in overview.unsummarized:
            yield name, "pending", "waits for summarize"
        if flags.get(name):
            words = wording.flags_in_words([flag.strip() for flag in flags[name].split(",")])
            yield name, "left out", words


def _headlines(table: pd.DataFrame) -> list[Measure]:
    return [wording.AGE, *(one for one in Measures.of(table).declared if one.headline)]


def _summary(overview: Overview, links: Mapping[str, str]) -> dict[str, Any]:
    table = overview.table
    used = table[table["quality_ok"]]
    groups, curves = (cohort.read_table(overview.store, name) for name in ("groups", "curves"))
    headlines = _headlines(table)
    whole = groups[groups["by"].isna()]
    tabled = [*headlines, *rhythm_tables.statistics_for(used)]
    return {
        "duration_s": table["duration_s"].sum(),
        "beats": table["beats"].sum(),
        "corrections": sum(table.get("corrections", ())),
        "used": len(used),
        "subjects": used["subject"].nunique(),
        "settings": table["settings"].nunique(),
        "distributions": svg(figures.draw_distributions, used, headlines),
        "curves": svg(figures.draw_curves, curves[curves["by"].isna()], _CURVES),
        "rhythms": rhythm_tables.of_cohort(used, links),
        "whole": _statistics(whole, tabled),
        "groupings": [
            {
                "by": by,
                "figure": svg(figures.draw_groups, rows, _COMPARED),
                "curves": svg(figures.draw_curves, curves[curves["by"] == by], _CURVES),
                "is_cut": rows["group"].nunique() > figures.MOST_GROUPS,
                **_statistics(rows, tabled),
            }
            for by, rows in groups.groupby("by", sort=False)
        ],
    }


def _statistics(groups: pd.DataFrame, measures: Sequence[Measure]) -> dict[str, Any]:
    """A row per measure, with a cell per group."""
    rows = {one: list(groups[groups["measure"] == one.name].itertuples()) for one in measures}
    return {"groups": rows[measures[0]], "rows": rows}


def _recordings(table: pd.DataFrame, links: Mapping[str, str]) -> dict[str, Any]:
    own = {one.name for one in (*VARIABLES, *Measures.of(table).variables)} | {"age"}
    covariates = [name for name in table if name not in own][:MOST_COVARIATES]
    headlines = {one.name: one for one in _headlines(table) if one.name not in _UNLISTED}
    subjects = ["subject"] if (table["subject"] != table.index).any() else []
    names = [*subjects, "age_years", "sex", *table.attrs["by"], *covariates, *headlines]
    shown = table[[*dict.fromkeys(names), "quality_flags"]].reset_index()
    shown[_RHYTHMS] = rhythm_tables.names_by_recording(table).to_numpy()
    columns = [_column(name, shown[name], headlines.get(name)) for name in shown]
    for name in shown.select_dtypes("floating"):
        if name in headlines:
            shown[name] = [float(f"{value:.7g}") for value in shown[name]]
    shown = shown.replace([float("inf"), -float("inf")], None).astype(object)
    return {
        "columns": columns,
        "rows": shown.where(shown.notna(), None).to_numpy().tolist(),
        "links": [links.get(name) for name in table.index],
    }


def _column(name: str, values: pd.Series, measure: Measure | None) -> dict[str, Any]:
    if name == "duration_s":
        return {"title": "Duration", "unit": "h:mm:ss", "numeric": True, "duration": True}
    if measure is not None:
        # A cell that holds only a number cannot name its unit, as a duration elsewhere does.
        unit = wording.unit(measure) or "s" * (measure.units == "s")
        described = {"unit": unit, "decimals": wording.decimals(measure)}
        return {"title": wording.title(measure), "numeric": True, **described}
    if name == "quality_flags":
        return {"title": "Flags", "blank": ""}
    if name == _RHYTHMS:
        return {"title": name, "blank": ""}
    title = name.capitalize() if name in ("recording", "subject", "sex") else name
    return {"title": title, "numeric": values.dtype.kind in "fi"}
