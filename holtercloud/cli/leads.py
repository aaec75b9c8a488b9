"""The commands that compute leads from other leads."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

import holtercloud
from holtercloud.cli import options
from holtercloud.cli.app import app, command
from holtercloud.cli.logs import say
from holtercloud.cli.options import argument, forwarded, option
from holtercloud.cli.printing import finish, print_json, print_table

if TYPE_CHECKING:
    from holtercloud.pipeline.derive.commands import TransformScores

_SHOWN_RECORDINGS = 20

derive = typer.Typer(
    help="Derive the 12 leads, or X, Y and Z, from recorded leads.", no_args_is_help=True
)
app.add_typer(derive, name="derive")
derive_command = partial(command, group=derive)

Transform = Annotated[str, argument("TRANSFORM", "A file, or a name from `derive show`.")]


def _given(context: typer.Context, *others: str) -> dict[str, Any]:
    return {name: value for name, value in forwarded(context, *others).items() if value is not None}


@command
def enhance(
    context: typer.Context,
    archive: options.Archive,
    recordings: options.Recordings = None,
    criterion: Annotated[
        str | None, option("magnitude (the default), area or slope, or several.", "NAMES")
    ] = None,
    method: Annotated[
        str | None, option("auto (the default), exact, refine, full or normalized.", "NAME")
    ] = None,
    q: Annotated[
        int | None, option("Steps for full and normalized. Default: 100.", "N", "--q")
    ] = None,
    mains_hz: Annotated[
        int | None, option("50 or 60, for slope. Default: the analysis's, or 50.", "HZ", "--mains")
    ] = None,
    leads: Annotated[str | None, option("Combine only these leads.", "NAMES")] = None,
    families: Annotated[
        int | None, option("How many atypical families get a lead. Default: 4.", "N")
    ] = None,
    typical: Annotated[str | None, option("A typical beat, in seconds.", "START-END")] = None,
    atypical: Annotated[str | None, option("An atypical beat, in seconds.", "START-END")] = None,
    zones: Annotated[str | None, option("Marked zones, with a row per recording.", "TABLE")] = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    limit_s: Annotated[
        float | None,
        option("Refuse a search that takes one core longer. Default: 300.", "SECONDS", "--limit"),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Search for the lead that emphasizes atypical beats."""
    outcome = holtercloud.enhance(**_given(context))
    enhanced = sorted(outcome.done + outcome.unchanged)
    if 0 < len(enhanced) <= _SHOWN_RECORDINGS:
        _print_leads(
            holtercloud.open_archive(archive, storage_options=options.parsed(storage_options)),
            enhanced,
        )
    finish(outcome)


def _print_leads(archive: "holtercloud.Archive", recordings: list[str]) -> None:
    import pandas as pd

    columns = ["label", "family", "method", "ratio", "gain", "held_out_ratio", "held_out_gain"]
    tables = {
        name: archive.enhancement(name).sel(kind="atypical", drop=True)[columns].to_dataframe()
        for name in recordings
    }
    if found := {name: table for name, table in tables.items() if len(table)}:
        print_table(pd.concat(found, names=["recording"]).reset_index(), decimals=2)
    if without := [name for name in tables if name not in found]:
        say(f"No atypical beats to emphasize in {', '.join(without)}.")


@derive_command
def fit(
    context: typer.Context,
    archive: options.Archive,
    out: Annotated[str, argument("OUT.toml", "The transform's file, to be written.")],
    inputs: Annotated[str, option("The leads to derive from, such as i,ii,v2,v5.", "NAMES")],
    outputs: Annotated[str | None, option("The leads to derive. Default: all 12.", "NAMES")] = None,
    method: Annotated[
        str | None, option("least-squares (the default) or lead-vectors.", "NAME")
    ] = None,
    correct_b: Annotated[
        bool | None,
        option(
            "Divide each lead by its mean b. Default: only for lead-vectors.",
            None,
            "--correct-b/--no-correct-b",
        ),
    ] = None,
    recordings: options.Recordings = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Fit a transform on recordings that have both sets of leads."""
    scores = holtercloud.derive_fit(**_given(context, "as_json"))
    how = "each without its subject" if scores.cross_validated else "the fitted ones themselves"
    _print_scores(scores, as_json, f", {how}. The transform is in {out}")


@derive_command
def score(
    context: typer.Context,
    archive: options.Archive,
    transform: Transform,
    recordings: options.Recordings = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Compare derived leads with recorded ones: Levkov's d, r and b."""
    _print_scores(holtercloud.derive_score(**_given(context, "as_json")), as_json, "")


def _print_scores(scores: "TransformScores", as_json: bool, remark: str) -> NoReturn:
    table, mean = scores.leads, scores.leads.mean()
    if as_json:
        print_json(
            {
                "leads": table.to_dict("index"),
                "mean": mean.to_dict(),
                "recordings": scores.recordings.to_dict("records"),
                "cross_validated": scores.cross_validated,
                "failed": scores.failed,
            }
        )
    else:
        table.loc["mean"] = mean
        print_table(table.reset_index(), decimals=3)
        say(f"Recordings: {scores.recordings['recording'].nunique()} scored{remark}.")
    raise typer.Exit(1 if scores.failed else 0)


@derive_command
def apply(
    context: typer.Context,
    archive: options.Archive,
    transform: Transform,
    recordings: options.Recordings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    storage_options: options.StorageOptions = None,
) -> None:
    """Give recordings derived leads, which are computed as they are read."""
    finish(holtercloud.derive_apply(**_given(context)))


@derive_command
def show(
    transform: Annotated[str | None, argument("TRANSFORM", "A file or a name.")] = None,
) -> None:
    """Print a transform, or list those that are built in."""
    from holtercloud.leads.built_in import built_in

    if transform is not None:
        print(holtercloud.read_transform(transform).to_toml(), end="")
        return
    for name, one in built_in().items():
        print(f"{name:<17} {' '.join(one.inputs)} -> {' '.join(one.outputs)}")
