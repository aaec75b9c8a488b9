"""The errors that holtercloud raises on purpose. Each message names its subject and the cause."""

__all__ = ["ArchiveError", "ClusterError", "HoltercloudError", "SettingsError", "SourceError"]


class HoltercloudError(Exception):
    """The base of all errors that you can act on. The message names the subject and the cause.

    A command raises none for one recording's failure: that is in its `Outcome`.

    Examples
    --------
    >>> try:
    ...     study.beats("1000")
    ... except holtercloud.HoltercloudError as error:
    ...     print(error)
    /.../study has no recording '1000'; did you mean '100'?
    """


class SourceError(HoltercloudError):
    """A recording, manifest or other input file is missing, damaged or unsupported.

    Examples
    --------
    >>> holtercloud.probe("absent.edf")
    Traceback (most recent call last):
    holtercloud.errors.SourceError: /.../absent.edf: there is no such file
    """


class ArchiveError(HoltercloudError):
    """An archive cannot be reached, read or written, or lacks what was asked of it.

    Examples
    --------
    >>> study.beats("208")
    Traceback (most recent call last):
    holtercloud.errors.ArchiveError: /.../study has no recording '208'
    """


class SettingsError(HoltercloudError, ValueError):
    """An option or setting is invalid. It is a ValueError too.

    Examples
    --------
    >>> holtercloud.analyze("study", mains=60)
    Traceback (most recent call last):
    holtercloud.errors.SettingsError: settings: unknown key 'mains'; did you mean 'mains_hz'?
    """


class ClusterError(HoltercloudError):
    """The Dask cluster cannot be reached, was lost, or cannot do the work.

    Examples
    --------
    >>> try:
    ...     outcome = holtercloud.analyze("study")
    ... except holtercloud.ClusterError:
    ...     outcome = holtercloud.analyze("study", workers=2)  # what was finished is kept
    """
