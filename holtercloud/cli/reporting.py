"""The commands that show the results."""

import sys
from typing import Annotated

import typer

import holtercloud
from holtercloud.cli import options
from holtercloud.cli.app import command
from holtercloud.cli.logs import say
from holtercloud.cli.options import forwarded, option
from holtercloud.cli.printing import finish


def where_report(archive: str) -> str:
    return f"Report: {archive.rstrip('/')}/reports/index.html"


@command
def report(
    context: typer.Context,
    archive: options.Archive,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Write HTML reports of the cohort and of each recording."""
    finish(holtercloud.report(**forwarded(context)), where_report(archive))


@command
def view(
    archive: options.Archive,
    port: Annotated[int | None, option("Default: 8642, or any that is free.", "N")] = None,
    browser: Annotated[bool, option("Open it in the browser.", None, "--open")] = False,
    edit: Annotated[bool, option("Correct and audit the results.", None, "--edit")] = False,
    reviewer: Annotated[str | None, option("With --edit. Default: the page asks.", "NAME")] = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Browse the cohort and its ECG, or correct it. It is served on 127.0.0.1, until Ctrl-C."""
    storage = options.parsed(storage_options)
    with holtercloud.view(
        archive, port=port, edit=edit, reviewer=reviewer, storage_options=storage
    ) as viewer:
        address = viewer.url + "queue" * edit
        say(f"{'Editor' if edit else 'Viewer'}: {address} (Ctrl-C ends it)")
        sys.stdout.flush()  # a pipe would hold the address back until the end
        if browser:
            typer.launch(address)
        viewer.wait()
