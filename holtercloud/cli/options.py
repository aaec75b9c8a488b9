"""The arguments and options that several commands share."""

from inspect import Parameter
from typing import Annotated, Any

import typer

from holtercloud.cli import logs


def option(help_: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help_, metavar=metavar, show_default=False)


def argument(metavar: str, help_: str) -> Any:
    return typer.Argument(metavar=metavar, help=help_, show_default=False)


Source = Annotated[str, argument("SOURCE", "A file, folder, glob, URL or manifest table.")]
Archive = Annotated[str, argument("ARCHIVE", "The archive's folder, or its URL (s3://...).")]

Workers = Annotated[int | None, option("Local worker processes. Default: one per core.", "N")]
Scheduler = Annotated[str | None, option("A running Dask scheduler, or its .json file.", "ADDRESS")]
LogFormat = Annotated[
    logs.LogFormat | None,
    typer.Option(
        help="json gives an object per line, for log collectors.",
        callback=logs.set_log_format,
        show_default=False,
    ),
]
Verbose = Annotated[
    bool, typer.Option("--verbose", help="Log tracebacks too.", callback=logs.set_verbose)
]
LOGGING = {
    name: Parameter(name, Parameter.KEYWORD_ONLY, annotation=kind, default=default)
    for name, kind, default in (("log_format", LogFormat, None), ("verbose", Verbose, False))
}
Json = Annotated[bool, option("Print JSON.", None, "--json")]
Recordings = Annotated[str | None, option("Only these recordings, such as 106,208.", "IDS")]

Layout = Annotated[str | None, option("The profile of headerless files such as .ho2.", "FILE")]
Encoding = Annotated[
    str | None, option("A manifest's or table's code page, such as cp1252.", "NAME")
]
DateOrder = Annotated[str | None, option("A table's dates: dmy, mdy or ymd.", "ORDER")]
Decimal = Annotated[str | None, option("A table's decimal mark: '.' or ','.", "MARK")]
Replace = Annotated[
    bool,
    option("Read all again, even over other recordings that have the same ids.", None, "--replace"),
]
KeepIdentifiers = Annotated[
    bool,
    option("Store names, birth dates and comments from headers.", None, "--keep-identifiers"),
]

Config = Annotated[str | None, option("Settings in TOML, which options overrule.", "FILE")]
Detector = Annotated[str | None, option("fused (the default), vote or wavelet.", "NAME")]
Classifier = Annotated[str | None, option("model (the default), rules or begum.", "NAME")]
Leads = Annotated[str | None, option("Analyse only these leads, such as ii,v5.", "NAMES")]
BeatsFrom = Annotated[
    str | None, option("Take beats and labels from these annotations, such as atr.", "EXT")
]
Mains = Annotated[int | None, option("50 or 60. Default: found from the signal.", "HZ", "--mains")]
Wavelet = Annotated[str | None, option("For --detector wavelet. Default: db6.", "NAME")]
Events = Annotated[
    str | None, option("Events to measure around: id, event, and time_s or time.", "TABLE")
]

Metadata = Annotated[str | None, option("Covariates, with a row per id.", "TABLE")]
By = Annotated[
    list[str] | None,
    typer.Option(
        help="Make groups by this column. Repeatable; an empty name ends the grouping.",
        metavar="COLUMN",
        callback=lambda names: names or None,  # not given is not the same as no groups
        show_default=False,
    ),
]


def forwarded(context: typer.Context, *others: str) -> dict[str, Any]:
    """A command's parameters as the arguments of its function, whose names they share."""
    own = {*LOGGING, *others}
    return {name: value for name, value in context.params.items() if name not in own}
