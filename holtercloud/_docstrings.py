"""The parameters that many public functions share, described once and filled in at import."""

from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

# By name: the type, and then the lines of the description.
SHARED = {
    "source": (
        "path or URL",
        "The recordings: a file, a folder (searched at all depths), a glob, a RECORDS file, or a",
        "manifest, which is a table with a `path` for each. See docs/using/inputs.md.",
    ),
    "archive": ("path or URL", 'The archive: a folder, or a URL such as "s3://bucket/study".'),
    "recording": ("str", "The recording's id, as `Archive.recordings` lists it."),
    "layout": (
        "path or URL, optional",
        "The TOML profile that describes headerless files, such as .ho2. `probe` infers one.",
    ),
    "encoding": (
        "str, optional",
        'The code page of a table that is neither Unicode nor Western European, such as "cp1251".',
    ),
    "date_order": (
        '"dmy", "mdy" or "ymd", optional',
        "How to read a date such as 01/02/2024, where the rest of its table does not settle it.",
    ),
    "decimal": (
        '"." or ",", optional',
        "The decimal mark of a number such as 1,234, where its table does not settle it.",
    ),
    "replace": (
        "bool",
        "Read every recording again, even over a different or a longer one that has its id.",
    ),
    "keep_identifiers": (
        "bool",
        "Store the names, birth dates, patient ids and comments of the files' headers too.",
    ),
    "ecg_channels": (
        "str or list of str, optional",
        "The channels or columns that are ECG, by name or by number from 1. By default their names",
        "and units decide.",
    ),
    "ecg_unit": (
        '"V", "mV", "uV" or "nV", optional',
        "The ECG's true unit, in place of the one that each file states. Not for headerless files.",
    ),
    "ecg_rate_hz": (
        "float, optional",
        "The sampling rate of signals in CSV, TSV or Parquet that have no time column.",
    ),
    "ecg_time_column": (
        "str, optional",
        'The time column of signals in CSV, TSV or Parquet, or "none". By default it is found.',
    ),
    "ecg_time_unit": (
        '"s", "ms", "us" or "ns", optional',
        "The unit of the time column. By default, the one that gives a plausible sampling rate.",
    ),
    "config": (
        "path or URL, optional",
        "A TOML file of settings. It overrules what `pin` stored, and keywords overrule it.",
    ),
    "events": (
        "path or URL, optional",
        "A table of events to measure before and after, such as doses: `id`, `event`, and `time_s`",
        "since the start or a clock `time`. The archive keeps it until another is given.",
    ),
    "metadata": (
        "path or URL, optional",
        "A table of covariates (CSV, TSV, .xlsx or Parquet) with a row per recording's `id`. Its",
        "columns join the cohort table. The archive keeps it until another is given.",
    ),
    "by": (
        "str or list of str, optional",
        'The columns to make groups by, such as "sex". The archive keeps them until others are',
        "given, and [] ends the grouping.",
    ),
    "workers": (
        "int, optional",
        "How many local worker processes to start. Without this or `scheduler`, your Dask client",
        "is used if you have one, and else a local worker per core. An analysis of a few seconds",
        "is then done in this process.",
    ),
    "scheduler": (
        "str, optional",
        "In place of `workers`: the address of a running Dask scheduler, or its .json file.",
    ),
    "source_options": (
        "dict, optional",
        'Options of fsspec for the bucket or server of the recordings, such as {"anon": True}.',
    ),
    "storage_options": (
        "dict, optional",
        'Options of fsspec for the bucket of the archive, such as {"profile": "study"}. They are',
        "never stored. By default, the usual AWS variables and files apply.",
    ),
}
SETTINGS = "Settings"  # the title of the section


def documented(function: _Function) -> _Function:
    """Replace each line of the docstring such as `{workers, scheduler}` by those parameters."""
    if function.__doc__:  # python -OO drops it
        function.__doc__ = "\n".join(_filled(function.__doc__))
    return function


def with_settings(model: Any, without: Collection[str] = ()) -> Callable[[_Function], _Function]:
    """End a function's docstring with each key of a pydantic model, its default and its meaning."""

    def append(function: _Function) -> _Function:
        if function.__doc__:
            # The margin of the closing quotes, which Python strips from 3.13 on.
            margin = function.__doc__.rpartition("\n")[2]
            lines = [SETTINGS, "-" * len(SETTINGS)]
            for name, entry in _settings(model).items():
                lines += () if name in without else entry
            section = "".join(f"{margin}{line}".rstrip() + "\n" for line in lines)
            function.__doc__ = f"{function.__doc__.rstrip()}\n\n{section}{margin}"
        return function

    return append


def _filled(docstring: str) -> Iterator[str]:
    for line in docstring.split("\n"):
        text = line.lstrip()
        names = text[1:-1].split(", ") if text[:1] + text[-1:] == "{}" else []
        if not names or not all(name.isidentifier() for name in names):
            yield line
            continue
        margin = line.removesuffix(text)
        for name in names:
            kind, *description = SHARED[name]
            yield f"{margin}{name} : {kind}"
            yield from (f"{margin}    {one}" for one in description)


@cache
def _settings(model: Any) -> dict[str, list[str]]:
    entries = {}
    for name, field in model.model_fields.items():
        if keys := getattr(field.annotation, "model_fields", None):
            entries[name] = [
                f"{name} : dict",
                "    Any of these keys, each shown with its default:",
                "",
                *(f"    - `{key}={one.default!r}`: {one.description}" for key, one in keys.items()),
            ]
        else:
            entries[name] = [f"{name} : default {field.default!r}", f"    {field.description}"]
    return entries
