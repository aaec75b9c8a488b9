"""The commands that write to an archive."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import holtercloud
from holtercloud.cli import options
from holtercloud.cli.app import command
from holtercloud.cli.options import argument, forwarded, option
from holtercloud.cli.printing import finish, print_json, print_table
from holtercloud.cli.reporting import where_report
from holtercloud.cli.summarizing import where_cohort

if TYPE_CHECKING:
    import pandas as pd

_DEMO_COLUMNS = ["recording", "duration_s", "beats", "beats_s", "beats_v", "hr_mean_bpm"]


@command
def demo(
    folder: Annotated[
        Path, argument("DIR", "Where to put it all. Default: holtercloud-demo.")
    ] = Path("holtercloud-demo"),
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Simulate a small cohort, and run everything on it."""
    outcome = holtercloud.demo(folder, workers=workers, scheduler=scheduler)
    archive = str(folder / "archive")
    if outcome.done or outcome.unchanged:
        print_table(holtercloud.open_archive(archive).cohort_table()[_DEMO_COLUMNS])
    simulated = "All of this is simulated, and says nothing of the accuracy on real ECG."
    finish(outcome, simulated, where_cohort(archive), where_report(archive))


@command
def run(
    context: typer.Context,
    source: options.Source,
    archive: options.Archive,
    layout: options.Layout = None,
    encoding: options.Encoding = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    replace: options.Replace = False,
    keep_identifiers: options.KeepIdentifiers = False,
    config: options.Config = None,
    detector: options.Detector = None,
    classifier: options.Classifier = None,
    leads: options.Leads = None,
    beats_from: options.BeatsFrom = None,
    mains_hz: options.Mains = None,
    wavelet: options.Wavelet = None,
    events: options.Events = None,
    metadata: options.Metadata = None,
    by: options.By = None,
    no_report: Annotated[bool, option("Write no HTML reports.", None, "--no-report")] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    ecg_channels: options.EcgChannels = None,
    ecg_unit: options.EcgUnit = None,
    ecg_rate_hz: options.EcgRate = None,
    ecg_time_column: options.EcgTimeColumn = None,
    ecg_time_unit: options.EcgTimeUnit = None,
    source_options: options.SourceOptions = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Ingest, analyze, summarize and report. A rerun does only what is missing or outdated."""
    outcome = holtercloud.run(**forwarded(context, "no_report"), report=not no_report)
    finish(outcome, where_cohort(archive), *([] if no_report else [where_report(archive)]))


@command
def ingest(
    context: typer.Context,
    source: options.Source,
    archive: Annotated[str | None, argument("ARCHIVE", "The archive's folder or URL.")] = None,
    dry_run: Annotated[bool, option("Only list what was found.", None, "--dry-run")] = False,
    layout: options.Layout = None,
    encoding: options.Encoding = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    replace: options.Replace = False,
    keep_identifiers: options.KeepIdentifiers = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    ecg_channels: options.EcgChannels = None,
    ecg_unit: options.EcgUnit = None,
    ecg_rate_hz: options.EcgRate = None,
    ecg_time_column: options.EcgTimeColumn = None,
    ecg_time_unit: options.EcgTimeUnit = None,
    source_options: options.SourceOptions = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Copy new and changed recordings into an archive, without loss."""
    if dry_run:
        writing = ("archive", "replace", "keep_identifiers", "workers", "scheduler")
        _list(
            holtercloud.list_sources(**forwarded(context, "dry_run", "storage_options", *writing))
        )
    elif archive is None:
        raise typer.BadParameter("name the ARCHIVE, or pass --dry-run")
    else:
        finish(holtercloud.ingest(**forwarded(context, "dry_run")))


def _list(found: "pd.DataFrame") -> None:
    megabytes = found["size_bytes"] / 1e6
    print_table(found[["recording", "format"]].assign(size_mb=megabytes), decimals=2)
    for row in found.dropna(subset="problem").itertuples():
        print(f"{row.recording} cannot be read: {row.problem}")
    print(f"Recordings: {len(found)} found, {megabytes.sum():,.1f} MB. Nothing was written.")


@command
def analyze(
    context: typer.Context,
    archive: options.Archive,
    config: options.Config = None,
    detector: options.Detector = None,
    classifier: options.Classifier = None,
    leads: options.Leads = None,
    beats_from: options.BeatsFrom = None,
    mains_hz: options.Mains = None,
    wavelet: options.Wavelet = None,
    events: options.Events = None,
    encoding: options.Encoding = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Detect, delineate, label and measure the beats."""
    finish(holtercloud.analyze(**forwarded(context)))


@command
def pin(
    context: typer.Context,
    archive: options.Archive,
    config: options.Config = None,
    detector: options.Detector = None,
    classifier: options.Classifier = None,
    leads: options.Leads = None,
    beats_from: options.BeatsFrom = None,
    mains_hz: options.Mains = None,
    wavelet: options.Wavelet = None,
    clear: Annotated[bool, option("First drop all that is pinned.", None, "--clear")] = False,
    storage_options: options.StorageOptions = None,
) -> None:
    """Keep settings in the archive, for all later runs. It prints those that are pinned."""
    print_json(holtercloud.pin(**forwarded(context)))
