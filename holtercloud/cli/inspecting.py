"""The commands that read an archive."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import holtercloud
from holtercloud.cli import options
from holtercloud.cli.app import command
from holtercloud.cli.logs import say
from holtercloud.cli.options import argument, forwarded, option
from holtercloud.cli.printing import finish, print_json, print_table

_LISTED_PENDING = 20
_IN_SAMPLE = (
    "The default models learned from MIT-BIH (not DS2), SVDB, NSTDB, QTDB and LUDB,\n"
    "so scores on those recordings are better than on new ones."
)
_RHYTHM_HEADINGS = {
    **{"reference_episodes": "marked", "found_episodes": "found"},
    **{"episode_sensitivity_pct": "E Se", "episode_predictivity_pct": "E +P"},
    **{"reference_s": "marked s", "found_s": "found s"},
    **{"duration_sensitivity_pct": "D Se", "duration_predictivity_pct": "D +P"},
}
_SCORE_HEADINGS = {
    f"{kind}_{figure}_pct": f"{kind.upper()} {short}"
    for kind in ("qrs", "v", "s")
    for figure, short in (("sensitivity", "Se"), ("predictivity", "+P"))
}


@command
def probe(
    file: Annotated[str, argument("FILE", "A recording's file or URL.")],
    rate: Annotated[float | None, option("The sampling rate of a headerless file.", "HZ")] = None,
    gain: Annotated[float | None, option("Its converter steps per mV.", "STEPS")] = None,
    profile: Annotated[
        str | None, option("Where to write its profile. Default: NAME.layout.toml here.", "FILE")
    ] = None,
    plot: Annotated[
        str | None, option("Where to draw its strip. Default: NAME.strip.png here.", "FILE")
    ] = None,
    source_options: options.SourceOptions = None,
) -> None:
    """Say what a file is, and infer the layout of headerless data."""
    plot = plot or f"{Path(file).stem}.strip.png"
    look = partial(
        holtercloud.probe, file, plot=plot, source_options=options.parsed(source_options)
    )
    if (rate is None or gain is None) and sys.stdin.isatty():
        found = look(rate_hz=rate, gain=gain)
        print(found)
        if found.format != "raw":
            return
        rate = rate or typer.prompt("\nSampling rate in Hz", type=float)
        gain = gain or typer.prompt("Converter steps per mV", type=float)
    if profile is None:
        profile = f"{Path(file).stem}.layout.toml"
        if Path(profile).exists():
            raise holtercloud.SettingsError(f"{profile} exists: name it in --profile to replace it")
    print(look(rate_hz=rate, gain=gain, profile=profile))


@command
def status(
    archive: options.Archive,
    as_json: options.Json = False,
    storage_options: options.StorageOptions = None,
) -> None:
    """Show what is done, what is pending, and what failed and why."""
    table = holtercloud.status(archive, storage_options=options.parsed(storage_options))
    counts = {state: int(sum(table["state"] == state)) for state in ("done", "pending", "failed")}
    if as_json:
        print_json(counts | {"recordings": table.to_dict("records")})
        return
    for row in table.itertuples():
        for warning in row.warnings:
            print(f"{row.recording}: warning: {warning}")
    pending = table[table["state"] == "pending"]
    for row in pending.head(_LISTED_PENDING).itertuples():
        print(f"{row.recording}: pending: {row.stage}")
    if len(pending) > _LISTED_PENDING:
        print(f"... and {len(pending) - _LISTED_PENDING} more pending")
    for row in table[table["state"] == "failed"].itertuples():
        print(f"{row.recording}: failed to {row.stage}: {row.reason}")
    print(f"Recordings: {', '.join(f'{count} {state}' for state, count in counts.items())}.")


@command
def verify(
    archive: options.Archive,
    requeue: Annotated[
        bool, option("Mark damaged parts for the next run to make again.", None, "--requeue")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Check all that is stored against its checksums."""
    outcome = holtercloud.verify(
        archive,
        requeue=requeue,
        workers=workers,
        scheduler=scheduler,
        storage_options=options.parsed(storage_options),
    )
    say(f"Damaged: {', '.join(outcome.failed)}." if outcome.failed else "The archive is intact.")
    raise typer.Exit(1 if outcome.failed else 0)


@command
def export(
    context: typer.Context,
    archive: options.Archive,
    out: Annotated[str, argument("OUT", "The folder or URL to write to.")],
    format: Annotated[str, option("wfdb (the default), csv or parquet.", "NAME")] = "wfdb",
    signals: Annotated[
        bool, option("Write derived and emphasizing leads too, as WFDB.", None, "--signals")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Write the results as WFDB annotations, CSV or Parquet."""
    finish(holtercloud.export(**forwarded(context)), f"Exported to {out}")


@command
def evaluate(
    archive: options.Archive,
    reference: Annotated[
        str | None, option("The annotations to score by. Default: atr, ann, q1c or ii.", "EXT")
    ] = None,
    recordings: options.Recordings = None,
    learning: Annotated[
        float, option("Unscored time at the start. Default: 300, as in EC57.", "SECONDS")
    ] = 300.0,
    plot: Annotated[Path | None, option("Draw the confusion matrix to this image.", "FILE")] = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Score the results against reference annotations."""
    scores = holtercloud.evaluate(
        archive,
        reference=reference,
        recordings=[name.strip() for name in recordings.split(",")] if recordings else None,
        learning_s=learning,
        workers=workers,
        scheduler=scheduler,
        storage_options=options.parsed(storage_options),
    )
    if as_json:
        tables = ("recordings", "confusion", "boundaries", "rhythms")
        content = {name: getattr(scores, name).to_dict("index") for name in tables}
        print_json({"gross": scores.gross, **content, "failed": scores.failed})
    else:
        _print_scores(scores)
    if plot is not None:
        figure = scores.plot_confusion()
        try:
            figure.savefig(plot)
        except (OSError, ValueError) as error:
            raise holtercloud.SettingsError(f"cannot write {plot}: {error}") from error
    if scores.failed:
        scored = (scores.recordings, scores.boundaries, scores.rhythms)
        raise typer.Exit(2 if all(table.empty for table in scored) else 1)


def _print_scores(scores: "holtercloud.Evaluation") -> None:
    if scores.gross:
        table = scores.recordings.rename(
            index=lambda name: name + " (paced)" * bool(scores.recordings.loc[name, "paced"])
        ).drop(columns="paced")
        table.loc["gross, all recordings"] = dict(scores.gross)
        table = table.astype(dict.fromkeys(("matched", "missed", "extra"), int))
        print_table(table.rename(columns=_SCORE_HEADINGS).reset_index(), decimals=2)
        print("\nSe is sensitivity and +P positive predictivity, in %.")
        print("The gross V and S figures and this matrix leave out paced recordings.\n")
        print(scores.confusion.to_string(), end="\n\n")
    if not scores.rhythms.empty:
        table = scores.rhythms[list(_RHYTHM_HEADINGS)].rename(columns=_RHYTHM_HEADINGS)
        print_table(table.reset_index())
        print("\nSensitivity and positive predictivity in %, by episode (E) and by duration (D).\n")
    if not scores.boundaries.empty:
        print_table(scores.boundaries.reset_index())
        print()
    if scores.gross or not (scores.boundaries.empty and scores.rhythms.empty):
        print(_IN_SAMPLE)
