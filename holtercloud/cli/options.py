"""The arguments and options that several commands share."""

from collections.abc import Iterable
from inspect import Parameter
from typing import Annotated, Any

import typer

from holtercloud.cli import logs
from holtercloud.errors import SettingsError

# The endings of the storage options that are numbers. Keys and profiles can look like numbers too.
_NUMBERS = ("timeout", "size", "attempts", "connections", "concurrency", "port", "time")


def option(help_: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help_, metavar=metavar, show_default=False)


def argument(metavar: str, help_: str) -> Any:
    return typer.Argument(metavar=metavar, help=help_, show_default=False)


Source = Annotated[
    str, argument("SOURCE", "A file, folder, glob, URL, RECORDS file or manifest table.")
]
Archive = Annotated[str, argument("ARCHIVE", "The archive's folder, or its URL (s3://...).")]

StorageOptions = Annotated[
    list[str] | None,
    option(
        "For the archive's bucket, such as profile=study. Repeatable.",
        "KEY=VALUE",
        "--storage-option",
    ),
]
SourceOptions = Annotated[
    list[str] | None,
    option(
        "For the source's bucket, such as anon=true. Repeatable.", "KEY=VALUE", "--source-option"
    ),
]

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
EcgChannels = Annotated[
    str | None, option("The channels or columns that are ECG, by name or number.", "NAMES")
]
EcgUnit = Annotated[
    str | None, option("The ECG's true unit, whatever its file says: V, mV, uV or nV.", "UNIT")
]
EcgRate = Annotated[
    float | None,
    option("The sampling rate of signal tables that have no time column.", "HZ", "--ecg-rate"),
]
EcgTimeColumn = Annotated[
    str | None, option("A signal table's time column, or 'none' to use no such column.", "NAME")
]
EcgTimeUnit = Annotated[
    str | None, option("The unit of a signal table's time column: s, ms, us or ns.", "UNIT")
]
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
    arguments = {name: value for name, value in context.params.items() if name not in own}
    for name in arguments.keys() & {"storage_options", "source_options"}:
        arguments[name] = parsed(arguments[name])
    return arguments


def parsed(pairs: Iterable[str] | None) -> dict[str, Any] | None:
    """Storage options from KEY=VALUE, where a.b is a key within another. No message quotes one."""
    found: dict[str, Any] = {}
    for pair in pairs or ():
        path, separator, text = pair.partition("=")
        *outer, key = path.split(".")
        table = found
        for name in outer:
            table = table.setdefault(name, {}) if isinstance(table, dict) else table
        if not (separator and key and isinstance(table, dict)):
            raise SettingsError("a storage option is KEY=VALUE, such as anon=true, each key once")
        table[key] = _value(key, text)
    return found or None


def _value(key: str, text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if key.endswith(_NUMBERS) and text.replace(".", "", 1).isdecimal():
        return float(text) if "." in text else int(text)
    return text
