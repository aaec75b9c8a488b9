"""Local paths and fsspec URLs, opened the same way everywhere."""

from holtercloud._storage.access import (
    Access,
    StorageOptions,
    access_to,
    current_access,
    uses_storage_options,
)
from holtercloud._storage.filesystems import filesystem
from holtercloud._storage.locations import Location, absolute_url, is_s3

__all__ = [
    "Access",
    "Location",
    "StorageOptions",
    "absolute_url",
    "access_to",
    "current_access",
    "filesystem",
    "is_s3",
    "uses_storage_options",
]
