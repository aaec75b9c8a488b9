"""All formats: those of this package, and those that installed plugins add."""

from functools import cache

from holtercloud._plugins import FORMATS, load_plugins
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.edf.reader import EDF
from holtercloud.formats.headerless.reader import RAW
from holtercloud.formats.ishne import ISHNE
from holtercloud.formats.plugins import adopt
from holtercloud.formats.signal_tables.reader import SIGNAL_TABLE
from holtercloud.formats.wfdb.reader import WFDB

BUILT_IN = (WFDB, ISHNE, EDF, SIGNAL_TABLE, RAW)


@cache
def known_formats() -> dict[str, KnownFormat]:
    """By name. Plugins come first, so that one may take over a dialect of a built-in format."""
    built_in = {one.name: one for one in BUILT_IN}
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
