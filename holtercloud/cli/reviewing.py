"""The commands for correcting the results, and for knowing how right they are."""

from typing import Annotated

import typer

import holtercloud
from holtercloud.cli import options
from holtercloud.cli.app import command
from holtercloud.cli.logs import say
from holtercloud.cli.options import argument, forwarded, option
from holtercloud.cli.printing import finish, print_table
from holtercloud.cli.summarizing import where_cohort

_QUEUE = ["recording", "rank", "priority", "start_s", "reason"]
_AUDIT = ["title", "found", "drawn", "judged", "right", "ppv_pct", "ci_low_pct", "ci_high_pct"]


@command
def correct(
    context: typer.Context,
    archive: options.Archive,
    table: Annotated[
        str | None,
        argument(
            "[TABLE]",
            "A row per correction: id, reviewer, action, time_s, end_s and value. Without it, the "
            "results only catch up with the stored corrections.",
        ),
    ] = None,
    reviewer: Annotated[str | None, option("Who decided, where no row says.", "NAME")] = None,
    undo: Annotated[str | None, option("Take this decision back.", "DECISION")] = None,
    report: Annotated[bool, option("Update the reports too, if there are any.")] = True,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Store a person's corrections. The measures and the cohort follow."""
    finish(holtercloud.correct(**forwarded(context)), where_cohort(archive))


@command
def review(
    archive: options.Archive,
    recording: Annotated[str | None, argument("[ID]", "One recording; by default all.")] = None,
    top: Annotated[int, option("How many rows to list.", "N")] = 20,
    history: Annotated[
        bool, option("List the last decisions, and any that are not applied.", None, "--history")
    ] = False,
    storage_options: options.StorageOptions = None,
) -> None:
    """List where a look matters most. `view --edit` works through it."""
    opened = holtercloud.open_archive(archive, storage_options=options.parsed(storage_options))
    if history:
        _print_history(opened, recording, top)
        return
    queue = opened.review_queue(recording)
    if len(queue):
        print_table(queue[_QUEUE].head(top), 3)
    say(f"Open decisions: {len(queue):,}, in {queue['recording'].nunique():,} recordings.")


def _print_history(opened: "holtercloud.Archive", recording: str | None, top: int) -> None:
    rows = opened.corrections(recording).fillna({"value": "-"})
    same = ["made_at", "recording", "decision", "reviewer", "action", "value", "state"]
    listed = rows.groupby(same)["time_s"].agg(rows="size", first_s="min").reset_index()
    shown = ~listed["state"].isin(["applied", "undone"]) | (listed.index >= len(listed) - top)
    if len(listed):
        listed["made_at"] = listed["made_at"].dt.strftime("%Y-%m-%d %H:%M:%SZ")
        print_table(listed[shown], 2)
    states = rows["state"][rows["action"] != "undo"].value_counts()
    say(f"Corrections: {', '.join(f'{n:,} {state}' for state, n in states.items()) or 'none'}.")


@command
def audit(
    archive: options.Archive,
    draw: Annotated[int | None, option("Draw this many of each finding.", "N")] = None,
    seed: Annotated[int, option("The seed of the draw.", "N")] = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Draw or score a random sample of the findings."""
    access = options.parsed(storage_options)
    if draw is not None:
        holtercloud.draw_audit(
            archive, draw, seed=seed, workers=workers, scheduler=scheduler, storage_options=access
        )
    table = holtercloud.open_archive(archive, storage_options=access).audit()
    if len(table):
        print_table(table[_AUDIT])
    if left := table["drawn"].sum() - table["judged"].sum():
        say(f"{left:,} items are yet to be judged, in `holtercloud view {archive} --edit`.")
