"""All formats: those of this package, and those that installed plugins add."""

from functools import cache
from pkgutil import resolve_name

from holtercloud._plugins import FORMATS, load_plugins
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.plugins import adopt

BUILT_IN = (
    "wfdb.reader:WFDB",
    "ishne:ISHNE",
    "edf.reader:EDF",
    "signal_tables.recognition:SIGNAL_TABLE",
    "headerless.reader:RAW",
)


@cache
def known_formats() -> dict[str, KnownFormat]:
    """By name. Plugins come first, so that one may take over a dialect of a built-in format."""
    declared = (resolve_name(f"{__package__}.{place}") for place in BUILT_IN)
    built_in = {one.name: one for one in declared}
    added: dict[str, KnownFormat] = {}
    for plugin in load_plugins(FORMATS):
        one = adopt(plugin)
        if one.name in built_in | added:
            raise plugin.refused(f"there is a format named {one.name!r} already")
        added[one.name] = one
    return added | built_in


def recognised(files: RecordingFiles) -> KnownFormat | None:
    """The format that a file's content tells."""
    formats = known_formats().values()
    return next((one for one in formats if one.recognise and one.recognise(files)), None)
