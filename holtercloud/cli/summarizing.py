"""The command that makes the cohort."""

from typing import TYPE_CHECKING

import typer

import holtercloud
from holtercloud.cli import options
from holtercloud.cli.app import command
from holtercloud.cli.logs import say
from holtercloud.cli.options import forwarded
from holtercloud.cli.printing import print_table

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = [
    *("hr_mean_bpm", "s_burden_pct", "v_burden_pct", "af_burden_pct"),
    *("sdnn_ms", "rmssd_ms", "qtcf_ms"),
]
_STATISTICS = ["n", "missing", "median", "q1", "q3", "mean", "ci_low", "ci_high"]


def where_cohort(archive: str) -> str:
    return f"Cohort table: {archive.rstrip('/')}/cohort.parquet, with cohort.zarr beside it"


@command
def summarize(
    context: typer.Context,
    archive: options.Archive,
    metadata: options.Metadata = None,
    by: options.By = None,
    encoding: options.Encoding = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Make the cohort's table. It has a row per recording, in cohort.parquet and cohort.zarr."""
    table = holtercloud.summarize(**forwarded(context))
    if table.attrs["by"]:
        opened = holtercloud.open_archive(archive, storage_options=options.parsed(storage_options))
        _print_groups(opened.cohort_table("groups"))
        say(f"All measures by group: {archive.rstrip('/')}/cohort_groups.parquet")
    flagged = int((~table["quality_ok"]).sum())
    say(f"Recordings: {len(table)} in the cohort, {flagged} of them with a quality flag.")
    say(where_cohort(archive))
    raise typer.Exit(1 if table.attrs["failed"] else 0)


def _print_groups(groups: "pd.DataFrame") -> None:
    shown = groups[groups["measure"].isin(_SHOWN)]
    for column, rows in shown.groupby("by", sort=False):
        rows = rows.sort_values("measure", key=lambda names: names.map(_SHOWN.index), kind="stable")
        print(f"By {column}, with n in subjects:")
        print_table(rows[["measure", "group", *_STATISTICS, "left_out"]])
