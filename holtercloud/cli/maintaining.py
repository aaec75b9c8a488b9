"""The commands for running an archive unattended, and keeping it tidy."""

from typing import Annotated

import typer

import holtercloud
from holtercloud.cli import options
from holtercloud.cli.app import command
from holtercloud.cli.logs import say
from holtercloud.cli.options import argument, option
from holtercloud.cli.printing import finish


@command
def job(
    context: typer.Context,
    file: Annotated[str, argument("FILE.toml", "The job file.")],
    check: Annotated[bool, option("Only validate the file.", None, "--check")] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    source_options: options.SourceOptions = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Run a job file. It names the stages, their settings and the cluster."""
    outcome = holtercloud.job(**options.forwarded(context))
    if check:
        say(f"{file} is valid.")
    else:
        finish(outcome)


@command
def prune(
    archive: options.Archive,
    dry_run: Annotated[bool, option("Only say how much would go.", None, "--dry-run")] = False,
    storage_options: options.StorageOptions = None,
) -> None:
    """Delete abandoned and superseded data."""
    pruned = holtercloud.prune(
        archive, dry_run=dry_run, storage_options=options.parsed(storage_options)
    )
    verb = "Would delete" if dry_run else "Deleted"
    say(f"{verb} {pruned.objects:,} objects, {pruned.size_bytes / 1e6:,.1f} MB.")


@command
def remove(
    archive: options.Archive,
    recording: Annotated[str, argument("ID", "The recording to erase.")],
    readmit: Annotated[
        bool, option("Let a later ingest take this id again.", None, "--readmit")
    ] = False,
    storage_options: options.StorageOptions = None,
) -> None:
    """Erase one recording and all that was derived from it."""
    holtercloud.remove(
        archive, recording, readmit=readmit, storage_options=options.parsed(storage_options)
    )
    later = "may take it again" if readmit else "will pass over it"
    say(f"{recording} is erased, and later ingests {later}. Its source files are untouched.")
