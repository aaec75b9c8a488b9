"""The errors that holtercloud raises on purpose. Each message names its subject and the cause."""

__all__ = ["ArchiveError", "ClusterError", "HoltercloudError", "SettingsError", "SourceError"]


class HoltercloudError(Exception):
    """Base of all errors that a user can act on."""


class SourceError(HoltercloudError):
    """A recording, manifest or other input file is missing, damaged or unsupported."""


class ArchiveError(HoltercloudError):
    """An archive cannot be reached, read or written, or lacks what was asked of it."""


class SettingsError(HoltercloudError, ValueError):
    """An option or setting is invalid."""


class ClusterError(HoltercloudError):
    """The Dask cluster cannot be reached, was lost, or cannot do the work."""
