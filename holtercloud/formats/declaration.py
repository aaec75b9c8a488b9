"""What a format says of itself: how its files are recognised, grouped and read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from holtercloud.formats.files import File, Folder
from holtercloud.formats.reading import Reading

HEAD_BYTES = 1 << 14  # enough for the lines above a table's samples
CHANNEL_OPTIONS = ("ecg_channels", "ecg_unit")


class RecordingFiles:
    """The files of one recording, which a `formats.Format` gets in `recognise` and `open`.

    Attributes
    ----------
    main : formats.File
        The file that stands for the recording. `beside` finds the others.

    Examples
    --------
    >>> def recognise(files: holtercloud.formats.RecordingFiles) -> bool:
    ...     return files.main.size > 16 and files.head.startswith(b"ACME")
    """

    def __init__(self, main: File, folder: Folder, reading: Reading) -> None:
        self.main, self.folder, self.reading = main, folder, reading

    @cached_property
    def head(self) -> bytes:
        """The first 16 kB of `main`."""
        return self.main.read(0, HEAD_BYTES)

    def beside(self, extension: str) -> File | None:
        """Find the file that has the name of `main` and another extension.

        Parameters
        ----------
        extension : str
            One of the format's `companions`, without the dot.

        Returns
        -------
        formats.File or None
            None if there is no such file.

        Examples
        --------
        >>> def read_notes(files: holtercloud.formats.RecordingFiles) -> bytes:
        ...     notes = files.beside("txt")
        ...     return notes.read_all(2**20) if notes else b""
        """
        namesakes = self.folder.namesakes(self.main, [extension])
        return next((file for file in namesakes if file.extension == extension.lower()), None)


@dataclass(frozen=True)
class Format:
    """A file format. A package adds one by naming it in the entry point `holtercloud.formats`.

    docs/using/recipes.md has the steps.

    Parameters
    ----------
    name : str
        What `list_sources` and the archive call it, such as "acme".
    open : callable
        Takes `RecordingFiles`, and gives a reader: an object with `header`, a `Header`, and
        `read(start, stop)`, which gives a `Slab` of those samples. It raises `SourceError` for a
        file that cannot be read. Each task opens the recording anew, so opening should be quick.
    extensions : tuple of str
        Of the main file, in lower case and without the dot.
    recognise : callable, optional
        Takes `RecordingFiles`, and says whether `head` is of this format. Content overrules the
        extension. One that many files have, such as "xml" or "dat", then counts for nothing alone.
    companions : tuple of str
        The extensions of the recording's other files, which have the main file's name.
    sequential : bool
        Whether the file can be read only from its start. One task then reads all of it, in order.

    Examples
    --------
    >>> from holtercloud.formats import Calibration, Format, Header, Lead, Slab
    >>> class Reader:  # of one lead at 250 Hz, in 16-bit µV, without a header
    ...     def __init__(self, files):
    ...         lead = Lead("II", "ECG", (Calibration(0, gain=1000, baseline=0),))
    ...         self.file = files.main
    ...         self.header = Header(250, self.file.size // 2, (lead,), "int16")
    ...
    ...     def read(self, start, stop):
    ...         return Slab(np.frombuffer(self.file.read(2 * start, 2 * stop), "<i2")[None])
    >>> ACME = Format("acme", Reader, extensions=("acm",))
    """

    name: str
    open: Callable[[RecordingFiles], Any]
    _: KW_ONLY
    extensions: tuple[str, ...] = ()
    recognise: Callable[[RecordingFiles], bool] | None = None
    companions: tuple[str, ...] = ()
    sequential: bool = False


@dataclass(frozen=True)
class Parts:
    """The other files of a recording, or why they cannot be told."""

    files: tuple[File, ...] = ()
    problem: str | None = None


@dataclass(frozen=True, kw_only=True)
class KnownFormat(Format):
    """With what only the formats of this package declare, or it works out for a plugin's."""

    title: str  # for messages
    options: tuple[str, ...] = CHANNEL_OPTIONS  # the fields of Reading that it heeds
    # Where a main file names its parts: gives those of each, from their folders by URL.
    find_parts: Callable[[Sequence[File], Mapping[str, Folder]], list[Parts]] | None = None
    version: str = ""  # when it changes, the format's recordings are read again
